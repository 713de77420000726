package classes

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// stored names the member of a global, or of an entry that the run has found, in which a cell lies.
func (sd *seed) stored(t *trace, leaf term.Term) []*dimension {
	array, ok := sd.arrayOf(leaf)
	if !ok || array.Kind != exec.MapArray || array.Outer > 0 || sd.B.Width(leaf) != 8 {
		return nil
	}
	offset := int(t.run.CellOf(t.e, leaf).Offset)
	if !array.Map.Section {
		found := cond.Stored{Map: array.Map.Name, Keys: []cond.Key{{Found: true}}}
		return sd.member(t, leaf, "map.", "[found]", found, array.Map.Value(), offset)
	}
	for _, x := range sd.Members {
		if x.Stage == nil {
			continue
		}
		for _, g := range x.Stage.Object.Globals {
			if x.Stage.InstanceOf(g.Map) == array.Instance && g.Offset <= offset && offset < g.Offset+g.Size {
				return sd.member(t, leaf, "global.", "", cond.Stored{Global: g.Name}, x.Stage.Object.Layout(g), offset-g.Offset)
			}
		}
	}
	return nil
}

// converters turn a value of some width from the order of the wire into a number.
var converters = map[int]string{16: "ntohs", 32: "ntohl"}

// takenNames are operands of the language, in front of which a map or a global needs its prefix.
var takenNames = []string{"packet", "payload", "time", "cpu", "inner", "out", "prev", "quoted", "map", "global", "found", "var"}

func (sd *seed) member(t *trace, leaf term.Term, prefix, key string, e cond.Stored, typ *layout.Type, offset int) (all []*dimension) {
	name := e.Map + e.Global
	if Spell(name) != name && Spell("a"+name) != "a"+name {
		return nil // it is no identifier, as those of a function's static variables are not
	}
	if _, taken := sd.Schema.Field(name + ".*"); taken || slices.Contains(takenNames, name) || name[0] == '_' {
		name = prefix + name
	}
	byteAt := layout.Member{Name: fmt.Sprintf("u8@%d", offset), Type: layout.Unsigned(1), Offset: 8 * offset}
	var members []layout.Member
	typ.Whole().Walk(layout.MaxLeaves, func(m layout.Member) bool {
		if m.Overlaps(byteAt) && m.IsLeaf() && m.Width() <= 64 {
			members = append(members, m)
		}
		return m.Overlaps(byteAt)
	})
	if len(members) == 0 {
		members = []layout.Member{byteAt}
	}
	for i, m := range members {
		if i > 0 && m.Overlaps(members[0]) { // another arm of a union
			continue
		}
		text := name + key
		if m.Name != "" && m.Name[0] != '[' {
			text += "."
		}
		text += m.Name
		e.Offset, e.Width = m.Offset, m.Width()
		if m.Type.BigEndian && m.Bits == 0 && e.Width <= 32 {
			all = append(all, sd.number(dimension{
				rank: stateRank, name: converters[e.Width] + "(" + text + ")", about: text, expr: cond.Swapped{X: e, Width: e.Width}, width: e.Width,
			}))
			continue
		} else if m.Type.BigEndian {
			continue
		}
		d := sd.number(dimension{rank: stateRank, name: text, about: text, expr: e, width: e.Width})
		// A flag is tested by itself, and the rest of its word is of no interest.
		mask := t.demanded[leaf]
		all = append(all, sd.masked(d, mask<<max(8*offset-m.Offset, 0), m.Bits == 0 && mask != 0xff))
	}
	return all
}

// isGiven reports whether a leaf is a cell of contents that a spec gives, and so follows from its key.
func (s *search) isGiven(leaf term.Term) bool {
	array, ok := s.arrayOf(leaf)
	return ok && array.Kind == exec.OtherArray && s.Passes.Theory.Governs(s.B.Row(int32(s.B.Node(leaf).K)).Array)
}
