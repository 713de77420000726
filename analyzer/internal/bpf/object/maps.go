package object

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"

	"github.com/cilium/ebpf/btf"
)

func (o *Object) addMap(m *Map, sym *symbol) error {
	if uint(m.KeySize) > math.MaxUint16 || uint(m.ValueSize) > math.MaxInt32 {
		return fmt.Errorf("map %q has a larger key or value than any kernel allows; correct its definition", m.Name)
	}
	o.Maps = append(o.Maps, m)
	o.mapAt[location{sym.section, sym.value}] = m
	return nil
}

func (o *Object) readMaps() error {
	if err := o.readLegacyMaps(); err != nil {
		return err
	}
	s := o.file.section(".maps")
	if s == nil || len(s.symbols) == 0 {
		return nil
	}
	if _, err := o.types.spec(); err != nil {
		return err
	}
	vars := o.types.variables(s.name)
	outers := map[*Map]*symbol{}
	for _, sym := range s.symbols {
		v := vars[sym.name]
		if v == nil {
			return damaged("its BTF does not describe map %q", sym.name)
		}
		m := &Map{Name: sym.name}
		values, err := m.define(v.Type, true)
		if err != nil {
			return fmt.Errorf("map %q %w; declare it with libbpf's __uint and __type", m.Name, err)
		}
		if err := o.addMap(m, sym); err != nil {
			return err
		}
		if m.Type == abi.ProgArray && values > 0 {
			if err := o.readSlots(m, s, sym.value+values, sym.value+sym.size); err != nil {
				return err
			}
		} else if m.Inner != nil {
			outers[m] = sym
		}
	}
	return o.readMembers(s, outers)
}

// readMembers reads the initial values of the maps of maps, which are pointers to other maps in s.
func (o *Object) readMembers(s *section, outers map[*Map]*symbol) error {
	for m, sym := range outers {
		targets, err := o.pointers(s, sym.value, sym.value+sym.size)
		if err != nil {
			return err
		}
		for _, at := range slices.Sorted(maps.Keys(targets)) {
			if member := o.mapAt[targets[at]]; member != nil && !slices.Contains(m.Members, member) {
				m.Members = append(m.Members, member)
			}
		}
	}
	return nil
}

// define reads a BTF definition, and returns the offset of its initial values, or 0.
// Members that say nothing about behaviour are skipped, so that a newer libbpf's do no harm.
func (m *Map) define(typ btf.Type, outer bool) (values uint64, err error) {
	def, ok := btf.As[*btf.Struct](typ)
	if !ok {
		return 0, errors.New("is not a struct")
	}
	m.Type = abi.UnspecifiedMap
	for _, member := range def.Members {
		var n uint32
		switch member.Name {
		case "key", "value":
			var pointee btf.Type
			pointee, n, ok = pointeeOf(member.Type)
			if member.Name == "key" {
				m.key = pointee
			} else {
				m.value = pointee
			}
		case "type", "max_entries", "map_flags", "key_size", "value_size", "pinning":
			n, ok = encodedNumber(member.Type)
		case "values":
			values, n = uint64(member.Offset.Bytes()), 4
			if inner := innerDefinition(member.Type); inner != nil && outer {
				m.Inner = &Map{Name: m.Name + ".inner"}
				_, err = m.Inner.define(inner, false)
				ok = err == nil
			}
		}
		if !ok {
			return 0, fmt.Errorf("has a faulty member %q", member.Name)
		}
		m.set(member.Name, n)
	}
	return values, nil
}

func (m *Map) set(member string, n uint32) {
	switch member {
	case "type":
		m.Type = abi.MapTypeOf(n)
	case "key", "key_size":
		m.KeySize = int(n)
	case "value", "value_size", "values":
		m.ValueSize = int(n)
	case "max_entries":
		m.MaxEntries = n
	case "map_flags":
		m.Flags = n
	case "pinning":
		m.Pinned = n != 0
	}
}

func pointeeOf(typ btf.Type) (pointee btf.Type, bytes uint32, ok bool) {
	pointer, ok := btf.As[*btf.Pointer](typ)
	if !ok {
		return nil, 0, false
	}
	size, err := btf.Sizeof(pointer.Target)
	return pointer.Target, uint32(size), err == nil && size >= 0 && size <= math.MaxInt32
}

