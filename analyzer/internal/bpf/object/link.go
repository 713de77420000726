package object

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
)

// linker appends the functions that a program reaches to its entry function.
type linker struct {
	*Object
	ext     *extension
	code    Code
	entries []location       // of code.Funcs, and then of those that are still to be read
	indexOf map[location]int // into entries
}

func (o *Object) link(entry location) (*Code, error) {
	ext, err := o.types.ext()
	if err != nil {
		return nil, err
	}
	l := linker{Object: o, ext: ext, indexOf: map[location]int{}}
	l.functionIndex(entry)
	for i := 0; i < len(l.entries); i++ {
		if err := l.appendFunction(l.entries[i]); err != nil {
			return nil, err
		}
	}
	for i := range l.code.Insns {
		if in := &l.code.Insns[i]; in.Ref == RefFunc {
			f := l.code.Funcs[in.Target]
			in.Target, in.Symbol = int32(f.Start), f.Name
		}
	}
	return &l.code, nil
}

// functionIndex returns the index that the function at entry has, or will have, in Funcs.
func (l *linker) functionIndex(entry location) int {
	i, ok := l.indexOf[entry]
	if !ok {
		i = len(l.entries)
		l.entries, l.indexOf[entry] = append(l.entries, entry), i
	}
	return i
}

func (l *linker) appendFunction(entry location) error {
	s := entry.section
	name, end := fmt.Sprintf("%s+%d", s.name, entry.offset/slotSize), s.endAfter(entry.offset)
	if sym := s.symbolAt(entry.offset); sym != nil {
		name, end = sym.name, sym.value+sym.size
	}
	if entry.offset >= end || entry.offset%slotSize != 0 || end%slotSize != 0 {
		return damaged("function %q is not made of whole instructions", name)
	}
	start, slots := len(l.code.Insns), int((end-entry.offset)/slotSize)
	if start+slots > MaxInsns {
		return fmt.Errorf("it has more than the limit of %d instructions, which is also the kernel's; split it with tail calls", MaxInsns)
	}
	l.code.Insns = slices.Grow(l.code.Insns, slots)
	if err := l.appendInsns(entry, end); err != nil {
		return err
	}
	insns := l.code.Insns[start:]
	if insns[len(insns)-1].fallsThrough() {
		return damaged("function %q does not end with an exit or a jump", name)
	}
	if err := resolveJumps(insns, start); err != nil {
		return err
	}
	l.ext.addSources(insns, entry)
	if err := l.expandIndirectJumps(start); err != nil {
		return err
	}
	l.code.Funcs = append(l.code.Funcs, Func{Name: name, Section: s.name, Start: start, End: len(l.code.Insns)})
	return nil
}

func (l *linker) appendInsns(entry location, end uint64) error {
	s := entry.section
	relocs, err := l.file.relocations(s, entry.offset, end)
	if err != nil {
		return err
	}
	core := recordsFrom(l.ext.core[s.name], entry.offset)
	for at := entry.offset; at < end; {
		in, slots := decode(s.data[at:end])
		in.Number = int32(at / slotSize)
		if in.Op == abi.OpCallReg {
			return fmt.Errorf("instruction %d calls through a register, which the kernel refuses; compile it with -O2", in.Number)
		}
		if slots == 0 || !in.valid() {
			return damaged("instruction %d of section %q is not valid eBPF (opcode %#02x)", in.Number, s.name, in.Op)
		}
		next, own := at+uint64(slots)*slotSize, 0
		for own < len(relocs) && relocs[own].offset < next {
			own++
		}
		if err := l.relocate(&in, location{s, at}, relocs[:own]); err != nil {
			return damaged("instruction %d of section %q %w", in.Number, s.name, err)
		}
		for ; len(core) > 0 && uint64(core[0].offset) < next; core = core[1:] {
			if in.Ref == RefNone && in.Op&abi.ClassMask != abi.ClassJMP && in.Op&abi.ClassMask != abi.ClassJMP32 {
				l.types.relocate(&in, l.ext, core[0])
			}
		}
		l.code.Insns, relocs, at = append(l.code.Insns, in), relocs[own:], next
	}
	return nil
}

