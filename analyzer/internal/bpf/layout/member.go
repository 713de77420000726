package layout

import (
	"fmt"
	"strconv"

	"yaksha/internal/lazy"
	"yaksha/internal/uint128"
)

// Member is a place in a Type.
type Member struct {
	Name   string // the path that leads to it, such as "rules[2].port"; empty for the whole
	Type   *Type
	Offset int // in bits
	Bits   int // of a bit-field; else 0

	anonymous bool // no path leads to it, so it has the Name of what it lies in
}

// MaxLeaves is more members than anyone reads or writes out.
const MaxLeaves = 4096

// Whole is the Member that covers all of t.
func (t *Type) Whole() Member { return Member{Type: t} }

// Width is the number of m's bits.
func (m Member) Width() int {
	if m.Bits > 0 {
		return m.Bits
	}
	return 8 * m.Type.Size
}

// Covers reports whether all bits of inner lie in m.
func (m Member) Covers(inner Member) bool {
	return inner.Offset >= m.Offset && inner.Offset+inner.Width() <= m.Offset+m.Width()
}

// Overlaps reports whether m and other share a bit.
func (m Member) Overlaps(other Member) bool {
	return other.Offset < m.Offset+m.Width() && m.Offset < other.Offset+other.Width()
}

// Child places one of m.Type.Members in the outermost type.
func (m Member) Child(inner Member) Member {
	inner.Offset += m.Offset
	if inner.Name == "" {
		inner.Name, inner.anonymous = m.Name, true
	} else if m.Name != "" {
		inner.Name = m.Name + "." + inner.Name
	}
	return inner
}

// Index is element i of an array, which must have one.
func (m Member) Index(i int) Member {
	return Member{Name: fmt.Sprintf("%s[%d]", m.Name, i), Type: m.Type.Element, Offset: m.Offset + 8*i*m.Type.Element.Size}
}

// Named lists what C lets follow a dot: the type's members, and those of its anonymous members.
func (t *Type) Named() (all []Member) {
	left := MaxLeaves
	var add func(outer Member)
	add = func(outer Member) {
		for _, inner := range outer.Type.Members {
			if left--; left < 0 {
				return
			} else if inner.Name == "" {
				add(outer.Child(inner))
			} else {
				all = append(all, outer.Child(inner))
			}
		}
	}
	add(t.Whole())
	return all
}

var byOffset = lazy.Regexp(`^(u8|u16|u32|u64|u128)@(\d{1,9}|0x[0-9a-fA-F]{1,7})$`)

// Select is the member called name. A name such as "u32@4" is a width and a byte offset, and fits any type.
func (m Member) Select(name string) (Member, bool) {
	if parts := byOffset().FindStringSubmatch(name); parts != nil {
		width, _ := strconv.Atoi(parts[1][1:])
		offset, err := strconv.ParseInt(parts[2], 10, 64)
		if err != nil {
			offset, _ = strconv.ParseInt(parts[2], 0, 64)
		}
		inner := m.Child(Member{Name: name, Type: Unsigned(width / 8), Offset: 8 * int(offset)})
		return inner, m.Bits == 0 && m.Covers(inner)
	}
	for _, inner := range m.Type.Named() {
		if inner.Name == name {
			return m.Child(inner), true
		}
	}
	return Member{}, false
}

// Walk visits m and, where visit returns true, the members or elements inside it. It stops after limit visits.
func (m Member) Walk(limit int, visit func(Member) bool) {
	var walk func(m Member)
	walk = func(m Member) {
		if limit--; limit < 0 || !visit(m) {
			return
		}
		for i := 0; i < len(m.Type.Members) && limit > 0; i++ {
			walk(m.Child(m.Type.Members[i]))
		}
		for i := 0; i < m.Type.Len && limit > 0; i++ {
			walk(m.Index(i))
		}
	}
	walk(m)
}

// Leaves lists the members of m that have none of their own, those of every arm of a union too.
func (m Member) Leaves(limit int) (all []Member) {
	m.Walk(limit, func(inner Member) bool {
		if inner.IsLeaf() {
			all = append(all, inner)
		}
		return true
	})
	return all
}

// IsLeaf reports whether m is one of those that Leaves lists.
func (m Member) IsLeaf() bool { return m.Type.Kind <= Number && m.Width() > 0 }

// Load reads a member of up to 128 bits from the bytes of the outermost type, as the program does.
func (m Member) Load(data []byte) (v uint128.Uint128) {
	for at := m.Offset / 8; 8*at < m.Offset+m.Width(); at++ {
		v = v.Or(uint128.From64(uint64(data[at])).Shift(8*at - m.Offset))
	}
	return v.Truncate(m.Width())
}

// Store writes the low bits of v to a member of up to 128 bits.
func (m Member) Store(data []byte, v uint128.Uint128) {
	mask := uint128.Ones(m.Width())
	for at := m.Offset / 8; 8*at < m.Offset+m.Width(); at++ {
		here := byte(mask.Shift(m.Offset - 8*at).Lo)
		data[at] = data[at]&^here | byte(v.Shift(m.Offset-8*at).Lo)&here
	}
}

// Swap reverses the low size bytes of v, as htons and htonl do.
func Swap(v uint128.Uint128, size int) (swapped uint128.Uint128) {
	for i := range size {
		swapped = swapped.Shift(8).Or(v.Shift(-8 * i).Truncate(8))
	}
	return swapped
}
