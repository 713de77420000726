package kernel

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
)

const (
	lookupHelper  = int64(asm.FnMapLookupElem)
	forEachHelper = int64(asm.FnForEachMapElem)
	cloneHelper   = int64(asm.FnCloneRedirect)

	// turnsMap counts how often each simulated instruction has been reached.
	turnsMap = "yaksha_turns"
	maxTurns = 1000
)

// standIn is what the loaded copy does in place of one instruction, each time that it gets there.
// A nil turn executes the instruction itself.
type standIn struct {
	scratch asm.Register // the register that the instruction overwrites
	turns   []asm.Instructions
}

// isFree reports whether a step is a call whose outcome neither the packet nor the maps decide.
func isFree(s interp.Step) bool {
	switch h := s.Helper; {
	case s.Kind != interp.Call:
		return false
	case h == nil || s.Choice.Fail || h.Model == "perf_event_output": // nobody listens to a test run
		return true
	default:
		return h.Model == "" && h.Result.Kind != table.Void && !givesKernelObject(s)
	}
}

func givesKernelObject(s interp.Step) bool {
	return s.Helper != nil && s.Helper.Model == "" && s.Helper.Result.Kind == table.Pointer && s.Value != 0
}

// actsOutside reports whether an instruction could send a packet or change the kernel's own state.
func (r *replay) actsOutside(ins object.Insn) bool {
	if asm.OpCode(ins.Op) != asm.Call.Op(asm.ImmSource) {
		return false
	}
	if ins.Ref == object.RefKfunc {
		h := r.in.Table.HelperNamed(ins.Symbol)
		return h == nil || h.Model == ""
	}
	return ins.Ref != object.RefFunc && ins.Imm == cloneHelper
}

// simulate rewrites the copy to do what a test run cannot be made to do, or must not do.
func (c *loadedCopy) simulate(dictate bool) error {
	counters := 0
	for _, p := range c.programs {
		code, err := p.Code()
		if err != nil {
			return err
		}
		ps := c.spec.Programs[p.Name]
		replacements := map[int]asm.Instructions{}
		for index, s := range c.standIns(p, code, dictate) {
			at := locate(code, index, ps.Instructions)
			if at < 0 || len(s.turns) > maxTurns {
				return fmt.Errorf("instruction %d of %s cannot be simulated", code.Insns[index].Number, p.Name)
			}
			replacements[at] = s.code(ps.Instructions[at], &counters)
		}
		ps.Instructions = replace(ps.Instructions, replacements)
		if p == c.in.Program && c.hasTag() {
			ps.Instructions = prepend(c.pushTag(), ps.Instructions)
		}
		if size := len(c.headroom()); p == c.in.Program && size > 0 {
			ps.Instructions = prepend(popFront(size), ps.Instructions)
		}
	}
	if counters > 0 {
		c.spec.Maps[turnsMap] = &ebpf.MapSpec{Name: turnsMap, Type: ebpf.Array, KeySize: 4, ValueSize: uint32(4 * counters), MaxEntries: 1}
	}
	return nil
}

func (c *loadedCopy) standIns(p *object.Program, code *object.Code, dictate bool) map[int]standIn {
	all, needed := map[int]standIn{}, map[int]standIn{}
	for _, s := range c.want.Steps {
		if s.Program != p || s.Kind != interp.Call && s.Kind != interp.ReadContext {
			continue
		}
		ins, entry := code.Insns[s.Insn], all[s.Insn]
		var turn asm.Instructions
		if s.Kind == interp.ReadContext {
			entry.scratch, turn = asm.Register(ins.Dst), c.memberStandIn(s, ins)
		} else if c.actsOutside(ins) || dictate && isFree(s) {
			turn = c.callStandIn(s, ins)
		}
		entry.turns = append(entry.turns, turn)
		all[s.Insn] = entry
		if _, ok := needed[s.Insn]; ok || turn != nil {
			needed[s.Insn] = entry
		}
	}
	for i, ins := range code.Insns {
		if _, ok := needed[i]; !ok && c.actsOutside(ins) {
			needed[i] = standIn{turns: []asm.Instructions{{asm.Mov.Imm(asm.R0, 0)}}}
		}
	}
	return needed
}