// resolveJumps sets the targets in one function, whose first instruction has the index start.
func resolveJumps(insns []Insn, start int) error {
	for i := range insns {
		in := &insns[i]
		if !in.Jumps() {
			continue
		}
		distance := int64(in.Off)
		if in.Op == abi.OpLongJump {
			distance = in.Imm
		}
		target, ok := sortedIndex(insns, int64(in.Number)+1+distance)
		if !ok {
			return damaged("instruction %d jumps to no instruction of its function", in.Number)
		}
		in.Target = int32(start + target)
	}
	return nil
}

func sortedIndex(insns []Insn, number int64) (int, bool) {
	return slices.BinarySearchFunc(insns, number, func(in Insn, n int64) int { return cmp.Compare(int64(in.Number), n) })
}

// functionReference returns the function of the object that an instruction calls, or takes the address of.
func functionReference(in *Insn, at location, relocs []relocation) (location, bool) {
	if len(relocs) == 0 {
		return location{at.section, at.offset + uint64(in.Imm+1)*slotSize}, in.Op == abi.OpCall && in.Src == callFunction
	}
	sym := relocs[0].symbol
	if sym.section == nil || !sym.section.isCode() {
		return location{}, false
	}
	base := sym.value + uint64(relocs[0].addend)
	if in.Op == abi.OpCall {
		return location{sym.section, base + uint64(in.Imm+1)*slotSize}, true
	}
	return location{sym.section, base + uint64(in.Imm)}, in.Op == abi.OpWideLoad
}

// relocate does a loader's work on one instruction. A RefFunc's Target is an index into Funcs until all are read.
func (l *linker) relocate(in *Insn, at location, relocs []relocation) error {
	if len(relocs) > 0 && (len(relocs) > 1 || relocs[0].offset != at.offset || in.Op != abi.OpCall && in.Op != abi.OpWideLoad) {
		return errors.New("has a relocation that no loader applies")
	}
	if target, ok := functionReference(in, at, relocs); ok {
		in.Ref, in.Target = RefFunc, int32(l.functionIndex(target))
		if in.Op == abi.OpCall {
			in.Src = callFunction
		}
		return nil
	}
	switch {
	case len(relocs) > 0 && in.Op == abi.OpCall:
		in.Ref, in.Src, in.Symbol = RefKfunc, callKfunc, withoutFlavour(relocs[0].symbol.name)
		in.Spare = l.types.spareRegisters(relocs[0].symbol.name)
	case len(relocs) > 0:
		return l.relocateLoad(in, relocs[0])
	case in.Op == abi.OpCall && in.Src == callKfunc:
		in.Ref, in.Symbol = RefKfunc, fmt.Sprintf("kfunc_%d", uint32(in.Imm))
	case in.Op == abi.OpWideLoad && in.Src != 0:
		return errors.New("refers to a map or an address that the object does not name")
	}
	return nil
}

func (l *linker) relocateLoad(in *Insn, r relocation) error {
	sym := r.symbol
	offset := sym.value + uint64(r.addend+in.Imm)
	in.Symbol = sym.name
	switch s := sym.section; {
	case s == nil && l.kconfig[sym.name] != nil:
		g := l.kconfig[sym.name]
		in.Ref, in.Map, in.Imm = RefMapValue, g.Map, int64(g.Offset)
	case s != nil && (s.isLegacyMaps() || s.name == ".maps"):
		if in.Map = l.mapAt[location{s, offset}]; in.Map == nil {
			return errors.New("refers to no map")
		}
		in.Ref, in.Symbol, in.Imm = RefMap, in.Map.Name, 0
	case l.dataMaps[s] != nil:
		if offset > s.size {
			return fmt.Errorf("refers to a place outside section %q", s.name)
		}
		in.Ref, in.Map, in.Imm = RefMapValue, l.dataMaps[s], int64(offset)
		if variable := s.symbolAt(offset); variable != nil {
			in.Symbol = variable.name
		}
	default:
		in.Ref = RefExtern
		if s != nil && sym.name == "" {
			in.Symbol = s.name
		}
	}
	return nil
}
