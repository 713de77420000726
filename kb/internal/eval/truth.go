package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// truth is true, false or unknown or else, inside somePath, a claim about the run.
type truth struct {
	level     analyzer.Truth // Unknown if it is a claim
	unchecked bool
	claim     analyzer.Claim
	reason    *diag.Reason // why it is Unknown
}

func (t truth) onRun() bool { return t.claim != analyzer.Claim{} }

var (
	yes = truth{level: analyzer.True}
	no  = truth{level: analyzer.False}

	unseenValue = diag.Reason{Doubt: analyzer.Doubt{What: "a variable stands for something that could not be seen"}}
)

func unknown(why *diag.Reason) truth { return truth{level: analyzer.Unknown, reason: why} }

func claimed(c analyzer.Claim) truth {
	if c == (analyzer.Claim{}) {
		return no
	}
	return truth{level: analyzer.Unknown, claim: c}
}

func (e *engine) claimOf(t truth) analyzer.Claim {
	switch {
	case t.onRun():
		return t.claim
	case t.level == analyzer.Unknown:
		return e.run.model.Constant(t.level, &t.reason.Doubt)
	}
	return e.run.model.Constant(t.level, nil)
}

func (e *engine) and(a, b truth) truth {
	result := a
	switch {
	case b.level < a.level:
		result = b
	case a.level == b.level && (a.onRun() || b.onRun()):
		result = claimed(e.run.model.And(e.claimOf(a), e.claimOf(b)))
	}
	result.unchecked = a.unchecked || b.unchecked
	return result
}

func (e *engine) or(a, b truth) truth {
	switch {
	case b.level > a.level:
		return b
	case b.level < a.level:
		return a
	}
	result := a
	if a.onRun() || b.onRun() {
		result = claimed(e.run.model.Or(e.claimOf(a), e.claimOf(b)))
	}
	result.unchecked = a.unchecked && b.unchecked
	return result
}

func (e *engine) not(t truth) truth {
	if t.onRun() {
		return claimed(e.run.model.Not(t.claim))
	}
	return truth{level: analyzer.True - t.level, reason: t.reason}
}

// ask decides whether some run satisfies a claim.
func (e *engine) ask(n *ir.NF, m *analyzer.Model, c analyzer.Claim) truth {
	if c == (analyzer.Claim{}) {
		return no
	}
	return e.askAll(n, m, []analyzer.Claim{c})[0]
}

// askAll is ask for the rows of one table, which one run may settle together.
func (e *engine) askAll(n *ir.NF, m *analyzer.Model, claims []analyzer.Claim) []truth {
	return e.askWithin(n, m, claims, e.budget)
}

func (e *engine) askWithin(n *ir.NF, m *analyzer.Model, claims []analyzer.Claim, budget int) []truth {
	truths := make([]truth, len(claims))
	answers, err := m.AskAll(e.ctx, claims, budget)
	if err != nil {
		e.stop(err)
	}
	for i, answer := range answers {
		switch {
		case answer.Truth != analyzer.Unknown:
			truths[i] = truth{level: answer.Truth}
		case answer.Doubt == nil:
			truths[i] = unknown(&diag.Reason{NF: n.Name, Doubt: unseenValue.Doubt})
		default:
			truths[i] = unknown(&diag.Reason{NF: n.Name, Doubt: *summary.OfShare(answer.Doubt, budget, e.budget)})
		}
	}
	return truths
}
