package object

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
)

// findPrograms lists the entry points: the functions outside .text, but for static ones that are called. If all code is
// in .text, they are the functions that nothing calls.
func (o *Object) findPrograms() error {
	var functions []*symbol
	mayBeCalled := false
	onlyText := !slices.ContainsFunc(o.file.sections, func(s *section) bool { return s.isCode() && !s.isText() })
	for _, s := range o.file.sections {
		if !s.isCode() || s.isText() && !onlyText {
			continue
		}
		if s.symbolAt(0) == nil && !s.isText() {
			functions = append(functions, &symbol{name: s.name, section: s})
		}
		functions = append(functions, s.symbols...)
		mayBeCalled = mayBeCalled || onlyText || slices.ContainsFunc(s.symbols, func(sym *symbol) bool { return sym.local })
	}
	var called map[location]bool
	if mayBeCalled {
		called = o.calledFunctions()
	}
	for _, sym := range functions {
		entry := location{sym.section, sym.value}
		if called[entry] && (sym.local || onlyText) {
			continue
		}
		o.Programs = append(o.Programs, &Program{Name: sym.name, Section: sym.section.name, object: o, entry: entry})
	}
	switch {
	case len(o.Programs) == 0:
		return errors.New(`the object holds no eBPF program; put the entry function in a section, as with SEC("xdp")`)
	case len(o.Programs) > maxPrograms:
		return fmt.Errorf("the object has %d programs, more than the limit of %d; split it", len(o.Programs), maxPrograms)
	}
	return nil
}

func (s *section) isText() bool { return s.name == ".text" || strings.HasPrefix(s.name, ".text.") }

// calledFunctions finds the subprograms. Faults in the code are left for the linker to report.
func (o *Object) calledFunctions() map[location]bool {
	called := map[location]bool{}
	for _, s := range o.file.sections {
		if !s.isCode() {
			continue
		}
		for at := uint64(0); at+slotSize <= s.size; at += slotSize {
			if op := s.data[at]; op != abi.OpCall && op != abi.OpWideLoad {
				continue
			}
			in, _ := decode(s.data[at:])
			relocs, _ := o.file.relocations(s, at, at+1)
			if target, ok := functionReference(&in, location{s, at}, relocs); ok {
				called[target] = true
			}
		}
	}
	return called
}

// pointers finds the pointers in the bytes [start, end) of s, by their offset from start.
func (o *Object) pointers(s *section, start, end uint64) (map[uint64]location, error) {
	relocs, err := o.file.relocations(s, start, end)
	targets := map[uint64]location{}
	for _, r := range relocs {
		target := location{r.symbol.section, r.symbol.value + uint64(r.addend)}
		if stored, ok := slice(s.data, r.offset, 8); ok {
			target.offset += le.Uint64(stored)
		}
		targets[r.offset-start] = target
	}
	return targets, err
}

// readSlots reads the initial values of a prog_array, which are pointers in the bytes [start, end) of s.
func (o *Object) readSlots(m *Map, s *section, start, end uint64) error {
	targets, err := o.pointers(s, start, end)
	for at, target := range targets {
		if i := slices.IndexFunc(o.Programs, func(p *Program) bool { return p.entry == target }); i >= 0 {
			m.fill(uint32(at/8), o.Programs[i])
		}
	}
	return err
}

func (m *Map) fill(slot uint32, p *Program) {
	if m.MaxEntries != 0 && slot >= m.MaxEntries {
		return
	}
	if m.Slots == nil {
		m.Slots = map[uint32]*Program{}
	}
	m.Slots[slot] = p
}

// fillSlots adds the programs that name their own slot: for iproute2 with a section
// called "ID/SLOT", and for Cilium's loader with a BTF tag "tail:MAP/SLOT".
func (o *Object) fillSlots() {
	byID, byName := map[uint32]*Map{}, map[string]*Map{}
	for _, m := range o.Maps {
		if m.Type == abi.ProgArray {
			byID[m.id], byName[m.Name] = m, m
		}
	}
	if len(byName) == 0 {
		return
	}
	for _, p := range o.Programs {
		if table, slot, ok := cutSlot(p.Section); ok && p.entry.offset == 0 {
			if id, err := strconv.ParseUint(table, 0, 32); err == nil && id != 0 && byID[uint32(id)] != nil {
				byID[uint32(id)].fill(slot, p)
			}
		}
		if !strings.HasSuffix(p.Section, "/tail") {
			continue
		}
		if f := o.types.function(p.Name); f != nil {
			for _, tag := range f.Tags {
				rest, tagged := strings.CutPrefix(tag, "tail:")
				if table, slot, ok := cutSlot(rest); tagged && ok && byName[table] != nil {
					byName[table].fill(slot, p)
				}
			}
		}
	}
}

func cutSlot(text string) (table string, slot uint32, ok bool) {
	table, number, _ := strings.Cut(text, "/")
	n, err := strconv.ParseUint(number, 0, 32)
	return table, uint32(n), err == nil
}
