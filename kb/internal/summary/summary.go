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
	byName := map[string]*candidate{}
	for i := range found.Facts {
		f := &found.Facts[i]
		name := cmp.Or(f.Map, f.Name, f.Field.Name(), "*")
		if byName[name] == nil {
			byName[name] = &candidate{name: name}
		}
		byName[name].facts = append(byName[name].facts, f)
	}
	all := slices.SortedFunc(maps.Values(byName), func(x, y *candidate) int { return cmp.Compare(x.name, y.name) })
	budget := ShareOfListed(z.budget)
	unseen := z.answers([]analyzer.Claim{found.Unseen}, budget)[0]
	unseen.Doubt = OfShare(unseen.Doubt, budget, z.budget)
	z.note(unseen.Doubt)
	if unseen.Truth == analyzer.Unknown {
		budget = ShareOfIncomplete(z.budget)
	}
	z.settle(all, budget)
	all = slices.DeleteFunc(all, func(c *candidate) bool { return c.answer.Truth == analyzer.False })
	z.markUnchecked(all)
	z.findFirst(all)
	for _, c := range all {
		z.note(c.answer.Doubt)
		uses = append(uses, Use{Name: c.name, Sites: c.sites(), Unsure: c.answer.Truth == analyzer.Unknown, Unchecked: c.unchecked})
	}
	return uses
}
