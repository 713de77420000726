// Package layout says where the members of a map's key, a map's value or a global lie in its bytes.
//
// A Type is a C type as BTF gives it, with typedefs and qualifiers resolved. A Member is a place in an outermost
// Type, which a path such as "rules[2].port" leads to. All objects are little-endian, so bit 0 is the low bit of byte 0.
package layout

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/internal/lazy"

	"github.com/cilium/ebpf/btf"
)

// Kind is what sort of type a Type is.
type Kind uint8

// The kinds of type.
const (
	Opaque Kind = iota // bytes that no BTF describes
	Number             // an integer, an enum or a pointer
	Array
	Struct
	Union
)

// Type is a C type. It never changes, and never contains itself.
type Type struct {
	Name string // as the program spells it: "__be16", "struct flow"
	Kind Kind
	Size int // in bytes

	Signed    bool
	BigEndian bool // it is a __be16, a __be32 or a __be64
	Values    []Enumerator

	Members []Member // of a Struct or a Union; an anonymous one has no name
	Element *Type    // of an Array
	Len     int
}

// Enumerator is a named value of an enum.
type Enumerator struct {
	Name  string
	Value uint64
}

// Bytes is the Type of size bytes that nothing describes.
func Bytes(size int) *Type { return &Type{Name: fmt.Sprintf("%d bytes", size), Size: size} }

// Unsigned is the Type of a number of size bytes.
func Unsigned(size int) *Type {
	return &Type{Name: fmt.Sprintf("u%d", 8*size), Kind: Number, Size: size}
}

// maxDepth is how deeply types may nest, as in the kernel. What lies deeper is Opaque.
const maxDepth = 32

// FromBTF converts a type that should have size bytes. One that is nil, damaged or of another size is Opaque.
func FromBTF(t btf.Type, size int) *Type {
	if t != nil {
		if converted := (converter{}).convert(t, 0); converted.Size == size {
			return converted
		}
	}
	return Bytes(size)
}

// converter remembers what it has converted, since types that share members would take exponential time.
type converter map[btf.Type]*Type

var bigEndianName = lazy.Regexp(`^(__)?be(16|32|64)$`)

func (c converter) convert(t btf.Type, depth int) *Type {
	if done := c[t]; done != nil {
		return done
	}
	size, err := btf.Sizeof(t)
	if err != nil || size < 0 {
		size = 0
	}
	c[t] = Bytes(size)
	if depth >= maxDepth {
		return c[t]
	}
	out := Type{Name: t.TypeName(), Kind: Number, Size: size}
	switch t := t.(type) {
	case *btf.Typedef:
		out = *c.convert(t.Type, depth+1)
		out.Name, out.BigEndian = t.Name, out.Kind == Number && (out.BigEndian || bigEndianName().MatchString(t.Name))
	case *btf.Const, *btf.Volatile, *btf.Restrict, *btf.TypeTag:
		out = *c.convert(btf.QualifiedType(t), depth+1)
	case *btf.Int:
		out.Signed = t.Encoding == btf.Signed
	case *btf.Enum:
		out.Name, out.Signed = strings.TrimSpace("enum "+t.Name), t.Signed
		for _, v := range t.Values {
			out.Values = append(out.Values, Enumerator{v.Name, v.Value})
		}
	case *btf.Pointer:
		out.Name = "pointer"
	case *btf.Array:
		out.Kind, out.Element, out.Len = Array, c.convert(t.Type, depth+1), int(t.Nelems)
		out.Name = fmt.Sprintf("%s[%d]", out.Element.Name, out.Len)
	case *btf.Struct:
		out.Name, out.Kind, out.Members = strings.TrimSpace("struct "+t.Name), Struct, c.members(t.Members, depth)
	case *btf.Union:
		out.Name, out.Kind, out.Members = strings.TrimSpace("union "+t.Name), Union, c.members(t.Members, depth)
	default:
		return c[t]
	}
	if out.fits() {
		c[t] = &out
	}
	return c[t]
}

func (c converter) members(members []btf.Member, depth int) (all []Member) {
	for _, m := range members {
		member := Member{Name: m.Name, Type: c.convert(m.Type, depth+1), Offset: int(m.Offset), Bits: int(m.BitfieldSize)}
		if member.Name != "" || member.Type.Kind != Number { // else it is padding, as in "int : 3"
			all = append(all, member)
		}
	}
	return all
}

// fits is false for a type whose parts lie outside it, as only damaged BTF has.
func (t *Type) fits() bool {
	switch t.Kind {
	case Number:
		return t.Size > 0 && t.Size <= 16
	case Array:
		return t.Element.Size*t.Len == t.Size
	default:
		return !slices.ContainsFunc(t.Members, func(m Member) bool {
			return m.Offset+m.Width() > 8*t.Size || m.Bits == 0 && m.Offset%8 != 0 || m.Bits > 0 && (m.Type.Kind != Number || m.Bits > 8*m.Type.Size)
		})
	}
}

// Enumerator returns the value that an enum calls name.
func (t *Type) Enumerator(name string) (uint64, bool) {
	i := slices.IndexFunc(t.Values, func(v Enumerator) bool { return v.Name == name })
	if i < 0 {
		return 0, false
	}
	return t.Values[i].Value, true
}

// Agrees reports whether the same bytes mean the same in two types: they have one size, no member has moved, and the
// numbers in them have the same places. A member may have been renamed. Bytes that no BTF describes agree with any type.
func (t *Type) Agrees(u *Type) bool {
	if t.Size != u.Size || t.Kind == Opaque || u.Kind == Opaque {
		return t.Size == u.Size
	}
	ours, theirs := t.Whole().Leaves(MaxLeaves), u.Whole().Leaves(MaxLeaves)
	offsets := map[string]int{}
	for _, m := range theirs {
		offsets[m.Name] = m.Offset
	}
	return slices.EqualFunc(ours, theirs, func(x, y Member) bool {
		at, kept := offsets[x.Name]
		return x.Offset == y.Offset && x.Width() == y.Width() && (!kept || at == x.Offset)
	})
}
