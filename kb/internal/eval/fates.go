package eval

import (
	"context"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// Fate is something that becomes of some packets once a chain has one more member, and did not before.
type Fate struct {
	Before, After string // the chain's verdicts
	Rewritten     bool   // they are forwarded either way, but leave with other bytes or another context
	Message       string // "some packets that got XDP_PASS get XDP_DROP"
	Example       string // such a packet, or empty
	Unsure        bool   // it was neither found nor ruled out
}

// Fates compares c with what it would be without its member at index. It is empty if that changes nothing for any packet.
func (s *Evaluator) Fates(ctx context.Context, c *ir.Chain, index int) ([]Fate, error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer s.release(e)
	without := *c
	without.Members = slices.Delete(slices.Clone(c.Members), index, index+1)
	without.Whole = &ir.NF{Name: c.Name, Hook: c.Hook, Chain: &without}
	pair := e.pairOf(without.Whole, c.Whole)
	if pair.why != nil {
		return []Fate{{Unsure: true, Message: "it cannot be told which packets change their fate: " + pair.why.What}}, e.err
	}
	m := pair.runs[0].model
	var fates []Fate
	add := func(f Fate, claim analyzer.Claim) {
		switch e.ask(c.Whole, m, claim).level {
		case analyzer.False:
			return
		case analyzer.Unknown:
			f.Unsure = true
		default:
			if run := e.example(m, claim); run != nil {
				f.Example = run.Summary
			}
		}
		fates = append(fates, f)
	}
	verdict := pair.scenario.Differs("verdict")
	switch t := e.ask(c.Whole, m, verdict); t.level {
	case analyzer.False:
	case analyzer.Unknown:
		fates = append(fates, Fate{Unsure: true, Message: "some packets may get another verdict: " + t.reason.What})
	default:
		for _, before := range e.verdictsOf(m) {
			for _, after := range e.verdictsOf(pair.runs[1].model) {
				f := Fate{Before: before.name, After: after.name}
				f.Message = "some packets that got " + verdictText(f.Before)
				if f.Before == f.After {
					f.Message += " go elsewhere"
				} else {
					f.Message += " get " + verdictText(f.After)
				}
				add(f, m.And(verdict, summary.AnyOf(m, before.facts), summary.AnyOf(m, after.facts)))
			}
		}
	}
	add(Fate{Rewritten: true, Message: "some packets leave with other contents"}, pair.scenario.Differs("packet"))
	return fates, e.err
}
