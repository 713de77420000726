package eval

import (
	"fmt"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

func (e *engine) newStory(nfs []*ir.NF, steps []ir.Step, compared bool) *story {
	s := &story{compared: compared, scenario: analyzer.NewScenario(e.Table)}
	paths := make([]analyzer.Chain, len(nfs))
	for i, n := range nfs {
		if paths[i], s.why = e.pathOf(n); s.why != nil {
			return s
		}
	}
	var models []*analyzer.Model
	for i, path := range paths {
		if compared || steps[i].Later {
			s.why = &diag.Reason{Doubt: analyzer.Doubt{What: "it cannot be analyzed"}}
			return s
		}
		m, err := s.scenario.Then(e.ctx, path)
		if err != nil {
			e.stop(e.ctx.Err())
			s.why = &diag.Reason{Doubt: analyzer.Doubt{What: fmt.Sprintf("the runs cannot be analyzed together: %v", err), Fix: "write fewer steps"}}
			return s
		}
		models = append(models, m)
	}
	for i, m := range models {
		s.runs = append(s.runs, &runScope{nf: nfs[i], model: m, story: s})
	}
	return s
}

func canCompare(a, b *ir.NF) bool {
	return a.Hook != ir.HookOther && b.Hook != ir.HookOther && (a.Hook == b.Hook || a.Hook == "" || b.Hook == "")
}
