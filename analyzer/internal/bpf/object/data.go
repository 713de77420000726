package object

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"

	"github.com/cilium/ebpf/btf"
)

func newDataMap(name string, size int, readOnly bool) *Map {
	return &Map{Name: name, Type: abi.Array, KeySize: 4, ValueSize: size, MaxEntries: 1, Section: true, ReadOnly: readOnly}
}

func (o *Object) readData() error {
	for _, s := range o.file.sections {
		if !s.isData() {
			continue
		}
		if s.size > math.MaxInt32 {
			return fmt.Errorf("section %q is larger than the 2 GiB that a kernel allows; keep that data in a map", s.name)
		}
		m := newDataMap(s.name, int(s.size), strings.HasPrefix(s.name, ".rodata") || s.name == jumpTables)
		m.Data = s.data
		o.Maps, o.dataMaps[s] = append(o.Maps, m), m
		end := uint64(0)
		for _, sym := range s.symbols {
			if m.ReadOnly && madeByCompiler(sym.name) || s.name == jumpTables {
				continue
			}
			if gap := sym.value - end; gap >= min(s.align, sym.value&-sym.value) {
				o.addUnnamedGlobal(m, end, sym.value)
			}
			o.Globals = append(o.Globals, &Global{Name: sym.name, Map: m, Offset: int(sym.value), Size: int(sym.size)})
			end = sym.value + sym.size
		}
		o.addUnnamedGlobal(m, end, s.size)
	}
	return nil
}

// addUnnamedGlobal makes a Global of writable bytes whose symbol was stripped. Without one, they would be taken for
// constants.
func (o *Object) addUnnamedGlobal(m *Map, start, end uint64) {
	if !m.ReadOnly && start < end {
		name := fmt.Sprintf("%s+%d", m.Name, start)
		o.Globals = append(o.Globals, &Global{Name: name, Map: m, Offset: int(start), Size: int(end - start)})
	}
}

// madeByCompiler recognises string literals, initialisers, switch tables and bpf_printk's formats.
func madeByCompiler(name string) bool {
	return hasPrefix(name, ".", "__const.", "switch.table.", "__func__.", "__FUNCTION__.", "__PRETTY_FUNCTION__.") ||
		strings.Contains(name, ".____fmt") || strings.Contains(name, ".___fmt")
}

// readKconfig makes a section of the externs that a loader fills from the kernel's configuration.
func (o *Object) readKconfig() error {
	if !slices.ContainsFunc(o.file.symbols, func(sym symbol) bool { return sym.section == nil && !sym.local }) {
		return nil
	}
	vars := o.types.variables(".kconfig")
	if len(vars) == 0 {
		return nil
	}
	m := newDataMap(".kconfig", 0, true)
	o.Maps, o.kconfig = append(o.Maps, m), map[string]*Global{}
	for _, name := range slices.Sorted(maps.Keys(vars)) {
		size, err := btf.Sizeof(vars[name].Type)
		if err != nil || size < 0 || size > MaxSize-m.ValueSize {
			return damaged("the extern %q has no usable size", name)
		}
		g := &Global{Name: name, Map: m, Offset: m.ValueSize, Size: size}
		o.Globals, o.kconfig[name] = append(o.Globals, g), g
		m.ValueSize += (size + 7) &^ 7
	}
	return nil
}