// encodedNumber decodes libbpf's __uint, a pointer to an array of that length, and __ulong, an enum.
func encodedNumber(typ btf.Type) (uint32, bool) {
	switch t := btf.UnderlyingType(typ).(type) {
	case *btf.Pointer:
		if array, ok := btf.As[*btf.Array](t.Target); ok {
			return array.Nelems, true
		}
	case *btf.Enum:
		if len(t.Values) > 0 {
			return uint32(t.Values[0].Value), true
		}
	}
	return 0, false
}

// innerDefinition decodes libbpf's __array of a struct.
func innerDefinition(typ btf.Type) *btf.Struct {
	array, ok := btf.As[*btf.Array](typ)
	if !ok {
		return nil
	}
	pointer, ok := btf.As[*btf.Pointer](array.Type)
	if !ok {
		return nil
	}
	def, _ := btf.As[*btf.Struct](pointer.Target)
	return def
}

// The words of a legacy definition. After the flags, iproute2's bpf_elf_map and the
// bpf_map_def of Linux's samples differ; libbpf's ends there.
const (
	legacyType = iota
	legacyKeySize
	legacyValueSize
	legacyMaxEntries
	legacyFlags
	iprouteID
	iproutePinning
	iprouteInnerID
	legacyWords

	samplesInnerIndex = iprouteID
)

const (
	flagNUMANode = 1 << 2
	// Below this, iproute2 pins under a name made from the object's hash, which no other object shares.
	pinGlobal = 2
)

func (o *Object) readLegacyMaps() error {
	var words [][legacyWords]uint32
	for _, s := range o.file.sections {
		if !s.isLegacyMaps() {
			continue
		}
		for _, sym := range s.symbols {
			raw, ok := slice(s.data, sym.value, sym.size)
			if !ok || len(raw) < 4*legacyFlags {
				return damaged("the definition of map %q is too short", sym.name)
			}
			var w [legacyWords]uint32
			for i := range min(len(w), len(raw)/4) {
				w[i] = le.Uint32(raw[4*i:])
			}
			words = append(words, w)
			err := o.addMap(&Map{
				Name: sym.name, Type: abi.MapTypeOf(w[legacyType]), KeySize: int(w[legacyKeySize]), ValueSize: int(w[legacyValueSize]),
				MaxEntries: w[legacyMaxEntries], Flags: w[legacyFlags], id: w[iprouteID],
				Pinned: w[iproutePinning] >= pinGlobal && w[legacyFlags]&flagNUMANode == 0,
			}, sym)
			if err != nil {
				return err
			}
		}
	}
	o.findLegacyInnerMaps(words)
	return nil
}

func (o *Object) findLegacyInnerMaps(words [][legacyWords]uint32) {
	byID := map[uint32]*Map{}
	for _, m := range o.Maps {
		byID[m.id] = m
	}
	for i, m := range o.Maps {
		var inner *Map
		switch w := words[i]; {
		case !m.Type.HoldsMaps():
		case w[iprouteInnerID] != 0:
			inner = byID[w[iprouteInnerID]]
		// An index of 0 is also what a definition has that names no template.
		case w[samplesInnerIndex] > 0 && w[iproutePinning] == 0 && w[samplesInnerIndex] < uint32(len(o.Maps)):
			inner = o.Maps[w[samplesInnerIndex]]
		}
		if inner != nil && !inner.Type.HoldsMaps() {
			m.Inner = inner
		}
	}
}

// checkNames sorts the maps and globals, and makes sure that a name means one thing.
func (o *Object) checkNames() error {
	slices.SortStableFunc(o.Maps, func(a, b *Map) int { return cmp.Compare(a.Name, b.Name) })
	for i := 1; i < len(o.Maps); i++ {
		if o.Maps[i].Name == o.Maps[i-1].Name {
			return damaged("two maps are called %q", o.Maps[i].Name)
		}
	}
	// A linker leaves static variables of several files with one name.
	seen := make(map[string]bool, len(o.Globals))
	for _, g := range o.Globals {
		if seen[g.Name] {
			g.Name = fmt.Sprintf("%s@%s+%d", g.Name, g.Map.Name, g.Offset)
		}
		seen[g.Name] = true
	}
	slices.SortFunc(o.Globals, func(a, b *Global) int { return strings.Compare(a.Name, b.Name) })
	return nil
}
