package eval

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// Notes lists the members of c that end it early for some packets, and a last member whose verdict falls through.
func (s *Evaluator) Notes(ctx context.Context, c *ir.Chain) ([]Hazard, error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer s.release(e)
	if err := analyzeMembers(ctx, c); err != nil {
		return nil, err
	}
	var notes []Hazard
	for i := range c.Members {
		find := e.bypass
		if i == len(c.Members)-1 {
			find = e.fallThrough
		}
		if note, ok := find(ir.Place{Chain: c, Index: i}); ok {
			notes = append(notes, note)
		}
	}
	return notes, e.err
}

// bypass tells of the packets with which a member ends its chain. If it ends it for all, that is a hazard and no note.
func (e *engine) bypass(at ir.Place) (Hazard, bool) {
	c, n := at.Chain, at.Chain.Members[at.Index]
	m := e.runOf(c.Whole).model
	if next, _ := e.reaches(ir.Place{Chain: c, Index: at.Index + 1}, nil, true); m == nil || next.level == analyzer.False {
		return Hazard{}, false
	}
	later := diag.NamesOf(c.Members[at.Index+1:], func(n *ir.NF) string { return n.Name })
	note := Hazard{Kind: Bypassed, A: n.Name, B: later[0]}
	var verdicts []string
	for _, group := range e.verdictsOf(m) {
		claim := summary.AnyOf(m, slices.DeleteFunc(group.facts, func(f analyzer.Fact) bool { return f.Member != at.Index }))
		if e.ask(n, m, claim).level != analyzer.True {
			continue
		}
		verdicts = append(verdicts, verdictText(group.name))
		evidence := Evidence{NF: n.Name, Message: "returns " + verdictText(group.name)}
		if run := e.example(m, claim); run != nil {
			note.Example = cmp.Or(note.Example, run.Summary)
			if len(run.Runs) > 0 {
				evidence.Site = &run.Runs[len(run.Runs)-1].Exit
			}
		}
		note.Evidence = append(note.Evidence, evidence)
	}
	note.Message = fmt.Sprintf("some packets never reach %s: %s takes them with %s", diag.ListOf(later, "or"), n.Name, diag.ListOf(verdicts, "or"))
	return note, len(verdicts) > 0
}

// fallThrough tells of the packets that the last member lets go on, though nothing follows it.
// XDP_PASS that becomes XDP_PASS is not worth a word.
func (e *engine) fallThrough(at ir.Place) (Hazard, bool) {
	c, n := at.Chain, at.Chain.Members[at.Index]
	if n.External || slices.Equal(c.ProceedAfter(n), []string{"XDP_PASS"}) {
		return Hazard{}, false
	}
	m, _ := e.chainModel(ir.Place{Chain: c, Index: len(c.Members)})
	if m == nil {
		return Hazard{}, false
	}
	claim := e.matches(m, analyzer.Pattern{Kind: analyzer.Reaches, Value: &analyzer.Value{Lo: uint64(len(c.Members))}}).Any
	if e.ask(n, m, claim).level != analyzer.True {
		return Hazard{}, false
	}
	note := Hazard{Kind: FallsThrough, A: n.Name, B: n.Name,
		Message: fmt.Sprintf("%s is last, but lets some packets go on; the chain then ends with %s, and they pass", n.Name, c.Otherwise())}
	if run := e.example(m, claim); run != nil {
		note.Example, note.Evidence = run.Summary, []Evidence{{NF: n.Name, Message: "returns " + run.Verdict, Site: &run.Exit}}
	}
	return note, true
}

// verdictGroup is the facts about one verdict.
type verdictGroup struct {
	name  string
	facts []analyzer.Fact
}

// verdictsOf lists the verdicts that a Model may have, by name.
func (e *engine) verdictsOf(m *analyzer.Model) (groups []verdictGroup) {
	byName := map[string][]analyzer.Fact{}
	for _, f := range e.matches(m, analyzer.Pattern{Kind: analyzer.Returns}).Facts {
		byName[f.Name] = append(byName[f.Name], f)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		groups = append(groups, verdictGroup{name, byName[name]})
	}
	return groups
}

// example finds a run that satisfies a claim, or nil.
func (e *engine) example(m *analyzer.Model, claim analyzer.Claim) *analyzer.Run {
	run, err := m.Witness(e.ctx, claim, e.budget)
	e.stop(err)
	return run
}
