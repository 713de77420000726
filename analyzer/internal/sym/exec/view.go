package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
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

// View looks at w.
func (sp *Space) View(in *Input, w *World, stage *Stage) *View {
	m := sp.New(in, w)
	m.stage = stage
	return &View{m, map[int32]*region{}}
}

func (v *View) value(e Element) *region {
	st := v.m.handle(e.Map).store
	if e.Outer > 0 {
		st = v.m.innerMap(st, make([]Value, e.Outer)).store
	}
	row := v.m.b.NewRow(st.array, e.Key, 0)
	if v.values[row] == nil {
		v.values[row] = v.m.newRegion(region{kind: valueRegion, store: st, row: row})
	}
	return v.values[row]
}

// Byte is a byte of an element's value, at a 32-bit offset.
func (v *View) Byte(e Element, offset term.Term) term.Term { return v.m.initial(v.value(e), offset) }

// Has is true where the map has the element, if its key is one that the map can hold.
func (v *View) Has(e Element) term.Term {
	r := v.value(e)
	if r.store.section() || r.store.isArray() {
		return term.True
	}
	return v.m.present(nil, r.row)
}

// Cell is a select of a map's array in an Arbitrary World, taken apart so that it can be looked up in other Worlds.
type Cell struct {
	Term term.Term
	Element
	Offset term.Term // False for the cell that says whether the key is there
	Input  *Input    // whose CPU sees it
	Stage  *Stage
}

// Cells lists the cells of an Arbitrary World that there are terms for.
func (sp *Space) Cells(w *World) (cells []Cell) {
	for t := range term.Term(sp.b.Len()) {
		n := sp.b.Node(t)
		if n.Op != term.OpSelect || sp.b.Row(int32(n.K)).Array < 0 {
			continue
		}
		row := sp.b.Row(int32(n.K))
		if a := sp.Arrays[row.Array]; a.Kind == MapArray && a.World == w.number {
			cell := Cell{Term: t, Element: Element{a.Map, a.Outer, row.Key}, Input: sp.inputs[a.Input], Stage: sp.owner(a)}
			if n.Width > 1 {
				cell.Offset = n.A
			}
			cells = append(cells, cell)
		}
	}
	return cells
}

// owner is the first stage that has the map of an array.
func (sp *Space) owner(a Array) *Stage {
	a.Instance.Inner = false
	return sp.stages[slices.IndexFunc(sp.stages, func(st *Stage) bool {
		return slices.Contains(st.Object.Maps, a.Map) && st.InstanceOf(a.Map) == a.Instance
	})]
}

// In is the value of the cell in the World that v looks at.
func (c Cell) In(v *View) term.Term {
	if c.Offset == term.False {
		return v.Has(c.Element)
	}
	return v.Byte(c.Element, c.Offset)
}
