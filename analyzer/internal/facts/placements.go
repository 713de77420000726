package facts

import (
	"cmp"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
	"yaksha/analyzer/internal/sym/theory"
	"yaksha/analyzer/internal/table"
)

// Holder is the keys or the values of a map, or a global.
type Holder struct {
	Map, Global string // one is set
	Inner       bool   // of the maps that Map holds
	Key         bool
}

// Placement says that a program takes some bytes of a Holder for a field of the packet: it copies the field there or
// from there, or compares the two. It is evidence of what the bytes mean, and no proof that a run does so.
//
// Each byte is followed through the provenance on its own. If the bytes of ipv4.src land at offsets 4, 5, 6, 7 of a key,
// the key has it on the wire's order; at 7, 6, 5, 4 the program has converted it to a number.
type Placement struct {
	Holder
	layout.Role
	// Header says that a spec takes the bare field as on the wire, which it does not for those of the context.
	Header bool
	// Constant is what every key has in this one byte, if there is no Field.
	Constant byte
	Site     claim.Site
	When     claim.Claim // the runs that get there
}

// bytePair is a byte of a Holder that stands for a byte of a field, counted from the most significant.
type bytePair struct {
	Holder
	offset int
	field  schema.Field
	index  int
}

type placer struct {
	*Index
	first  map[bytePair]exec.Point
	order  []bytePair
	seen   map[term.Term]bool
	loaded map[origin.Leaf][]origin.Leaf // see packetBytes
	keys   map[Holder][]term.Term        // by byte: what all keys have there, or False
}

// Placements lists what the members of the Step keep where, sorted by Holder and offset. The list must not be changed.
func (c *Catalogue) Placements() []Placement {
	if c.placements == nil {
		c.placements = append([]Placement{}, c.findPlacements()...)
	}
	return c.placements
}

func (c *Catalogue) findPlacements() (all []Placement) {
	for _, ix := range c.indexes {
		if ix != nil && ix.Machine.Context != nil {
			all = append(all, ix.placements()...)
		}
	}
	slices.SortStableFunc(all, func(x, y Placement) int {
		return cmp.Or(strings.Compare(x.Map, y.Map), strings.Compare(x.Global, y.Global), int(term.Bool(x.Inner))-int(term.Bool(y.Inner)),
			int(term.Bool(y.Key))-int(term.Bool(x.Key)), x.Offset-y.Offset)
	})
	return all
}

func (ix *Index) placements() (all []Placement) {
	p := &placer{
		Index: ix, first: map[bytePair]exec.Point{}, seen: map[term.Term]bool{}, keys: map[Holder][]term.Term{},
		loaded: map[origin.Leaf][]origin.Leaf{},
	}
	for _, e := range ix.Machine.Events {
		switch {
		case e.Kind == exec.Write && e.Value.From != 0:
			for bit := 0; bit+8 <= ix.B.Width(e.Value.From); bit += 8 {
				for _, stored := range p.storedBytes(e.Value.From, bit) {
					p.pair(stored, e, bit, e.Point)
				}
			}
		case e.Map != nil && e.Key != nil && contents.CanHold(e.Map):
			holder := Holder{Map: e.Map.Name, Inner: e.Outer != nil}
			if offset, fixed := ix.B.Value(e.Offset); fixed {
				p.copied(bytePair{Holder: holder, offset: int(offset)}, e.Data, e.Point)
			}
			holder.Key = true
			p.copied(bytePair{Holder: holder}, e.Key, e.Point)
			p.noteConstants(holder, e.Key)
		}
	}
	for _, v := range ix.Machine.Visits {
		if v.Branches {
			p.compared(v.Tests, exec.Point{Site: ix.JumpOf(v), Path: v.Path, Loop: v.Loop})
		}
	}
	for holder, bytes := range p.keys {
		for offset, t := range bytes {
			if k, fixed := ix.B.Value(t); fixed && t != term.False {
				all = append(all, Placement{Holder: holder, Role: layout.Role{Offset: offset, Size: 1}, Constant: byte(k)})
			}
		}
	}
	for _, start := range p.order {
		size := start.field.Width() / 8
		for _, step := range []int{1, -1} {
			whole := start.index == 0 && (step == 1 || size > 1)
			for i := 1; i < size && whole; i++ {
				_, whole = p.first[bytePair{start.Holder, start.offset + step*i, start.field, i}]
			}
			if at := p.first[start]; whole {
				format := start.field.Def().Format
				role := layout.Role{
					Offset: min(start.offset, start.offset+step*(size-1)), Size: size, Field: start.field.Name(), Wire: step == 1,
					Address: format == table.IPv4 || format == table.IPv6 || format == table.MAC,
				}
				all = append(all, Placement{
					Holder: start.Holder, Role: role, Header: start.field.OnWire(), Site: ix.Site(at.Site), When: claim.Certain(ix.B.And(ix.Reached, at.Path.All)),
				})
			}
		}
	}
	return all
}

