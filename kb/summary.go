package kb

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

// Summary says what the NF does. It asks the solver, so that every Use either happens or is marked Unsure.
func (n *NF) Summary(ctx context.Context) (*Summary, error) { return n.summarize(ctx, true) }

// Sketch is a Summary that does not wait for the solver: unless Summary has already answered, it may list
// what no run does. The first call makes a pass of its own over the program, since a question may hold the Model.
func (n *NF) Sketch(ctx context.Context) (*Summary, error) {
	if a := n.analysis; a != nil && a.summary.Load() == nil {
		a.sketching.Lock()
		defer a.sketching.Unlock()
	}
	return n.summarize(ctx, false)
}

func (n *NF) summarize(ctx context.Context, decide bool) (*Summary, error) {
	if n.External && n.broken == nil {
		return &Summary{Reads: declaredUses(n.reads), Updates: declaredUses(n.updates), Solved: true}, nil
	}
	if n.analysis != nil {
		if s := n.analysis.summary.Load(); s != nil && (!decide || s.budget == n.budget) {
			return s, nil
		}
		if s := n.analysis.sketch.Load(); s != nil && !decide {
			return s, nil
		}
	}
	model := n.Model
	if !decide && n.analysis != nil && n.broken == nil {
		model = n.analysis.buildOrFail
	}
	m, err := model(ctx)
	if err != nil {
		return nil, err
	}
	s := &Summary{Solved: decide, budget: n.budget}
	z := &summarizer{engine: &engine{ctx: ctx, budget: n.budget}, Summary: s, nf: n, model: m, decide: decide}
	if n.Hook != hookOther {
		s.Protocols, s.Verdicts = z.uses(analyzer.Accesses), z.uses(analyzer.Returns)
		s.Reads, s.Updates = z.uses(analyzer.Reads), z.uses(analyzer.Updates)
	}
	s.Lookups, s.MapWrites, s.MapDeletes = z.uses(analyzer.Lookup), z.uses(analyzer.MapWrite), z.uses(analyzer.MapDelete)
	s.Helpers = z.uses(analyzer.Calls)
	switch {
	case z.err != nil:
		return nil, z.err
	case decide:
		n.analysis.summary.Store(s)
	default:
		s.Doubts = m.Doubts()
		n.analysis.sketch.Store(s)
	}
	return s, nil
}

func declaredUses(declared []analyzer.Bits) (uses []Use) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(namesOf(declared, func(b analyzer.Bits) string { return b.Field.Name() })))) {
		use, whole := Use{Name: name}, false
		for _, b := range declared {
			if b.Field.Name() == name {
				use.Mask |= b.Mask.Lo
				whole = whole || b.Mask.Lo == 0 || b.Mask.Hi != 0
			}
		}
		if whole {
			use.Mask = 0
		}
		uses = append(uses, use)
	}
	return uses
}

type summarizer struct {
	*engine
	*Summary
	nf     *NF
	model  *analyzer.Model
	decide bool
}

func (z *summarizer) happens(c analyzer.Claim) analyzer.Truth {
	if !z.decide {
		return analyzer.True
	}
	t := z.ask(z.nf, z.model, c)
	if t.reason != nil && !slices.ContainsFunc(z.Doubts, func(d analyzer.Doubt) bool { return d.What == t.reason.What }) {
		z.Doubts = append(z.Doubts, t.reason.Doubt)
	}
	return t.level
}

func (z *summarizer) uses(kind analyzer.Kind) (uses []Use) {
	found := z.matches(z.model, analyzer.Pattern{Kind: kind})
	byName := map[string][]analyzer.Fact{}
	for _, f := range found.Facts {
		name := cmp.Or(f.Map, f.Name, f.Field.Name(), "*")
		byName[name] = append(byName[name], f)
	}
	z.happens(found.Unseen)
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		facts := byName[name]
		why := proof{nf: z.nf, model: z.model, claim: anyOf(z.model, facts), facts: facts}
		level := z.happens(why.claim)
		if level == analyzer.False {
			continue
		}
		use := Use{Name: name, Unsure: level == analyzer.Unknown, Unchecked: z.decide && z.onlyUnchecked(why)}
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
		answer, err := z.model.Ask(z.ctx, anyOf(z.model, facts[:n]), min(z.nf.budget, siteBudget))
		switch {
		case err != nil:
			z.stop(err)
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
