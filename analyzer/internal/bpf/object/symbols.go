package object

import (
	"cmp"
	"debug/elf"
	"errors"
	"slices"
)

type symbol struct {
	name        string
	index       int
	kind        elf.SymType
	local       bool
	section     *section // nil if it is undefined or absolute
	value, size uint64
}

func (f *file) readSymbols() error {
	if f.symtab == nil {
		return errors.New("the object has no symbol table, so no loader can link it; strip it only with `llvm-strip -g`")
	}
	if f.symtab.link >= uint32(len(f.sections)) {
		return damaged("its symbols have no names")
	}
	names := string(f.sections[f.symtab.link].data)
	f.symbols = make([]symbol, len(f.symtab.data)/symbolSize)
	for i := range f.symbols {
		raw := f.symtab.data[i*symbolSize:]
		name, ok := stringAt(names, le.Uint32(raw))
		if !ok {
			return damaged("symbol %d has no name of up to %d bytes", i, maxName)
		}
		sym := &f.symbols[i]
		*sym = symbol{
			name: name, index: i, kind: elf.ST_TYPE(raw[4]), local: elf.ST_BIND(raw[4]) == elf.STB_LOCAL,
			value: le.Uint64(raw[8:]), size: le.Uint64(raw[16:]),
		}
		if n := int(le.Uint16(raw[6:])); n > 0 && n < len(f.sections) {
			sym.section = f.sections[n]
			if sym.defines() {
				sym.section.symbols = append(sym.section.symbols, sym)
			}
		}
	}
	for _, s := range f.sections {
		if err := s.sizeSymbols(); err != nil {
			return err
		}
	}
	return nil
}

// defines reports whether sym is a function or a variable, and not a label.
func (sym *symbol) defines() bool {
	switch {
	case sym.name == "" || sym.value >= sym.section.size:
		return false
	case sym.kind != elf.STT_NOTYPE:
		return sym.kind == elf.STT_FUNC || sym.kind == elf.STT_OBJECT
	case sym.local && sym.section.isCode():
		return sym.value == 0 && !hasPrefix(sym.name, "LBB", ".L")
	}
	return true
}

// sizeSymbols sorts the symbols, drops aliases, and extends those that an old compiler left at size 0.
func (s *section) sizeSymbols() error {
	if !s.isCode() && !s.isData() && !s.isLegacyMaps() && s.name != ".maps" {
		return nil
	}
	slices.SortStableFunc(s.symbols, func(a, b *symbol) int {
		return cmp.Or(cmp.Compare(a.value, b.value), cmp.Compare(b.size, a.size), b.index-a.index)
	})
	s.symbols = slices.CompactFunc(s.symbols, func(a, b *symbol) bool { return a.value == b.value })
	for _, sym := range s.symbols {
		room := s.endAfter(sym.value) - sym.value
		if sym.size > s.size-sym.value {
			return damaged("%q reaches past the end of section %q", sym.name, s.name)
		}
		if sym.size == 0 || sym.size > room {
			sym.size = room
		}
	}
	return nil
}

func (s *section) search(offset uint64) (int, bool) {
	return slices.BinarySearchFunc(s.symbols, offset, func(sym *symbol, at uint64) int { return cmp.Compare(sym.value, at) })
}

// symbolAt returns the symbol that starts at offset, or nil.
func (s *section) symbolAt(offset uint64) *symbol {
	if i, ok := s.search(offset); ok {
		return s.symbols[i]
	}
	return nil
}

// endAfter returns where the next symbol starts, or the section ends.
func (s *section) endAfter(offset uint64) uint64 {
	if i, _ := s.search(offset + 1); i < len(s.symbols) {
		return s.symbols[i].value
	}
	return s.size
}

type relocation struct {
	offset uint64
	symbol *symbol
	addend int64
}

// relocations returns those that apply to the bytes [start, end) of s.
func (f *file) relocations(s *section, start, end uint64) ([]relocation, error) {
	s.relOnce.Do(func() { s.relocs, s.relErr = f.readRelocations(s) })
	from := func(offset uint64) int {
		i, _ := slices.BinarySearchFunc(s.relocs, offset, func(r relocation, at uint64) int { return cmp.Compare(r.offset, at) })
		return i
	}
	return s.relocs[from(start):from(max(start, end))], s.relErr
}

func (f *file) readRelocations(s *section) ([]relocation, error) {
	if s.rel == nil {
		return nil, nil
	}
	size := relSize
	if s.rel.kind == elf.SHT_RELA {
		size = relaSize
	}
	relocs := make([]relocation, len(s.rel.data)/size)
	for i := range relocs {
		raw := s.rel.data[i*size:]
		n := uint64(elf.R_SYM64(le.Uint64(raw[8:])))
		if n >= uint64(len(f.symbols)) {
			return nil, damaged("a relocation of section %q names no symbol", s.name)
		}
		relocs[i] = relocation{offset: le.Uint64(raw), symbol: &f.symbols[n]}
		if size == relaSize {
			relocs[i].addend = int64(le.Uint64(raw[16:]))
		}
	}
	slices.SortStableFunc(relocs, func(a, b relocation) int { return cmp.Compare(a.offset, b.offset) })
	return relocs, nil
}
