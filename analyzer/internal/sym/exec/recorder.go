package exec

import (
	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// recorder writes the Pass: it stamps each event, use and Gap with the present instruction and the runs that get there.
type recorder struct {
	Pass

	hook    object.Hook
	stage   *Stage
	units   map[*object.Program]int32
	site    Site  // the present instruction
	loop    *Gap  // the outermost summary that it lies in
	changes int32 // the serial number of the latest change to any Memory
	called  callLog
}

func (m *recorder) unit(p *object.Program) int32 {
	if u, ok := m.units[p]; ok {
		return u
	}
	code, err := p.Code()
	if err != nil {
		panic(Error{err})
	}
	m.units[p] = int32(len(m.Units))
	unit := &Unit{Program: p, Code: code, Graph: flow.New(code)}
	if len(m.Units) > 0 {
		last := m.Units[len(m.Units)-1]
		unit.FirstBlock = last.FirstBlock + len(last.Graph.Blocks)
	}
	m.Units = append(m.Units, unit)
	return m.units[p]
}

func (m *recorder) point(s *state) Point { return Point{m.site, s.path, m.loop} }

func (m *recorder) emit(s *state, e *Event) *Event {
	e.Point = m.point(s)
	m.Events = append(m.Events, e)
	return e
}

// use records that every bit of the values matters here.
func (m *recorder) use(s *state, values ...Value) {
	for _, v := range values {
		if v.From != 0 {
			m.Uses = append(m.Uses, Use{Point: m.point(s), From: v.From})
		}
	}
}

// mayUse records that the values may matter to what g hides.
func (m *recorder) mayUse(s *state, g *Gap, values ...Value) {
	first := len(m.Uses)
	m.use(s, values...)
	for i := first; i < len(m.Uses); i++ {
		m.Uses[i].Unseen = g
	}
}

// mark gives a load its value and its marker.
func (m *recorder) mark(e *Event, t term.Term) Value {
	e.Value = Value{t, m.marker(e, m.b.Width(t))}
	return e.Value
}

// marker is a variable that stands for the result of a load in provenance terms.
func (m *recorder) marker(load *Event, width int) term.Term {
	return m.b.NewVar(term.Var{Width: width, Flags: term.Origin, Tag: m.tag(Variable{Load: load})})
}

// matched is t, or the term that a version with which the run is compared has for it.
func (m *recorder) matched(path *guard.Path, role string, t term.Term) term.Term {
	if m.Match == nil || m.loop != nil {
		return t
	}
	return m.Match(role, path.All, t)
}
