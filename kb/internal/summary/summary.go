package summary

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"yaksha/analyzer"
)

// Summary lists what an NF does, each list sorted by name. It must not be changed.
type Summary struct {
	Protocols, Reads, Updates      []Use
	Lookups, MapWrites, MapDeletes []Use
	Helpers, Verdicts              []Use
	Doubts                         []analyzer.Doubt // why the lists may be incomplete
	Solved                         bool             // false for a sketch

	budget int
}

// Use is a name that an NF uses. The Name of an access that cannot be placed is "*".
type Use struct {
	Name              string
	Sites             []analyzer.Site // in program order, but for one that a run was found to reach, which is first; none if external
	Unsure, Unchecked bool            // as in a Row
	Mask              uint64          // the bits that an external NF declares; 0 for a whole field
}

// Of summarizes a program, which may or may not see packets. Unless it is to decide, it does not ask the solver.
func Of(ctx context.Context, m *analyzer.Model, packets, decide bool, budget int) (*Summary, error) {
	s := &Summary{Solved: decide, budget: budget}
	z := &summarizer{Summary: s, ctx: ctx, model: m, inquiry: m.Inquire(), decide: decide}
	if packets {
		s.Protocols, s.Verdicts = z.uses(analyzer.Accesses), z.uses(analyzer.Returns)
		s.Reads, s.Updates = z.uses(analyzer.Reads), z.uses(analyzer.Updates)
	}
	s.Lookups, s.MapWrites, s.MapDeletes = z.uses(analyzer.Lookup), z.uses(analyzer.MapWrite), z.uses(analyzer.MapDelete)
	s.Helpers = z.uses(analyzer.Calls)
	if z.err != nil {
		return nil, z.err
	}
	if !decide {
		s.Doubts = m.Doubts()
	}
	return s, nil
}

// MadeWith reports whether the solver had that budget when s was made.
func MadeWith(s *Summary, budget int) bool { return s.budget == budget }

type summarizer struct {
	*Summary
	ctx     context.Context
	model   *analyzer.Model
	inquiry *analyzer.Inquiry
	decide  bool
	err     error // the first; answers after it mean nothing
}

// answers takes every Claim to be true unless it is to decide.
func (z *summarizer) answers(claims []analyzer.Claim, budget int) []analyzer.Answer {
	if z.decide && z.err == nil {
		var answers []analyzer.Answer
		if answers, z.err = z.inquiry.AskAll(z.ctx, claims, budget); z.err == nil {
			return answers
		}
	}
	return slices.Repeat([]analyzer.Answer{{Truth: analyzer.True}}, len(claims))
}

// note keeps the reason why something cannot be told.
func (z *summarizer) note(doubt *analyzer.Doubt) {
	if doubt != nil && !slices.ContainsFunc(z.Doubts, func(d analyzer.Doubt) bool { return d.What == doubt.What }) {
		z.Doubts = append(z.Doubts, *doubt)
	}
}

func (z *summarizer) uses(kind analyzer.Kind) (uses []Use) {
	found, err := z.model.Facts(z.ctx, analyzer.Pattern{Kind: kind})
	if err != nil {
		z.err = cmp.Or(z.err, err)
		return nil
	}
	byName := map[string][]analyzer.Fact{}
	for _, f := range found.Facts {
		name := cmp.Or(f.Map, f.Name, f.Field.Name(), "*")
		byName[name] = append(byName[name], f)
	}
	// For each name: whether it happens, and whether it does with its protocol checked.
	names, claims := slices.Sorted(maps.Keys(byName)), []analyzer.Claim{found.Unseen}
	for _, name := range names {
		claims = append(claims, AnyOf(z.model, byName[name]), CheckedClaim(z.model, byName[name]))
	}
	answers := z.answers(claims, z.budget)
	z.note(answers[0].Doubt)
	for i, name := range names {
		facts, happens, checked := byName[name], answers[1+2*i], answers[2+2*i]
		if z.note(happens.Doubt); happens.Truth == analyzer.False {
			continue
		}
		use := Use{Name: name, Unsure: happens.Truth == analyzer.Unknown, Unchecked: checked.Truth == analyzer.False}
		seen := map[analyzer.Site]bool{}
		for _, f := range z.reachedFirst(facts) {
			if !seen[f.Site] {
				seen[f.Site], use.Sites = true, append(use.Sites, f.Site)
			}
		}
		uses = append(uses, use)
	}
	return uses
}

// siteBudget is small because ruling out a site can cost far more than finding a run to another.
const siteBudget = 100

// reachedFirst puts first the earliest fact that a run is found to have, and drops those before it that none has.
func (z *summarizer) reachedFirst(facts []analyzer.Fact) []analyzer.Fact {
	var undecided []analyzer.Fact
	// It looks at ever longer stretches, since it is mostly one of the first, and halves the one that has it.
	for step, inReach := 1, len(facts); z.decide && inReach > 1 && z.err == nil; {
		n := min(step, inReach/2)
		switch answer := z.answers([]analyzer.Claim{AnyOf(z.model, facts[:n])}, min(z.budget, siteBudget))[0]; {
		case answer.Doubt != nil && answer.Doubt.Exhausted:
			undecided = append(undecided, facts[:n]...)
			fallthrough
		case answer.Truth == analyzer.False:
			facts, inReach, step = facts[n:], inReach-n, 4*step
		default:
			inReach = n
		}
	}
	return slices.Concat(facts[:1], undecided, facts[1:])
}
