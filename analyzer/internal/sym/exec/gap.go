package exec

import (
	"fmt"

	"yaksha/analyzer/internal/logic/term"
)

// A Gap is where the pass gives up exactness. What comes out of one is a forgotten variable: the solver may give it any
// value, and a claim whose truth rests on that value is unknown. A variable from anyValue is free too, but stands for a real
// choice of the kernel's, so a counterexample may rest on it.

// gap opens a Gap at the present instruction. What and fix complete the sentences "the program …" and "to settle it, …".
func (m *recorder) gap(s *state, reach Reach, what, fix string) *Gap {
	g := &Gap{Point: m.point(s), Reach: reach, What: what, Fix: fix, Index: len(m.Gaps), Pass: &m.Pass}
	m.Gaps = append(m.Gaps, g)
	return g
}

// valueGap is a Gap that hides no events. It matters only to a claim that depends on a value which it leaves forgotten.
func (m *recorder) valueGap(what, fix string) *Gap {
	return m.gap(&state{path: m.guards.Root}, 0, what, fix)
}

// forgotten is a new variable for a value that the analyzer lost at g.
func (m *recorder) forgotten(g *Gap, width int) term.Term {
	return m.b.NewVar(term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: g})})
}

// Forgotten is like forgotten, but gives the same variable each time.
func (m *recorder) Forgotten(g *Gap, width int) term.Term {
	return m.b.NamedVar(fmt.Sprintf("gap %d %d %d", g.Pass.serial, g.Index, width), term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: g})})
}

// Unchosen is a forgotten value that no instruction makes.
func (m *recorder) Unchosen(width int, what, fix string) term.Term {
	return m.forgotten(&Gap{Point: Point{Path: m.guards.Root}, What: what, Fix: fix}, width)
}

// flowInto notes that what comes out of g may be made from the values.
// A Gap that may do anything needs no such list, since every flow through it is unknown.
func (m *recorder) flowInto(g *Gap, values ...Value) {
	for _, v := range values {
		if v.From != 0 && g.Reach != anything {
			e := m.inputsOf(g)
			e.Through = m.b.Mix(64, e.Through, v.From)
		}
	}
}

// inputsOf is the Lost event whose marker stands for everything that flows into g.
func (m *recorder) inputsOf(g *Gap) *Event {
	if g.inputs == nil {
		g.inputs = lostAt(g)
		m.mark(g.inputs, m.number(0))
	}
	return g.inputs
}

func lostAt(g *Gap) *Event { return &Event{Kind: Lost, Point: Point{g.Site, g.Path, g}} }

// outputOf gives t the provenance of everything that flows into g.
func (m *recorder) outputOf(g *Gap, t term.Term) Value {
	if g.inputs == nil {
		return Value{Term: t}
	}
	return m.madeFrom(t, g.inputs.Value)
}

// lostArray numbers a new array of forgotten bytes. Such numbers are negative.
func (m *recorder) lostArray(g *Gap) int32 {
	m.lostRows = append(m.lostRows, g)
	return -int32(len(m.lostRows))
}

func (m *recorder) lostRow(g *Gap) int32 { return m.b.NewRow(m.lostArray(g), nil, term.Forgotten) }

// cellOf is a byte of a row, which may be a forgotten one.
func (m *recorder) cellOf(row int32, offset term.Term) Value {
	t := m.b.Select(row, offset, 8)
	if array := m.b.Row(row).Array; array < 0 {
		return m.outputOf(m.lostRows[-1-array], t)
	}
	return Value{Term: t}
}

// unusualRuns picks, among the runs of s on which cond is true, those on which the kernel does something that
// the interpreter does not, and returns a Gap for them. The Gap is nil if cond is never true.
//
// Each run is free to be one of them. A counterexample is found among the others, but a proof must cover all.
func (m *recorder) unusualRuns(s *state, cond term.Term, what, fix string) (runs term.Term, g *Gap) {
	if m.guards.Decide(s.path, cond) == term.False {
		return term.False, nil
	}
	runs = m.b.And(cond, m.anyValue(1))
	m.within(s, runs, func() { g = m.gap(s, 0, what, fix) })
	return runs, g
}

// unusual is unknown on the runs that unusualRuns picks, and false on the rest.
func (m *recorder) unusual(s *state, cond term.Term, what, fix string) term.Term {
	runs, g := m.unusualRuns(s, cond, what, fix)
	if g == nil {
		return term.False
	}
	return m.b.And(runs, m.forgotten(g, 1))
}

func (m *recorder) tooLong(s *state, e *extent) *Gap {
	return m.gap(s, 0, fmt.Sprintf("hands a helper a buffer of which only the first %d bytes are followed", e.end),
		fmt.Sprintf("use a constant size of at most %d bytes", maxFollowed))
}
