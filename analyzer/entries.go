package analyzer

import (
	"cmp"
	"context"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/witness"
)

// Keys, values and globals are described by their BTF. Package layout explains these types.
type (
	// Layout is a C type.
	Layout = layout.Type
	// Member is a place in a Layout.
	Member = layout.Member
	// Printer writes bytes by member, in the words of a spec.
	Printer = layout.Printer
	// Role says that a program keeps a field of the packet in some bytes of a key or a value.
	Role = layout.Role
	// Holder is the keys or the values of a map, or a global.
	Holder = facts.Holder
	// Placement is a Role in a Holder, with the instruction that shows it.
	Placement = facts.Placement

	// Stored is the Expr for bits of an entry or a global.
	Stored = cond.Stored
	// Key is a key in a Stored.
	Key = cond.Key
	// KeyPart is some bits of a Key.
	KeyPart = cond.KeyPart
	// Variable stands for some key, or a part of one.
	Variable = cond.Variable
)

// The kinds of Layout.
const (
	OpaqueLayout = layout.Opaque
	NumberLayout = layout.Number
	ArrayLayout  = layout.Array
	StructLayout = layout.Struct
	UnionLayout  = layout.Union
)

// MaxMembers is more members of one Layout than anyone reads or writes out.
const MaxMembers = layout.MaxLeaves

// Shape says what the entries of a map are like.
type Shape struct {
	Name, Type string
	Key, Value *Layout
	// Slots is how many keys a map has whose keys count from 0, if that is fixed.
	Slots uint32
	// HasEntries is false for a map in which no key finds a value that a spec can speak of, such as a ring buffer.
	HasEntries        bool
	IsTrie, HoldsMaps bool
	// Inner is the Shape of the maps that it holds, if the object says.
	Inner *Shape

	spec  *object.Map
	outer string
}

// Holder names the map's values.
func (s *Shape) Holder() Holder { return Holder{Map: cmp.Or(s.outer, s.Name), Inner: s.outer != ""} }

// Shape describes the map of that name, or returns nil.
func (o *Object) Shape(name string) *Shape { return shapeOf(o.mapNamed(name)) }

func shapeOf(m *object.Map) *Shape {
	if m == nil {
		return nil
	}
	kind := m.Type
	s := &Shape{
		Name: m.Name, Type: string(kind), Key: m.Key(), Value: m.Value(), spec: m,
		HasEntries: contents.CanHold(m) && !m.Section, IsTrie: kind == abi.LPMTrie, HoldsMaps: kind.HoldsMaps(),
	}
	if kind.IsIndexed() {
		s.Slots = m.MaxEntries
	}
	if m.Inner != nil && s.HoldsMaps {
		inner := *m.Inner
		if !inner.Type.HasTemplateSize(inner.Flags) {
			inner.MaxEntries = 0
		}
		s.Inner = shapeOf(&inner)
		s.Inner.outer = m.Name
	}
	return s
}

// GlobalLayout describes the global of that name, or returns nil.
func (o *Object) GlobalLayout(name string) *Layout {
	for _, g := range o.elf.Globals {
		if g.Name == name {
			return o.elf.Layout(g)
		}
	}
	return nil
}

// Enumerator returns the value that one of the object's enums calls name, and that enum's size in bytes.
func (o *Object) Enumerator(name string) (value uint64, size int, ok bool) {
	return o.elf.Enumerator(name)
}

// Exists is the Claim that some values of the Variables with those IDs make c true.
func (m *Model) Exists(ids []any, c Claim) Claim {
	defer m.step.Lock()()
	return m.scope.Exists(ids, c)
}

// Placements lists the fields of the packet that the program keeps in keys, values and globals, and in which byte order.
// What a clause fixes is not among them, since the program then computes with constants. The list must not be changed.
func (m *Model) Placements(ctx context.Context) (all []Placement, err error) {
	err = m.step.During(ctx, func() {
		all = m.facts.Placements()
	})
	return all, err
}

// EntryOn returns the entry that e is about as a run has it, whatever the program does with it. If the map has none,
// the result has only its keys. It fails if the run lacks a field in the key.
func (m *Model) EntryOn(r *Run, e Stored) (_ MapEntry, ok bool) {
	defer m.step.Lock()()
	at, ok := m.scope.Locate(e)
	if !ok || e.Global != "" {
		return MapEntry{}, false
	}
	return witness.EntryOn(m.step.Space, r, at)
}
