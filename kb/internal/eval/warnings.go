package eval

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// warnings tells of claims that are true only because what they speak of cannot happen.
func (e *engine) warnings(st ir.Statement, result Result) (found []diag.Diagnostic) {
	for g, v := range e.vacuous {
		if v.happens || g.Required {
			continue
		}
		d := diag.Diagnostic{Location: v.clause.Unit.At(g.Left.Span), Warning: true, Code: "vacuous",
			Message: "this `=>` is vacuous: its left side never happens, so it holds whatever its right side says"}
		if v.clause != st.Clause {
			d.Location, d.Message = st.Location, "the `=>` at "+d.Place()+" is vacuous here: its left side never happens"
		}
		found = append(found, d)
	}
	slices.SortFunc(found, func(a, b diag.Diagnostic) int { return strings.Compare(a.Message, b.Message) })
	if result.Verdict == Holds {
		found = append(found, e.somePacketWarnings(st, st.Clause.Body)...)
	}
	if result.Verdict != Holds || result.Certainty != Proved || len(found) > 0 {
		return found
	}
	st.Clause.Body.Walk(func(g *ir.Goal) {
		if g.Conds != nil && e.neverMet(g) {
			message := "no packet meets this condition, so the claim says nothing"
			if len(g.Conds.Parts) > 1 {
				message = "no packet meets all these conditions; for one or the other, join them with `;`"
			}
			found = append(found, diag.Diagnostic{Location: st.Clause.Unit.At(g.Conds.Span), Warning: true, Code: "impossible-conditions", Message: message})
		}
	})
	return found
}

// neverMet reports whether no arriving packet meets the conditions of g.
func (e *engine) neverMet(g *ir.Goal) bool {
	if g.Args[0].Value == nil || !g.Conds.OnArrival() {
		return false
	}
	run := e.runOf(g.Args[0].Value.NF)
	if run.model == nil {
		return false
	}
	met := e.meets(run.nf, run.model, g.Conds, e.valueOf)
	return !e.plainlyMet(run.model, met) && e.ask(run.nf, run.model, met).level == analyzer.False
}

// sampler looks for the packets that meet the conditions of neighbouring statements, which mostly speak of the same headers.
type sampler struct {
	*analyzer.Inquiry
	model *analyzer.Model
	asked int
}

// plainlyMet reports whether a run is soon found that satisfies c. It gains from earlier statements. That changes no
// warning, since only a proof that there is no run gives one.
func (e *engine) plainlyMet(m *analyzer.Model, c analyzer.Claim) bool {
	const questions, budget = 32, 100 // of one Inquiry, which grows slower with each; of one question
	if e.sampler.model != m || e.sampler.asked == questions {
		e.sampler = sampler{Inquiry: m.Inquire(), model: m}
	}
	e.sampler.asked++
	answers, err := e.sampler.AskAll(e.ctx, []analyzer.Claim{c}, budget)
	return err == nil && answers[0].Truth == analyzer.True
}

// loaderWarnings tells of verdicts that cls_bpf does not know, and so takes for TC_ACT_UNSPEC.
func (e *engine) loaderWarnings() (found []diag.Diagnostic) {
	known := []string{"TC_ACT_OK", "TC_ACT_SHOT", "TC_ACT_STOLEN", "TC_ACT_TRAP", "TC_ACT_REDIRECT"}
	for _, c := range e.Chains {
		for i := 0; c.Via == "tc" && c.ByDefault && i < len(c.Members)-1; i++ {
			run := e.runOf(c.Members[i])
			if run.model == nil {
				continue
			}
			for _, f := range e.matches(run.model, analyzer.Pattern{Kind: analyzer.Returns}).Facts {
				if !slices.Contains(known, f.Name) && !slices.Contains(c.Proceed, f.Name) && e.ask(run.nf, run.model, f.When).level == analyzer.True {
					found = append(found, diag.Diagnostic{Location: c.Declared, Warning: true, Code: "loader-verdict", Message: fmt.Sprintf(
						"%s can return %s, after which the kernel's cls_bpf runs the next filter; list the verdicts with `proceed on`", run.nf.Name, verdictText(f.Name))})
					break
				}
			}
		}
	}
	return found
}

func verdictText(name string) string {
	if ir.VerdictHook(name) == "" {
		return "a value that is no verdict"
	}
	return name
}
