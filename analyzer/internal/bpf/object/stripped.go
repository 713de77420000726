package object

import (
	"slices"

	"github.com/cilium/ebpf/btf"
)

// restoredSymbol is the index of a symbol that is not in the file's table.
const restoredSymbol = -1

// restoreSymbols gives static variables the symbols that `llvm-strip -x` took from them.
// BTF still names them, so a loader can still set them, and they must not pass for constants.
func (o *Object) restoreSymbols() error {
	if !slices.ContainsFunc(o.file.sections, (*section).hasUnnamedBytes) {
		return nil
	}
	restored := map[*section][]*symbol{}
	for _, sym := range o.describedVariables() {
		s := sym.section
		if s != nil && s.hasVariables() && sym.size > 0 && sym.value < s.size && sym.size <= s.size-sym.value && !s.hasSymbolOver(sym.value) {
			restored[s] = append(restored[s], sym)
		}
	}
	for s, symbols := range restored {
		s.symbols = append(s.symbols, symbols...)
		if err := s.sizeSymbols(); err != nil {
			return err
		}
	}
	return nil
}

func (s *section) hasVariables() bool { return s.isData() || s.name == ".maps" }

func (s *section) hasUnnamedBytes() bool {
	named := uint64(0)
	for _, sym := range s.symbols {
		named += sym.size
	}
	return s.hasVariables() && named < s.size
}

// hasSymbolOver reports whether the byte at offset belongs to a symbol.
func (s *section) hasSymbolOver(offset uint64) bool {
	i, _ := s.search(offset + 1)
	return i > 0 && offset < s.symbols[i-1].value+s.symbols[i-1].size
}

// describedVariables lists the variables that BTF places in a section.
func (o *Object) describedVariables() []*symbol {
	spec, err := o.types.spec()
	if err != nil {
		return nil
	}
	// A compiler places them by relocations, which are right even where clang 14 lists a variable under the wrong section.
	raw := o.file.section(".BTF")
	relocs, _ := o.file.relocations(raw, 0, raw.size) // without them, the offsets below are all that a loader has
	var found []*symbol
	for _, r := range relocs {
		entry, ok := slice(raw.data, r.offset-4, 12) // a btf_var_secinfo: type, offset and size
		if !ok {
			continue
		}
		typ, _ := spec.TypeByID(btf.TypeID(le.Uint32(entry)))
		offset := r.symbol.value + uint64(r.addend) + uint64(le.Uint32(entry[4:]))
		found = appendVariable(found, typ, location{r.symbol.section, offset}, le.Uint32(entry[8:]))
	}
	if len(relocs) > 0 {
		return found
	}
	// A linker has filled in the offsets.
	for _, s := range o.file.sections {
		var described *btf.Datasec
		if !s.hasVariables() || spec.TypeByName(s.name, &described) != nil {
			continue
		}
		for _, v := range described.Vars {
			found = appendVariable(found, v.Type, location{s, uint64(v.Offset)}, v.Size)
		}
	}
	return found
}

func appendVariable(symbols []*symbol, typ btf.Type, at location, size uint32) []*symbol {
	v, ok := typ.(*btf.Var)
	if !ok || v.Name == "" || len(v.Name) > maxName {
		return symbols
	}
	return append(symbols, &symbol{name: v.Name, index: restoredSymbol, local: true, section: at.section, value: at.offset, size: uint64(size)})
}
