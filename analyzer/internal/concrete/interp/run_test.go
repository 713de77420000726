package interp_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
)

// These tests need no privileges. Those of package kernel compare far more with the real thing.

func open(t testing.TB, elf []byte, err error) *interp.Input {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	o, err := object.Open(elf)
	if err != nil {
		t.Fatal(err)
	}
	packet := make([]byte, 20)
	for i := range packet {
		packet[i] = byte(i)
	}
	return &interp.Input{Object: o, Program: o.Programs[0], Hook: o.Programs[0].Hook, Table: table.Builtin(), Packet: packet}
}

func input(t *testing.T, hook string, insns ...asm.Instruction) *interp.Input {
	t.Helper()
	maps := map[string]sample.Map{"jumps": {Type: ebpf.ProgramArray, KeySize: 4, ValueSize: 4, MaxEntries: 1}}
	elf, err := sample.Assemble(hook, append(insns, asm.Return()), nil, maps)
	return open(t, elf, err)
}

func run(t *testing.T, in *interp.Input) *interp.Outcome {
	t.Helper()
	out, err := interp.Run(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestArithmeticAtItsEdges(t *testing.T) {
	for _, c := range []struct {
		ins        asm.Instruction
		a, b, want int64
	}{
		{asm.Div.Reg(asm.R2, asm.R3), 7, 0, 0},
		{asm.Mod.Reg(asm.R2, asm.R3), -7, 0, -7},
		{asm.Mod.Reg32(asm.R2, asm.R3), -1, 1 << 32, math.MaxUint32},
		{asm.SDiv.Reg(asm.R2, asm.R3), math.MinInt64, -1, math.MinInt64},
		{asm.SMod.Reg(asm.R2, asm.R3), -13, 3, -1},
		{asm.LSh.Reg32(asm.R2, asm.R3), 1, 33, 2},
		{asm.ArSh.Reg32(asm.R2, asm.R3), 1 << 31, 31, math.MaxUint32},
		{asm.MovSX8.Reg32(asm.R2, asm.R3), 0, 0x80, 0xffffff80},
		{asm.HostTo(asm.BE, asm.R2, asm.Half), 0x112233, 0, 0x3322},
		{asm.HostTo(asm.LE, asm.R2, asm.Half), 0x112233, 0, 0x2233},
	} {
		in := input(t, "xdp", asm.LoadImm(asm.R2, c.a, asm.DWord), asm.LoadImm(asm.R3, c.b, asm.DWord), c.ins,
			asm.LoadImm(asm.R0, c.want, asm.DWord), asm.JEq.Reg(asm.R0, asm.R2, "same"),
			asm.Mov.Imm(asm.R0, 0), asm.Return(), asm.Mov.Imm(asm.R0, 1).WithSymbol("same"))
		if run(t, in).Verdict != 1 {
			t.Errorf("%v of %#x and %#x is not %#x", c.ins, c.a, c.b, c.want)
		}
	}
}

func TestRefusesWhatTheVerifierWould(t *testing.T) {
	data := asm.LoadMem(asm.R2, asm.R1, 0, asm.Word)
	for want, insns := range map[string][]asm.Instruction{
		"outside the packet":       {data, asm.LoadMem(asm.R0, asm.R2, 19, asm.Half)},
		"outside a buffer":         {asm.StoreImm(asm.RFP, -513, 0, asm.Byte)},
		"outside the context":      {asm.LoadMem(asm.R0, asm.R1, 24, asm.Word)},
		"read-only":                {asm.StoreImm(asm.R1, 12, 0, asm.Word)},
		"r0 has no value":          {},
		"r1 has no value":          {asm.FnKtimeGetNs.Call(), data},
		"does not point to memory": {asm.Mov.Imm(asm.R1, 0), data},
		"a map is needed":          {asm.FnMapLookupElem.Call()},
		"instructions":             {asm.Mov.Imm(asm.R0, 0).WithSymbol("again"), asm.Ja.Label("again")},
	} {
		if _, err := interp.Run(t.Context(), input(t, "xdp", insns...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := interp.Run(ctx, input(t, "xdp", asm.Mov.Imm(asm.R0, 0))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTailCallsEndAfter33(t *testing.T) {
	in := input(t, "xdp", asm.LoadMapPtr(asm.R2, 0).WithReference("jumps"), asm.Mov.Imm(asm.R3, 0), asm.FnTailCall.Call(), asm.Mov.Imm(asm.R0, 2))
	in.Tail = func(*object.Map, uint32) *object.Program { return in.Program }
	if out := run(t, in); out.Verdict != 2 || len(out.Steps) != 35 {
		t.Errorf("got verdict %d after %d steps, want 2 after 34 calls and the exit", out.Verdict, len(out.Steps))
	}
}

func TestMetadataMovesWithTheStart(t *testing.T) {
	in := input(t, "xdp", asm.Mov.Reg(asm.R6, asm.R1), asm.Mov.Imm(asm.R2, -4), asm.FnXdpAdjustMeta.Call(),
		asm.LoadMem(asm.R2, asm.R6, 8, asm.Word), asm.StoreImm(asm.R2, 0, 9, asm.Word),
		asm.Mov.Reg(asm.R1, asm.R6), asm.Mov.Imm(asm.R2, 2), asm.FnXdpAdjustHead.Call(),
		asm.LoadMem(asm.R2, asm.R6, 0, asm.Word), asm.LoadMem(asm.R0, asm.R2, 1, asm.Byte))
	out := run(t, in)
	if out.Verdict != 3 || out.Start != 2 || !bytes.Equal(out.Meta, []byte{9, 0, 0, 0}) || !bytes.Equal(out.Packet, in.Packet[2:]) {
		t.Errorf("got %d, start %d, metadata %x, packet %x", out.Verdict, out.Start, out.Meta, out.Packet)
	}
	if read := out.Steps[len(out.Steps)-2]; read.Kind != interp.ReadPacket || read.Offset != 3 {
		t.Errorf("got %+v, want a read of the arriving packet's byte 3", read)
	}
}

func TestOnlySomeHelpersFailByChoice(t *testing.T) {
	for helper, want := range map[asm.BuiltinFunc]uint32{asm.FnXdpAdjustHead: 77, asm.FnXdpGetBuffLen: 20, asm.FnKtimeGetNs: 77} {
		in := input(t, "xdp", asm.Mov.Imm(asm.R2, 2), helper.Call())
		in.Choose = func(int, *table.Helper) interp.Choice { return interp.Choice{Fail: true, Result: 77} }
		if out := run(t, in); out.Verdict != want || !slices.Equal(out.Packet, in.Packet) {
			t.Errorf("%v: got %d and %x, want %d and the same packet", helper, out.Verdict, out.Packet, want)
		}
	}
}

func TestProtocolIsTheEtherType(t *testing.T) {
	out := run(t, input(t, "tc", asm.LoadMem(asm.R0, asm.R1, 16, asm.Word)))
	if out.Verdict != 0x0d0c || out.Context["sk_buff.protocol"] != 0x0c0d || out.Context["sk_buff.len"] != 20 {
		t.Errorf("got %#x and %v", out.Verdict, out.Context)
	}
}

// FuzzRun changes a byte of a random program. Whatever comes of it, the interpreter must not panic.
func FuzzRun(f *testing.F) {
	for seed := range uint64(200) {
		f.Add(seed, uint16(seed*37), byte(seed*11))
	}
	f.Fuzz(func(t *testing.T, seed uint64, at uint16, b byte) {
		elf, err := sample.Program(seed)
		base := open(t, elf, err)
		elf[int(at)%len(elf)] = b
		o, err := object.Open(elf)
		if err != nil || len(o.Programs) == 0 {
			return
		}
		base.Object, base.Program = o, o.Programs[0]
		if out, err := interp.Run(t.Context(), base); (out == nil) == (err == nil) {
			t.Errorf("got %v and %v", out, err)
		}
	})
}

func BenchmarkRun(b *testing.B) {
	elf, err := sample.Program(2)
	in := open(b, elf, err)
	for b.Loop() {
		if _, err := interp.Run(b.Context(), in); err != nil {
			b.Fatal(err)
		}
	}
}
