package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// The limits past which an object or a program is refused.
const (
	MaxObjectSize   = object.MaxSize // bytes
	MaxInstructions = object.MaxInsns
)

// Object is an eBPF ELF file. It is safe for concurrent use, and its members must not be changed.
type Object struct {
	Programs []Program
	Maps     []Map
	Globals  []Global

	elf *object.Object
}

// Program is an entry point of an Object.
type Program struct {
	Name, Section string
	Hook          string // "xdp", "tc", "other", or empty if it cannot be told
	Kind          string // for "other": "kprobe", ...
	Inferred      bool   // no loader knows the section's name, so Hook is a judgement that the user may overrule
}

// Map is a map of an Object, or a data section such as ".bss".
type Map struct {
	Name, Type         string
	KeySize, ValueSize int
	MaxEntries         uint32
	Pinned, Section    bool
}

// Global is a variable that a loader can set.
type Global struct {
	Name string
	Size int
}

// Open reads an object, and keeps data, which must not change. Its error says what is wrong and what to do.
func Open(data []byte) (*Object, error) {
	elf, err := object.Open(data)
	if err != nil {
		return nil, err
	}
	o := &Object{elf: elf}
	for _, p := range elf.Programs {
		o.Programs = append(o.Programs, Program{Name: p.Name, Section: p.Section, Hook: string(p.Hook), Kind: p.Kind, Inferred: p.Inferred})
	}
	for _, m := range elf.Maps {
		o.Maps = append(o.Maps, Map{
			Name: m.Name, Type: string(m.Type), KeySize: m.KeySize, ValueSize: m.ValueSize,
			MaxEntries: m.MaxEntries, Pinned: m.Pinned, Section: m.Section,
		})
	}
	for _, g := range elf.Globals {
		o.Globals = append(o.Globals, Global{Name: g.Name, Size: g.Size})
	}
	return o, nil
}

// MapTypes lists the values of Map.Type.
func MapTypes() []string { return abi.MapTypeNames() }

func (o *Object) mapNamed(name string) *object.Map {
	for _, m := range o.elf.Maps {
		if m.Name == name {
			return m
		}
	}
	return nil
}

// Instructions counts those of Programs[program] and of the functions that it calls. It is 0 if they cannot be read.
func (o *Object) Instructions(program int) int {
	code, err := o.elf.Programs[program].Code()
	if err != nil {
		return 0
	}
	return len(code.Insns)
}

// Kfuncs lists the kernel functions that the object's programs call, sorted.
func (o *Object) Kfuncs() []string {
	var names []string
	for _, p := range o.elf.Programs {
		code, err := p.Code()
		for i := 0; err == nil && i < len(code.Insns); i++ {
			if in := &code.Insns[i]; in.Ref == object.RefKfunc {
				names = append(names, in.Symbol)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
