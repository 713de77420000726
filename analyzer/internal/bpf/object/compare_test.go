package object

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/internal/testenv"
)

// compareWithLoader checks that our linker and cilium/ebpf's make the same functions of a program.
func compareWithLoader(t *testing.T, p *Program, spec *ebpf.CollectionSpec) {
	t.Helper()
	theirs, name := map[string]asm.Instructions{}, ""
	for _, in := range spec.Programs[p.Name].Instructions {
		if in.Symbol() != "" {
			name = in.Symbol()
		}
		theirs[name] = append(theirs[name], in)
	}
	code := codeOf(t, p)
	if len(code.Funcs) != len(theirs) {
		t.Fatalf("%s has %d functions, want %d", p.Name, len(code.Funcs), len(theirs))
	}
	for _, f := range code.Funcs {
		if f.End-f.Start != len(theirs[f.Name]) {
			t.Fatalf("%s has %d instructions, want %d", f.Name, f.End-f.Start, len(theirs[f.Name]))
		}
		for i, want := range theirs[f.Name] {
			if got := code.Insns[f.Start+i]; !agrees(&got, &want) {
				t.Errorf("%s: instruction %d is %q, want %v", f.Name, got.Number, code.Text(f.Start+i), want)
			}
		}
	}
}

func agrees(got *Insn, want *asm.Instruction) bool {
	switch {
	case got.Ref == RefJumpTable:
		return true // the kernel checks these, as it confirms the counterexamples of testdata/loader
	case got.Op != uint8(want.OpCode) && got.Op&abi.ClassMask != abi.ClassSTX && got.Off == 0 || got.Dst != uint8(want.Dst):
		return false
	case btf.CORERelocationMetadata(want) != nil || got.Ref == RefMapValue && got.Map.Name == ".kconfig":
		return true // their loader resolves these later
	case got.Ref == RefMapValue && got.Map.Name == jumpTables:
		return want.Reference() == loadableJumpTables && got.Imm == want.Constant>>32
	case got.Ref == RefMapValue:
		return got.Map.Name == want.Reference() && got.Imm == want.Constant>>32
	case got.Ref != RefNone:
		return got.Symbol == want.Reference()
	}
	return want.Reference() == "" && got.Src == uint8(want.Src) && (got.Imm == want.Constant || got.Op&abi.ModeMask == abi.ModeATOMIC)
}

func compareFile(t *testing.T, path string) *Object {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	o, err := Open(data)
	if err != nil {
		t.Fatal(err)
	}
	spec, err := o.Spec()
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range o.Programs {
		compareWithLoader(t, p, spec)
	}
	for _, m := range o.Maps {
		ms := spec.Maps[m.Name]
		if ms == nil && m.Section {
			continue
		}
		if ms == nil || m.Type != abi.MapTypeOf(uint32(ms.Type)) || m.KeySize != int(ms.KeySize) || m.MaxEntries != ms.MaxEntries ||
			m.ValueSize != int(ms.ValueSize) && ms.ValueSize != 0 {
			t.Errorf("map %+v, want %v", m, ms)
		}
	}
	return o
}

func TestFixturesAgreeWithLoader(t *testing.T) {
	for _, path := range committed(t) {
		t.Run(path, func(t *testing.T) { compareFile(t, testenv.Path(t, "testdata", path)) })
	}
}

func TestLibXDP(t *testing.T) {
	for _, path := range testenv.LibXDP(t) {
		for _, p := range compareFile(t, path).Programs {
			if traces := hasPrefix(p.Section, "fentry", "fexit"); traces != (p.Hook == Other) || !traces && p.Hook != XDP {
				t.Errorf("%s: %s gets the hook %q", path, p.Name, p.Hook)
			}
		}
	}
}

func TestTextAgreesWithLLVM(t *testing.T) {
	objdump := testenv.Tool(t, "llvm-objdump-19")
	instruction := regexp.MustCompile(`^ *(\d+):\t(.*?)( <[^ ]*>)?$`)
	hex, jump := regexp.MustCompile(`-?0x[0-9a-f]+`), regexp.MustCompile(`goto [+-]\d+`)
	// LLVM names the low half of a register in loads and stores too, and spells exchanges differently.
	halves := regexp.MustCompile(`\bw(\d)`)
	for _, path := range []string{"idioms/arithmetic.o", "idioms/clang-19-v4/arithmetic.o", "idioms/clang-19-v4/parsing.o", "idioms/tc_helpers.o"} {
		out, err := exec.CommandContext(t.Context(), objdump, "-d", "--no-show-raw-insn", "--no-print-imm-hex", testenv.Path(t, "testdata", path)).Output()
		if err != nil {
			t.Fatal(err)
		}
		theirs := map[int32]string{}
		for line := range strings.SplitSeq(string(out), "\n") {
			if m := instruction.FindStringSubmatch(line); m != nil {
				n, _ := strconv.Atoi(m[1])
				theirs[int32(n)] = jump.ReplaceAllStringFunc(m[2], func(s string) string {
					distance, _ := strconv.Atoi(s[len("goto "):])
					return fmt.Sprint("goto ", n+1+distance)
				})
			}
		}
		for _, p := range openFixture(t, path).Programs {
			code := codeOf(t, p)
			for i, in := range code.Insns[:code.Funcs[0].End] {
				got, want := hex.ReplaceAllStringFunc(code.Text(i), func(s string) string {
					n, _ := strconv.ParseInt(s, 0, 64)
					return strconv.FormatInt(n, 10)
				}), theirs[in.Number]
				if in.Op&abi.ClassMask <= abi.ClassSTX {
					got, want = halves.ReplaceAllString(got, "r$1"), halves.ReplaceAllString(want, "r$1")
				}
				if got != want && in.Ref == RefNone && !strings.Contains(want, "xchg") {
					t.Errorf("%s: instruction %d is %q, want %q", path, in.Number, got, want)
				}
			}
		}
	}
}
