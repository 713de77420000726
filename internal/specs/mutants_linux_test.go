package specs

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/kb"
	"yaksha/lang"
)

// mutate changes one instruction of a program: its constant, its offset, its operation, or its width.
func mutate(t *testing.T, random *rand.Rand, object []byte, program string) []byte {
	t.Helper()
	file, err := elf.NewFile(bytes.NewReader(object))
	if err != nil {
		t.Fatal(err)
	}
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	symbol := symbols[slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == program })]
	mutant := slices.Clone(object)
	code := mutant[file.Sections[symbol.Section].Offset+symbol.Value:][:symbol.Size]
	for bytes.Equal(mutant, object) {
		insn := code[asm.InstructionSize*random.IntN(len(code)/asm.InstructionSize):]
		op := asm.OpCode(insn[0])
		class := op.Class()
		conditional := class.IsJump() && !slices.Contains([]asm.JumpOp{asm.Ja, asm.Call, asm.Exit}, op.JumpOp())
		switch choice := random.IntN(3); {
		case class == asm.LdXClass || class == asm.StXClass:
			binary.LittleEndian.PutUint16(insn[2:], binary.LittleEndian.Uint16(insn[2:])+uint16(random.IntN(3)-1))
		case !conditional && !class.IsALU():
		case choice == 0 && op.Source() == asm.ImmSource:
			insn[4+random.IntN(2)] ^= 1 << random.IntN(8)
		case choice == 1 && conditional:
			tests := []asm.JumpOp{asm.JEq, asm.JNE, asm.JGT, asm.JGE, asm.JLT, asm.JSGT, asm.JSet}
			insn[0] = byte(op.SetJumpOp(tests[random.IntN(len(tests))]))
		case choice == 2:
			insn[0] ^= byte(asm.JumpClass ^ asm.Jump32Class) // and so between ALU64 and ALU
		}
	}
	return mutant
}

// ending is what the kernel leaves after one packet.
type ending struct {
	verdict          uint32
	packet, counters []byte
}

// runAll loads a program, and test-runs each packet from zeroed counters. It returns nil if the verifier refuses.
func runAll(t *testing.T, object []byte, program string, packets [][]byte) (endings []ending) {
	t.Helper()
	spec, err := ebpf.LoadCollectionSpecFromReader(bytes.NewReader(object))
	if err != nil {
		t.Fatal(err)
	}
	maps.DeleteFunc(spec.Programs, func(name string, _ *ebpf.ProgramSpec) bool { return name != program })
	loaded, err := ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{Programs: ebpf.ProgramOptions{LogDisabled: true}})
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENOSYS) {
		testenv.Skip(t, "the kernel cannot be asked: %v", err)
	} else if err != nil {
		return nil
	}
	defer loaded.Close()
	counter := loaded.Maps["dropped"]
	for _, packet := range packets {
		var e ending
		err := counter.Put(uint32(0), make([]byte, counter.ValueSize()))
		if err == nil {
			e.verdict, e.packet, err = loaded.Programs[program].Test(packet)
		}
		if err == nil {
			e.counters, err = counter.LookupBytes(uint32(0))
		}
		if err != nil {
			t.Fatal(err)
		}
		endings = append(endings, e)
	}
	return endings
}

// aspects names what differs between two endings.
func aspects(a, b ending) (found []string) {
	const aborted, pass, redirect = 0, 2, 4
	verdict := func(e ending) uint32 {
		if e.verdict > redirect {
			return aborted
		}
		return e.verdict
	}
	if verdict(a) != verdict(b) {
		found = append(found, "verdict")
	}
	if verdict(a) >= pass && verdict(b) >= pass && !bytes.Equal(a.packet, b.packet) {
		found = append(found, "packet")
	}
	if !bytes.Equal(a.counters, b.counters) {
		found = append(found, "maps")
	}
	return found
}

// TestDiffersAgreesWithTheKernel compares programs with their mutants. The kernel must repeat each difference that is
// found. It must show no other on any packet that tells some mutant apart, which are the packets on the programs' edges.
func TestDiffersAgreesWithTheKernel(t *testing.T) {
	t.Parallel()
	const mutantsEach = 25
	path := testenv.Path(t, "testdata", "acceptance", "versions.o")
	object, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	type mutant struct {
		program string
		object  []byte
		found   []string
	}
	var mutants []mutant
	var packets [][]byte
	random, spec, equal := rand.New(rand.NewPCG(16, 1)), filepath.Join(t.TempDir(), "spec.yq"), 0
	for _, program := range []string{"v1", "rewritten", "bleaches", "forward_2323"} {
		for range mutantsEach {
			m := mutant{program: program, object: mutate(t, random, object, program)}
			if runAll(t, m.object, program, [][]byte{make([]byte, 64)}) == nil {
				continue
			}
			if err := os.WriteFile(filepath.Join(filepath.Dir(spec), "mutant.o"), m.object, 0o600); err != nil {
				t.Fatal(err)
			}
			text := fmt.Sprintf(`nf a = %s program %s. nf b = "mutant.o" program %[2]s.
assert "verdict": !differs(a, b, verdict). assert "packet": !differs(a, b, packet). assert "maps": !differs(a, b, maps).`, lang.Quote(path), program)
			report, err := kb.Load(spec, text, kb.Options{}).Check(t.Context(), kb.CheckOptions{})
			if err != nil || len(report.Diagnostics) > 0 {
				t.Fatal(err, report.Diagnostics)
			}
			for _, r := range report.Results {
				if r.Verdict == kb.Holds {
					continue
				}
				if r.Certainty != kb.Witnessed {
					t.Fatalf("mutant %d, of %s: %s is %s (%s) %+v", len(mutants), program, r.Name, r.Verdict, r.Certainty, r.Reasons)
				}
				if c := r.Counterexample.Confirm(); c.Agreement == analyzer.Disagrees {
					t.Errorf("mutant %d, of %s: %s", len(mutants), program, c.Detail)
				}
				m.found, packets = append(m.found, r.Name), append(packets, r.Counterexample.Run.Packet)
			}
			mutants = append(mutants, m)
			if m.found == nil {
				equal++
			}
		}
	}
	packets = slices.DeleteFunc(packets, func(p []byte) bool { return len(p) > 1514 })
	shown := 0
	for i, m := range mutants {
		ours, theirs := runAll(t, object, m.program, packets), runAll(t, m.object, m.program, packets)
		differs := false
		for k, packet := range packets {
			for _, aspect := range aspects(ours[k], theirs[k]) {
				differs = true
				if !slices.Contains(m.found, aspect) {
					t.Fatalf("mutant %d, of %s, is proved to keep its %s, but does not on %x", i, m.program, aspect, packet)
				}
			}
		}
		if differs {
			shown++
		}
	}
	t.Logf("of %d mutants, %d are proved equal, and the kernel tells %d apart", len(mutants), equal, shown)
	if equal == 0 || 2*shown < len(mutants)-equal {
		t.Error("the mutants test too little")
	}
}