func (p *placer) noteConstants(holder Holder, key []exec.Value) {
	var bytes []term.Term
	for _, piece := range key {
		bytes = append(bytes, theory.Bytes(p.B, []term.Term{piece.Term})...)
	}
	for i, t := range p.keys[holder] {
		if i < len(bytes) && bytes[i] != t {
			bytes[i] = term.False
		}
	}
	p.keys[holder] = bytes
}

// copied notes the bytes of the packet in the pieces of a key or a value, of which the first goes to start.
func (p *placer) copied(start bytePair, pieces []exec.Value, at exec.Point) {
	for _, piece := range pieces {
		for bit := 0; bit < p.B.Width(piece.Term); bit += 8 {
			if piece.From != 0 {
				p.pairWithLoads(start, piece.From, bit, at)
			}
			start.offset++
		}
	}
}

// compared notes the equalities in a test that have stored bytes on one side, and the packet's on the other.
func (p *placer) compared(test term.Term, at exec.Point) {
	n := p.B.Node(test)
	if n.Flags&term.Origin == 0 || n.Width != 1 || p.seen[test] {
		return
	}
	p.seen[test] = true
	if n.Op != term.OpEq && n.Op != term.OpUlt && n.Op != term.OpSlt {
		for _, operand := range p.B.Operands(test) {
			p.compared(operand, at)
		}
		return
	}
	for _, sides := range [][2]term.Term{{n.A, n.B}, {n.B, n.A}} {
		for bit := 0; bit+8 <= p.B.Width(n.A); bit += 8 {
			if len(p.packetBytes(sides[1], bit)) == 0 {
				continue
			}
			for _, stored := range p.storedBytes(sides[0], bit) {
				p.pairWithLoads(stored, sides[1], bit, at)
			}
		}
	}
}

// bytesAt lists the leaves that have the byte at a bit of a provenance term as one of their own.
func (p *placer) bytesAt(from term.Term, bit int) []origin.Leaf {
	high := p.Tracer.Leaves(from, bit+7)
	return slices.DeleteFunc(p.Tracer.Leaves(from, bit), func(low origin.Leaf) bool {
		return low.Bit%8 != 0 || !slices.Contains(high, origin.Leaf{Term: low.Term, Bit: low.Bit + 7})
	})
}

func (p *placer) loadOf(leaf origin.Leaf) *exec.Event {
	if p.B.Node(leaf.Term).Op != term.OpVar {
		return nil
	}
	return p.Machine.Variables[p.B.Var(leaf.Term).Tag].Load
}

// storedBytes lists the bytes of values and globals that the byte at a bit of a provenance term may be.
func (p *placer) storedBytes(from term.Term, bit int) (all []bytePair) {
	for _, leaf := range p.bytesAt(from, bit) {
		if e := p.loadOf(leaf); e != nil {
			if offset, fixed := p.B.Value(e.Offset); e.Kind == exec.MapLoad && fixed && e.Offset != term.False {
				all = append(all, bytePair{Holder: Holder{Map: e.Map.Name, Inner: e.Outer != nil}, offset: int(offset) + leaf.Bit/8})
			}
			continue
		}
		n := p.B.Node(leaf.Term)
		offset, fixed := p.B.Value(n.A)
		if n.Op != term.OpSelect || !fixed || p.B.Row(int32(n.K)).Array < 0 {
			continue
		}
		for _, g := range p.Stage.Object.Globals {
			if at := int(offset) - g.Offset; g.Map == p.Machine.Arrays[p.B.Row(int32(n.K)).Array].Map && at >= 0 && at < g.Size {
				all = append(all, bytePair{Holder: Holder{Global: g.Name}, offset: at})
			}
		}
	}
	return all
}

// packetBytes lists the loaded bytes of the packet that the byte at a bit of a provenance term may be.
func (p *placer) packetBytes(from term.Term, bit int) []origin.Leaf {
	key := origin.Leaf{Term: from, Bit: bit}
	leaves, known := p.loaded[key]
	if !known {
		leaves = slices.DeleteFunc(p.bytesAt(from, bit), func(leaf origin.Leaf) bool {
			return p.loadOf(leaf) == nil || p.loadOf(leaf).Kind != exec.Read
		})
		p.loaded[key] = leaves
	}
	return leaves
}

func (p *placer) pairWithLoads(stored bytePair, from term.Term, bit int, at exec.Point) {
	for _, leaf := range p.packetBytes(from, bit) {
		p.pair(stored, p.loadOf(leaf), leaf.Bit, at)
	}
}

// pair notes that a stored byte stands for the byte at a bit of what an access loads or stores.
func (p *placer) pair(stored bytePair, access *exec.Event, bit int, at exec.Point) {
	contacts := p.contactsOf(access)
	checked := slices.ContainsFunc(contacts, func(c contact) bool { return !c.unchecked })
	for _, c := range contacts {
		if c.unchecked && checked {
			continue
		}
		if width := c.field.Width(); !c.lost && c.own>>bit&0xff == 0xff && width > 0 && width%8 == 0 && c.fieldBit(bit)%8 == 0 {
			stored.field, stored.index = c.field, (width-1-c.fieldBit(bit))/8
			if _, known := p.first[stored]; !known {
				p.first[stored], p.order = at, append(p.order, stored)
			}
		}
	}
}
