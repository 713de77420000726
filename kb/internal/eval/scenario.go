package eval

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

func (e *engine) newStory(nfs []*ir.NF, steps []ir.Step, compared bool) *story {
	s := &story{compared: compared, scenario: analyzer.NewScenario(e.Table)}
	paths := make([]analyzer.Chain, len(nfs))
	for i, n := range nfs {
		loaded := nfs
		if compared {
			loaded = nfs[i : i+1]
		}
		if paths[i], s.why = e.pathOf(n, programsOf(loaded)); s.why != nil {
			return s
		}
	}
	if !compared {
		if s.conflict = e.conflictingStart(nfs); s.conflict != nil {
			s.why = &diag.Reason{Doubt: analyzer.Doubt{What: s.conflict.Message}}
			return s
		}
	}
	var between []analyzer.Stage
	if slices.ContainsFunc(steps, func(step ir.Step) bool { return step.Later }) {
		if s.between, s.why = e.programsBetween(nfs); s.why == nil {
			between, s.why = e.stagesOf(nil, s.between, "", programsOf(nfs))
		}
		if s.why != nil {
			return s
		}
	}
	models := make([]*analyzer.Model, len(nfs))
	var err error
	for i := 0; i < len(nfs) && err == nil; i++ {
		switch {
		case compared && i == 0:
			models[0], models[1], err = s.scenario.Compare(e.ctx, paths[0], paths[1])
		case compared:
		case steps[i].Later:
			models[i], err = s.scenario.Later(e.ctx, paths[i], between)
		default:
			models[i], err = s.scenario.Then(e.ctx, paths[i])
		}
	}
	if err != nil {
		e.stop(e.ctx.Err())
		s.why = &diag.Reason{Doubt: analyzer.Doubt{What: fmt.Sprintf("the runs cannot be analyzed together: %v", err), Fix: "ask about fewer or smaller programs"}}
		return s
	}
	for i, m := range models {
		s.runs = append(s.runs, &runScope{nf: nfs[i], model: m, story: s})
	}
	return s
}