func (c *loadedCopy) memberStandIn(s interp.Step, ins object.Insn) asm.Instructions {
	f := c.memberAt(s.Offset)
	if f == nil || c.isGiven(f, s) {
		return nil
	}
	c.simulated = append(c.simulated, f.Name)
	value := int64(s.Value)
	if asm.OpCode(ins.Op).Mode() == asm.MemSXMode {
		value = value << (64 - 8*s.Size) >> (64 - 8*s.Size)
	}
	return asm.Instructions{asm.LoadImm(asm.Register(ins.Dst), value, asm.DWord)}
}

func (c *loadedCopy) callStandIn(s interp.Step, ins object.Insn) asm.Instructions {
	name := ins.Symbol
	if s.Helper != nil {
		name = s.Helper.Name
	} else if name == "" {
		name = fmt.Sprint("helper ", ins.Imm)
	}
	c.simulated = append(c.simulated, name)
	var turn asm.Instructions
	if s.Helper != nil && s.Helper.Model == "" {
		for i, out := range s.Choice.Out {
			for offset, b := range out {
				turn = append(turn, asm.StoreImm(asm.R1+asm.Register(i), int16(offset), int64(b), asm.Byte))
			}
		}
	}
	if s.Helper != nil && s.Helper.Model == "ringbuf_reserve_dynptr" { // only the helper itself can make a null dynptr
		turn = asm.Instructions{asm.Mov.Imm(asm.R3, -1), asm.FnRingbufReserveDynptr.Call()}
	}
	return append(turn, asm.LoadImm(asm.R0, int64(s.Value), asm.DWord))
}

// code plays the turns in order, and the last one from then on.
func (s standIn) code(original asm.Instruction, counters *int) asm.Instructions {
	play := func(turn asm.Instructions) asm.Instructions {
		if turn == nil {
			return asm.Instructions{withoutEntry(original)}
		}
		return turn
	}
	last := len(s.turns) - 1
	for last > 0 && slices.Equal(s.turns[last-1], s.turns[last]) {
		last--
	}
	code := play(s.turns[last])
	counter := asm.LoadMapValue(s.scratch, 0, uint32(4**counters)).WithReference(turnsMap)
	if last > 0 {
		*counters++
	}
	for n := last - 1; n >= 0; n-- {
		body := slices.Concat(asm.Instructions{counter, asm.StoreImm(s.scratch, 0, int64(n+1), asm.Word)}, play(s.turns[n]))
		body = append(body, skip(asm.Ja.Label(""), code))
		test := asm.Instructions{counter, asm.LoadMem(s.scratch, s.scratch, 0, asm.Word), skip(asm.JNE.Imm(s.scratch, int32(n), ""), body)}
		code = slices.Concat(test, body, code)
	}
	return code
}

// hasTag reports whether the packet arrives with a tag that the kernel has stripped.
func (r *replay) hasTag() bool {
	protocol := r.in.Context["sk_buff.vlan_proto"]
	return r.in.Hook == object.TC && r.in.Context["sk_buff.vlan_present"] == 1 && (protocol == 0x8100 || protocol == 0x88a8)
}

// pushTag gives the packet that tag, for which a test run's context has no room.
func (r *replay) pushTag() asm.Instructions {
	return asm.Instructions{
		asm.Mov.Reg(asm.R6, asm.R1),
		asm.Mov.Imm(asm.R2, int32(bits.ReverseBytes16(uint16(r.in.Context["sk_buff.vlan_proto"])))),
		asm.Mov.Imm(asm.R3, int32(r.in.Context["sk_buff.vlan_tci"])),
		asm.FnSkbVlanPush.Call(),
		asm.Mov.Reg(asm.R1, asm.R6),
	}
}

// headroom is the bytes that the run finds in front of an XDP packet, in the order of memory, unless they are all zero.
// A test run is given them as the start of a longer packet.
func (r *replay) headroom() []byte {
	bytes := slices.Clone(r.in.Headroom)
	if r.in.Hook != object.XDP || !slices.ContainsFunc(bytes, func(b byte) bool { return b != 0 }) {
		return nil
	}
	slices.Reverse(bytes)
	return bytes
}

// popFront moves the first bytes of the packet into the headroom.
func popFront(size int) asm.Instructions {
	return asm.Instructions{asm.Mov.Reg(asm.R6, asm.R1), asm.Mov.Imm(asm.R2, int32(size)), asm.FnXdpAdjustHead.Call(), asm.Mov.Reg(asm.R1, asm.R6)}
}
