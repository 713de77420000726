package ir

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// State says what an NF keeps in its maps and globals, and writes them as a spec would. It holds no analysis.
type State struct {
	object     *analyzer.Object
	placements []analyzer.Placement
	origins    map[Filled][]Origin
}

// Layouts is a State that knows only the object's types.
func (n *NF) Layouts() *State { return &State{object: n.Object, origins: n.Origins} }

// State works out what the NF keeps where. With apart it makes a pass of its own, since a question may hold the Model.
func (n *NF) State(ctx context.Context, apart bool) (*State, error) {
	s := n.Layouts()
	if n.Unfilled == nil {
		return s, nil
	}
	if known := n.Unfilled.Placements.Load(); known != nil {
		s.placements = *known
		return s, nil
	}
	model := n.Unfilled.BuildOrFail
	if n.Unfilled == n.Analysis && !apart {
		model = n.Model
	}
	m, err := model(ctx)
	if err == nil {
		s.placements, err = m.Placements(ctx)
	}
	if err == nil {
		n.Unfilled.Placements.Store(&s.placements)
	}
	return s, err
}

// ShapeOf describes the map of a Holder, or returns nil.
func (s *State) ShapeOf(h analyzer.Holder) *analyzer.Shape {
	if s.object == nil {
		return nil
	}
	shape := s.object.Shape(h.Map)
	if shape != nil && h.Inner {
		return shape.Inner
	}
	return shape
}

// Printer writes the bytes of a Holder. Its Type is nil if the NF has no such map or global.
func (s *State) Printer(h analyzer.Holder) (p analyzer.Printer) {
	switch shape := s.ShapeOf(h); {
	case h.Global != "" && s.object != nil:
		p.Type = s.object.GlobalLayout(h.Global)
	case shape != nil && h.Key:
		p.Type = shape.Key
	case shape != nil:
		p.Type = shape.Value
	}
	for _, placed := range s.placements {
		if placed.Holder == h && placed.Field != "" {
			p.Roles = append(p.Roles, placed.Role)
		}
	}
	return p
}

// Placed lists the widest fields that the program keeps from the first byte of a member on.
func (s *State) Placed(h analyzer.Holder, m analyzer.Member) (all []analyzer.Placement) {
	widest, last := 0, 0
	for _, p := range s.placements {
		if p.Holder != h || p.Field == "" || m.Bits > 0 || 8*p.Offset < m.Offset || 8*(p.Offset+p.Size) > m.Offset+m.Width() {
			continue
		}
		last = max(last, p.Offset)
		if 8*p.Offset == m.Offset {
			all, widest = append(all, p), max(widest, p.Size)
		}
	}
	// A member that has a second field behind the first is neither.
	return slices.DeleteFunc(all, func(p analyzer.Placement) bool { return p.Size < widest || p.Offset+p.Size <= last })
}

// constant writes what all keys have in a member, or else `_`.
func (s *State) constant(h analyzer.Holder, m analyzer.Member) string {
	printer := s.Printer(h)
	data, known := make([]byte, printer.Type.Size), 0
	for _, p := range s.placements {
		if p.Holder == h && p.Field == "" && m.Overlaps(analyzer.Member{Offset: 8 * p.Offset, Bits: 8}) {
			data[p.Offset], known = p.Constant, known+8
		}
	}
	if known < m.Width() {
		return rest
	}
	return printer.Atom(m, data)
}

// operandOf is how a spec writes a field so that it has the bytes that the program keeps.
func operandOf(p analyzer.Placement) string {
	if p.Wire == p.Header || p.Size != 2 && p.Size != 4 {
		return p.Field
	} else if p.Wire {
		return fmt.Sprintf("%s(%s)", conversion("hton", 8*p.Size), p.Field)
	}
	return fmt.Sprintf("%s(%s)", conversion("ntoh", 8*p.Size), p.Field)
}

// OrderOf names a byte order.
func OrderOf(wire bool) string {
	if wire {
		return "network order"
	}
	return "host order"
}

// MemberInfo describes a member of a key, a value or a global.
type MemberInfo struct {
	analyzer.Member
	// Fields is what the program keeps there, as a spec writes it, and Holds says so in words.
	Fields []string
	Holds  string
}

// maxFields is how many fields are named for one member.
const maxFields = 4

