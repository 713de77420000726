package inspect

import (
	"context"
	"slices"

	"yaksha/kb/internal/bind"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
)

// Placement is what happens when an NF is put into a chain at one position.
type Placement struct {
	Members []string      // the chain with the NF in it
	Index   int           // of the NF in Members
	Broken  []eval.Result // assertions that hold without the NF, or can only be checked with it, and do not hold now
	Hazards []eval.Hazard // those that the chain does not have without it
	Fates   []eval.Fate   // what becomes of packets that did not before; they have no part in Safe
}

// Safe reports whether p keeps all assertions and adds no hazard.
func (p Placement) Safe() bool { return len(p.Broken) == 0 && len(p.Hazards) == 0 }

// Insert tries an NF at every position of c, one of s.Chains. The NF is one of the spec's, a name that is found beside
// it, or the path of an object. Errors that only say that this NF is in no chain do not stop it; any other does.
func Insert(ctx context.Context, s *eval.Evaluator, c *ir.Chain, nf string) ([]Placement, error) {
	assertions := eval.CheckOptions{Filter: func(st ir.Statement) bool { return !st.Retrieval }}
	before, err := Check(ctx, s, assertions)
	if err != nil {
		return nil, err
	}
	failing := map[int]bool{}
	for _, r := range before.Results {
		failing[r.Start] = r.Verdict != eval.Holds
	}
	old, err := Hazards(ctx, s, c)
	if err != nil {
		return nil, err
	}
	known := map[hazardKey]bool{}
	for _, h := range old {
		known[keyOf(h)] = true
	}
	var placements []Placement
	for index := range len(c.Members) + 1 {
		r := s.Recipe
		r.Insert = &ir.Insertion{Chain: c.Name, NF: nf, Index: index}
		changed := eval.New(bind.Bind(r))
		report, err := Check(ctx, changed, assertions)
		if err != nil {
			return nil, err
		}
		if err := diag.FirstError(report.Diagnostics); err != nil {
			return nil, err
		}
		chain := changed.Chains[slices.Index(s.Chains, c)]
		p := Placement{Members: diag.NamesOf(chain.Members, func(n *ir.NF) string { return n.Name }), Index: index}
		p.Broken = slices.DeleteFunc(report.Results, func(r eval.Result) bool { return r.Verdict == eval.Holds || failing[r.Start] })
		if p.Hazards, err = Hazards(ctx, changed, chain); err != nil {
			return nil, err
		}
		p.Hazards = slices.DeleteFunc(p.Hazards, func(h eval.Hazard) bool { return known[keyOf(h)] })
		if p.Fates, err = changed.Fates(ctx, chain, index); err != nil {
			return nil, err
		}
		placements = append(placements, p)
	}
	return placements, nil
}

type hazardKey struct {
	kind                eval.HazardKind
	a, b, subject, mask string
	unsure              bool
}

func keyOf(h eval.Hazard) hazardKey {
	if h.Kind == eval.Unreached {
		h.A = ""
	}
	return hazardKey{h.Kind, h.A, h.B, h.Subject, h.Mask, h.Unsure}
}
