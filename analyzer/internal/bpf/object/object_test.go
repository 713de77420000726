package object

import (
	"debug/elf"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

func readFixture(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Path(t, "testdata", path))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func openFixture(t testing.TB, path string) *Object {
	t.Helper()
	o, err := Open(readFixture(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func program(t testing.TB, o *Object, name string) *Program {
	t.Helper()
	i := slices.IndexFunc(o.Programs, func(p *Program) bool { return p.Name == name })
	if i < 0 {
		t.Fatalf("no program %s", name)
	}
	return o.Programs[i]
}

func codeOf(t testing.TB, p *Program) *Code {
	t.Helper()
	code, err := p.Code()
	if err != nil {
		t.Fatal(err)
	}
	return code
}

// describe writes all that an Object says about its maps and globals, one a line.
func describe(o *Object) string {
	var b strings.Builder
	for _, m := range o.Maps {
		fmt.Fprintf(&b, "%s %s %d>%d x%d", m.Name, m.Type, m.KeySize, m.ValueSize, m.MaxEntries)
		if m.Pinned {
			b.WriteString(" pinned")
		}
		if m.ReadOnly {
			b.WriteString(" read-only")
		}
		if m.Inner != nil {
			fmt.Fprintf(&b, " of %s>%d", m.Inner.Type, m.Inner.ValueSize)
		}
		for _, slot := range slices.Sorted(maps.Keys(m.Slots)) {
			fmt.Fprintf(&b, " %d=%s", slot, m.Slots[slot].Name)
		}
		b.WriteByte('\n')
	}
	for _, g := range o.Globals {
		fmt.Fprintf(&b, "%s %s+%d:%d\n", g.Name, g.Map.Name, g.Offset, g.Size)
	}
	return b.String()
}

func listing(t testing.TB, p *Program) string {
	t.Helper()
	var b strings.Builder
	code := codeOf(t, p)
	for i, in := range code.Insns {
		fmt.Fprintf(&b, "%d: %s\n", in.Number, code.Text(i))
	}
	return b.String()
}

func TestMapsAndGlobals(t *testing.T) {
	for path, want := range map[string]string{
		"acceptance/hidden.o": ".rodata array 4>4 x1 read-only\nplugins prog_array 4>4 x4\n" +
			"stages prog_array 4>4 x4 1=scrub\ndrop_all .rodata+0:4\n",
		"idioms/legacy.o": "calls prog_array 4>4 x16 10=mark_ipv4\ngroup hash 4>12 x8\n" +
			"groups array_of_maps 4>4 x2 of hash>12\nmarks hash 4>4 x64 pinned\n",
		"idioms/portable.o": ".kconfig array 4>8 x1 read-only\ncallers hash 4>4 x8\nLINUX_KERNEL_VERSION .kconfig+0:4\n",
		"objects/statics.o": ".data array 4>8 x1\n.rodata array 4>9 x1 read-only\nfirst array 4>8 x1\nsecond hash 4>2 x2\n" +
			"shared hash 8>1 x3 pinned\nhigh .data+4:4\nlow .data+0:4\n",
	} {
		if got := describe(openFixture(t, path)); got != want {
			t.Errorf("%s has\n%swant\n%s", path, got, want)
		}
	}
}

func TestLinking(t *testing.T) {
	for _, c := range []struct {
		path, program string
		want          []string
	}{
		{"objects/statics.o", "entry", []string{"call in_first", "call in_second", "&first ll", "&second ll", "&low ll", "&high ll", "&entry.____fmt ll"}},
		{"idioms/loops.o", "few_rounds", []string{"r2 = &match_rule ll", "&rules ll", "call 181"}},
		{"idioms/clang-14/loops.o", "iterator", []string{"call bpf_iter_num_next"}},
		{"idioms/portable.o", "moved_members", []string{"*(u16 *)(r2 + 12)", "*(u32 *)(r1 + 16)", " + 9)", " + 8) = r"}},
		{"idioms/portable.o", "kernel_layout", []string{"= 0 (CO-RE)"}},
		{"idioms/portable.o", "kernel_version", []string{"&LINUX_KERNEL_VERSION ll"}},
	} {
		got := listing(t, program(t, openFixture(t, c.path), c.program))
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %q:\n%s", c.program, want, got)
			}
		}
	}
}

func TestSubprogramsAreNotPrograms(t *testing.T) {
	o := openFixture(t, "objects/statics.o")
	if len(o.Programs) != 1 {
		t.Fatalf("got %d programs, want only entry", len(o.Programs))
	}
	code := codeOf(t, o.Programs[0])
	for _, in := range code.Insns {
		if in.Ref == RefFunc && !slices.ContainsFunc(code.Funcs, func(f Func) bool { return f.Name == in.Symbol && f.Start == int(in.Target) }) {
			t.Errorf("the call of %s goes to %d, in %+v", in.Symbol, in.Target, code.Funcs)
		}
	}
}

func TestSourceLines(t *testing.T) {
	lines := strings.Split(string(readFixture(t, "acceptance/idioms.c")), "\n")
	for _, in := range codeOf(t, program(t, openFixture(t, "acceptance/idioms.o"), "subprogram")).Insns {
		if s := in.Source; s == nil || s.File != "idioms.c" || s.Text != strings.TrimSpace(lines[s.Line-1]) {
			t.Errorf("instruction %d has the source %+v", in.Number, s)
		}
	}
}

func TestHooks(t *testing.T) {
	suffix := map[Hook]string{XDP: "XDP", TC: "TC", Other: "Other", Unknown: "Unknown"}
	for _, p := range openFixture(t, "objects/unloadable_hooks.o").Programs {
		if !strings.HasSuffix(p.Name, suffix[p.Hook]) || !p.Inferred {
			t.Errorf("%s gets the hook %q, inferred: %v", p.Name, p.Hook, p.Inferred)
		}
	}
	for name, want := range map[string]Hook{
		"xdp": XDP, "?xdp.frags/devmap": XDP, "tcx/egress": TC, "classifier": TC,
		"kprobe/xdp_do_redirect": Other, "tracepoint/xdp/xdp_exception": Other, "socket1": Other, "tcp": Unknown,
	} {
		if got, _ := sectionHook(name); got != want {
			t.Errorf("section %s gets the hook %q, want %q", name, got, want)
		}
	}
}

// edited returns a fixture after edit has changed its bytes, which f still describes.
func edited(t testing.TB, path string, edit func(f *file)) []byte {
	t.Helper()
	f, err := parseFile(readFixture(t, path))
	if err != nil {
		t.Fatal(err)
	}
	edit(f)
	return f.data
}

// replaceSection puts a section's new contents at the end of the file.
func replaceSection(f *file, s *section, data []byte) {
	le.PutUint64(f.data[s.header+24:], uint64(len(f.data)))
	le.PutUint64(f.data[s.header+32:], uint64(len(data)))
	f.data = append(f.data, data...)
}

func dropBTF(f *file) {
	for _, name := range []string{".BTF", ".BTF.ext"} {
		le.PutUint32(f.data[f.section(name).header:], 0)
	}
}

// age makes an object look like one from LLVM 3: no machine, no BTF, local functions, untyped symbols of size 0, and RELA.
func age(f *file) {
	dropBTF(f)
	le.PutUint16(f.data[18:], uint16(elf.EM_NONE))
	for _, s := range f.sections {
		for _, sym := range s.symbols {
			raw := f.symtab.data[sym.index*symbolSize:]
			le.PutUint64(raw[16:], 0)
			raw[4] &^= 15
			if s.isCode() {
				raw[4] = 0
			}
		}
	}
	for _, s := range f.sections {
		if !s.isCode() || s.rel == nil {
			continue
		}
		header := f.data[s.rel.header:]
		le.PutUint32(header[4:], uint32(elf.SHT_RELA))
		le.PutUint64(header[24:], uint64(len(f.data)))
		le.PutUint64(header[32:], s.rel.size/relSize*relaSize)
		le.PutUint64(header[56:], relaSize)
		for rel := range slices.Chunk(s.rel.data, relSize) {
			f.data = le.AppendUint64(append(f.data, rel...), 0)
		}
	}
}

func TestOldObjectMeansTheSame(t *testing.T) {
	current := openFixture(t, "idioms/legacy.o")
	old, err := Open(edited(t, "idioms/legacy.o", age))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := describe(old), describe(current); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	spec, err := old.Spec()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range current.Programs {
		got := program(t, old, want.Name)
		if got.Hook != TC || listing(t, got) != listing(t, want) {
			t.Errorf("%s, on %q, is\n%swant\n%s", got.Name, got.Hook, listing(t, got), listing(t, want))
		}
		compareWithLoader(t, got, spec)
	}
}

func TestStrippedVariablesAreNotConstants(t *testing.T) {
	// Neither a symbol nor a relocation in BTF says where they are.
	o, err := Open(edited(t, "objects/statics.o", func(f *file) {
		for _, sym := range f.section(".data").symbols {
			clear(f.symtab.data[sym.index*symbolSize:][:symbolSize])
		}
		clear(f.section(".rel.BTF").data)
	}))
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(o); !strings.HasSuffix(got, "\n.data+0 .data+0:8\n") {
		t.Errorf("no global covers .data:\n%s", got)
	}
}

func TestBadObjects(t *testing.T) {
	const path = "acceptance/router.o"
	set := func(offset int, bytes ...byte) []byte {
		return edited(t, path, func(f *file) { copy(f.data[offset:], bytes) })
	}
	for want, data := range map[string][]byte{
		"is empty":         nil,
		"such as C source": readFixture(t, "acceptance/router.c"),
		"git lfs pull":     []byte("version https://git-lfs.github.com/spec/v1\n"),
		"unpack it":        {0x1f, 0x8b, 8, 0},
		"after 20 bytes":   readFixture(t, path)[:20],
		"after 900 bytes":  readFixture(t, path)[:900],
		"for X86_64":       set(18, byte(elf.EM_X86_64)),
		"-target bpfel":    set(elf.EI_DATA, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, byte(elf.EM_BPF)),
		"limit of 64 MiB":  make([]byte, MaxSize+1),
		"with -g":          edited(t, path, dropBTF),
		"no symbol table":  edited(t, path, func(f *file) { f.data[f.symtab.header+4] = 0 }),
		"no eBPF program":  edited(t, path, func(f *file) { f.data[f.section("xdp").header+8] = 0 }),
	} {
		if _, err := Open(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

// withCode returns an object whose one program is the given slots.
func withCode(t *testing.T, code []byte) *Object {
	t.Helper()
	o, err := Open(edited(t, "acceptance/telnet.o", func(f *file) {
		dropBTF(f)
		s := f.section("xdp")
		for _, sym := range s.symbols {
			clear(f.symtab.data[sym.index*symbolSize:][:symbolSize])
		}
		replaceSection(f, s, code)
	}))
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestBadCode(t *testing.T) {
	const exit, wide = "\x95\x00\x00\x00\x00\x00\x00\x00", "\x18\x00\x00\x00\x00\x00\x00\x00"
	const zero = "\x00\x00\x00\x00\x00\x00\x00\x00"
	for _, c := range []struct{ code, want string }{
		{"\xff" + zero[1:] + exit, "not valid eBPF"},
		{"\xb7\x0b" + zero[2:] + exit, "not valid eBPF"},
		{"\xb7\x0a" + zero[2:] + exit, "not valid eBPF"},
		{exit + wide, "not valid eBPF"},
		{"\x8d" + zero[1:] + exit, "-O2"},
		{exit + "\xb7" + zero[1:], "does not end"},
		{exit + "\x00", "whole instructions"},
		{"\x05\x00\x01\x00" + zero[4:] + exit, "jumps to no instruction"},
		{"\x05\x00\x01\x00" + zero[4:] + wide + zero + exit, "jumps to no instruction"},
		{"\x85\x10\x00\x00\x09\x00\x00\x00" + exit, "whole instructions"},
		{"\x18\x10" + zero[2:] + zero + exit, "does not name"},
		{strings.Repeat(exit, MaxInsns+1), "limit of 1000000 instructions"},
	} {
		if _, err := withCode(t, []byte(c.code)).Programs[0].Code(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.32x: got the error %v, want one with %q", c.code, err, c.want)
		}
	}
}

func BenchmarkOpen(b *testing.B) {
	for _, path := range []string{"acceptance/firewall.o", "examples/nat/nat.o", "chain16/chain16.o"} {
		b.Run(path, func(b *testing.B) {
			data := readFixture(b, path)
			b.ReportAllocs()
			for b.Loop() {
				o, err := Open(data)
				if err != nil {
					b.Fatal(err)
				}
				codeOf(b, o.Programs[0])
			}
		})
	}
}