// Describe says what the program keeps in one member.
func (s *State) Describe(h analyzer.Holder, m analyzer.Member) MemberInfo {
	info, placed := MemberInfo{Member: m}, s.Placed(h, m)
	var words []string
	for _, wire := range []bool{true, false} {
		var names []string
		for _, p := range placed {
			if p.Wire == wire && !slices.Contains(names, p.Field) && len(names) < maxFields {
				names, info.Fields = append(names, p.Field), append(info.Fields, operandOf(p))
			}
		}
		if names != nil && placed[0].Size == 1 {
			words = append(words, diag.ListOf(names, "or"))
		} else if names != nil {
			words = append(words, diag.ListOf(names, "or")+" in "+OrderOf(wire))
		}
	}
	info.Holds = strings.Join(words, "; ")
	return info
}

// Members lists the members of a Holder that are written as one value each.
func (s *State) Members(h analyzer.Holder) (all []MemberInfo) {
	if p := s.Printer(h); p.Type != nil {
		for _, m := range p.Atoms(nil) {
			all = append(all, s.Describe(h, m))
		}
	}
	return all
}

// maxKeyMembers is how many members of a key are written out.
const maxKeyMembers = 16

// Keys writes the keys that the program makes of the packet for a map, with `_` for what comes from elsewhere.
// A program that has IPv4 and IPv6 addresses in one place gets a key for each.
func (s *State) Keys(h analyzer.Holder) (keys []string) {
	isAddress := func(p analyzer.Placement) bool { return p.Holder == h && p.Address }
	for _, other := range []int{16, 4} {
		family := *s
		family.placements = slices.DeleteFunc(slices.Clone(s.placements), func(p analyzer.Placement) bool { return p.Address && p.Size == other })
		if slices.ContainsFunc(s.placements, isAddress) && !slices.ContainsFunc(family.placements, isAddress) {
			continue
		}
		for _, key := range family.keys(h) {
			if !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func (s *State) keys(h analyzer.Holder) []string {
	shape, members := s.ShapeOf(h), s.Members(h)
	if shape == nil || !shape.HasEntries || !slices.ContainsFunc(members, func(m MemberInfo) bool { return m.Fields != nil }) {
		return nil
	}
	if shape.IsTrie {
		members = slices.DeleteFunc(members, func(m MemberInfo) bool { return m.Offset < lengthWidth })
	}
	if len(members) == 1 && (members[0].Name == "" || shape.IsTrie) {
		return members[0].Fields
	}
	var parts []string
	for _, m := range members[:min(len(members), maxKeyMembers)] {
		parts = append(parts, m.Name+": "+append(m.Fields, s.constant(h, m.Member))[0])
	}
	if len(members) > maxKeyMembers {
		parts = append(parts, "_: 0")
	}
	return []string{strings.Join(parts, ", ")}
}

// SpellMap writes the name of a map so that it is taken for nothing else in front of a key.
func SpellMap(table *analyzer.Table, name string) string {
	if _, taken := table.Protocol(name); taken || name == "packet" || name == "payload" {
		return MapPrefix + name
	}
	return name
}

// States is those of the NFs in a counterexample.
type States []*State

// printer is that of the first NF whose Holder has that size.
func (all States) printer(h analyzer.Holder, size int) (analyzer.Printer, *State) {
	found, owner := analyzer.Printer{Type: &analyzer.Layout{Size: size}}, (*State)(nil)
	for _, s := range all {
		if p := s.Printer(h); p.Type != nil && p.Type.Size == size {
			if owner == nil {
				found.Type, owner = p.Type, s
			}
			found.Roles = append(found.Roles, p.Roles...)
		}
	}
	return found, owner
}

// Entry writes the place of an entry: "routes[10.0.0.0/8]".
func (all States) Entry(name string, outer, key []byte) string {
	text, h := name, analyzer.Holder{Map: name, Key: true}
	for _, key := range [][]byte{outer, key} {
		if key == nil {
			continue
		}
		if p, s := all.printer(h, len(key)); s != nil && s.ShapeOf(h).IsTrie {
			text += "[" + p.Prefix(key) + "]"
		} else {
			text += "[" + p.Key(key) + "]"
		}
		h.Inner = true
	}
	return text
}

// Value writes the bytes of a map's value or of a global.
func (all States) Value(h analyzer.Holder, data []byte) string {
	p, _ := all.printer(h, len(data))
	return p.Value(data)
}

// Origin says which clause or which entry of a dump gave e, or nothing.
func (all States) Origin(e analyzer.MapEntry) string {
	for _, s := range all {
		if origins := s.origins[Filled{e.Map, string(e.Outer)}]; e.Given && e.Part < len(origins) {
			if at := origins[e.Part]; at.File != "" {
				return fmt.Sprintf("entry %d of %s", e.Ordinal+1, at.File)
			}
			return origins[e.Part].Place()
		}
	}
	return ""
}
