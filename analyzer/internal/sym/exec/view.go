package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// View reads the maps of a World as a stage would find them on the CPU of an Input. It runs nothing.
type View struct {
	m      *Machine
	values map[int32]*region // by row
}

// Element is a key of a map. For an inner map, Key starts with the key in Map, of which there are Outer terms.
type Element struct {
	Map   *object.Map
	Outer int
	Key   []term.Term
}

type viewKey struct {
	input *Input
	world *World
	stage *Stage
}

// View looks at w.
func (sp *Space) View(in *Input, w *World, stage *Stage) *View {
	key := viewKey{in, w, stage}
	if sp.views[key] == nil {
		sp.views[key] = &View{sp.New(in, w), map[int32]*region{}}
		sp.views[key].m.stage = stage
	}
	return sp.views[key]
}

func (v *View) rowOf(e Element) (*backing, int32) {
	st := v.m.handle(e.Map).backing
	if e.Outer > 0 {
		st = v.m.innerMap(st, make([]Value, e.Outer)).backing
	}
	return st, v.m.keyRow(st, e.Key)
}

// Byte is a byte of the value that a lookup of an element finds, at a 32-bit offset.
func (v *View) Byte(e Element, offset term.Term) term.Term {
	st, row := v.rowOf(e)
	if v.values[row] == nil {
		r := region{kind: valueRegion, backing: st}
		r.row, r.givenRow = v.m.valueRows(st, nil, row)
		v.values[row] = v.m.newRegion(r)
	}
	return v.m.initial(v.values[row], offset)
}

// Has is true where a lookup finds the element, if its key is one that the map can hold.
func (v *View) Has(e Element) term.Term {
	switch st, row := v.rowOf(e); {
	case st.section() || st.isArray():
		return term.True
	case st.isTrie():
		return v.m.longestMatch(st, nil, row).hit
	default:
		return v.m.present(nil, row)
	}
}

// Finds is true where a lookup finds the element, whatever its key.
func (v *View) Finds(e Element) term.Term {
	st, row := v.rowOf(e)
	if st.section() {
		return term.True
	}
	return v.m.finds(st, nil, row)
}

// HasExactly is Has, but in a trie a shorter prefix does not count.
func (v *View) HasExactly(e Element) term.Term {
	if st, row := v.rowOf(e); st.isTrie() {
		return v.m.hasPrefix(st, nil, row)
	}
	return v.Has(e)
}

// Shortfall is by how much the prefix that a lookup in a trie finds is shorter than its key.
func (v *View) Shortfall(e Element) term.Term {
	st, row := v.rowOf(e)
	return v.m.b.Extract(v.m.b.Sub(v.m.prefixOf(st, row).Length, v.m.longestMatch(st, nil, row).length), 0, theory.ShortfallWidth)
}

// Cell is a select of a map's array in an Arbitrary World, taken apart so that it can be looked up in other Worlds.
type Cell struct {
	Term term.Term
	Element
	Of     Instance  // Element.Map's
	Offset term.Term // of a byte of the value
	Width  int       // which tells the cells of a row apart; see package theory
	Input  *Input    // whose CPU sees it
	Stage  *Stage
}

// Cells lists the cells of an Arbitrary World that there are terms for.
func (sp *Space) Cells(w *World) (cells []Cell) {
	for t := range term.Term(sp.b.Len()) {
		if cell, ok := sp.CellOf(w, t); ok {
			cells = append(cells, cell)
		}
	}
	return cells
}

// CellOf takes t apart, if it is a cell of that Arbitrary World.
func (sp *Space) CellOf(w *World, t term.Term) (Cell, bool) {
	n := sp.b.Node(t)
	if n.Op != term.OpSelect || sp.b.Row(int32(n.K)).Array < 0 || n.Width == theory.CountWidth {
		return Cell{}, false
	}
	row := sp.b.Row(int32(n.K))
	a := sp.Arrays[row.Array]
	if a.Kind != MapArray || a.World != w.number {
		return Cell{}, false
	}
	a.Instance.Inner = false
	return Cell{t, Element{a.Map, a.Outer, row.Key}, a.Instance, n.A, int(n.Width), sp.inputs[a.Input], sp.owner(a)}, true
}

// owner is the first stage that has the map of an array.
func (sp *Space) owner(a Array) *Stage {
	return sp.stages[slices.IndexFunc(sp.stages, func(st *Stage) bool {
		return slices.Contains(st.Object.Maps, a.Map) && st.InstanceOf(a.Map) == a.Instance
	})]
}

// In is the value of the cell in the World that v looks at.
func (c Cell) In(v *View) term.Term {
	switch c.Width {
	case theory.PresenceWidth:
		return v.Has(c.Element)
	case theory.ShortfallWidth:
		return v.Shortfall(c.Element)
	}
	return v.Byte(c.Element, c.Offset)
}

// Touches lists the maps that the runs of m use, and those that they may change.
func (m *Machine) Touches() (used, changed []*object.Map) {
	for _, spec := range m.stage.Object.Maps {
		if m.backings[m.stage.InstanceOf(spec)] != nil {
			used = append(used, spec)
		}
	}
	return used, m.changedSince(0, 0)
}

// changedSince lists the maps that may be changed by the events and in the gaps from those numbers on.
func (m *recorder) changedSince(events, gaps int) (changed []*object.Map) {
	if slices.ContainsFunc(m.Gaps[gaps:], func(g *Gap) bool { return g.Reach&UsesMaps != 0 }) {
		return m.stage.Object.Maps
	}
	for _, e := range m.Events[events:] {
		if (e.Kind == MapWrite || e.Kind == MapDelete) && !slices.Contains(changed, e.Map) {
			changed = append(changed, e.Map)
		}
	}
	return changed
}
