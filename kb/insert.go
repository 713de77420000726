package kb

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// Placement is what happens when an NF is put into a chain at one position.
type Placement struct {
	Members []string // the chain with the NF in it
	Index   int      // of the NF in Members
	Broken  []Result // assertions that hold without the NF, or can only be checked with it, and do not hold now
	Hazards []Hazard // those that the chain does not have without it
}

// Safe reports whether p keeps all assertions and adds no hazard.
func (p Placement) Safe() bool { return len(p.Broken) == 0 && len(p.Hazards) == 0 }

// insertion makes the binder put one more NF into a chain.
type insertion struct {
	chain string
	nf    string // a name or the path of an object
	index int
}

// Insert tries an NF at every position of c, one of s.Chains. The NF is one of the spec's, a name that is found beside
// it, or the path of an object. Errors that only say that this NF is in no chain do not stop it; any other does.
func (s *Spec) Insert(ctx context.Context, c *Chain, nf string) ([]Placement, error) {
	assertions := CheckOptions{Filter: func(st Statement) bool { return !st.Retrieval }}
	before, err := s.Check(ctx, assertions)
	if err != nil {
		return nil, err
	}
	failing := map[int]bool{}
	for _, r := range before.Results {
		failing[r.Start] = r.Verdict != Holds
	}
	old, err := s.Hazards(ctx, c)
	if err != nil {
		return nil, err
	}
	known := map[hazardKey]bool{}
	for _, h := range old {
		known[h.key()] = true
	}
	var placements []Placement
	for index := range len(c.Members) + 1 {
		r := s.recipe
		r.insert = &insertion{c.Name, nf, index}
		changed := bind(r)
		report, err := changed.Check(ctx, assertions)
		if err != nil {
			return nil, err
		}
		if err := firstError(report.Diagnostics); err != nil {
			return nil, err
		}
		chain := changed.Chains[slices.Index(s.Chains, c)]
		p := Placement{Members: namesOf(chain.Members, func(n *NF) string { return n.Name }), Index: index}
		p.Broken = slices.DeleteFunc(report.Results, func(r Result) bool { return r.Verdict == Holds || failing[r.Start] })
		if p.Hazards, err = changed.Hazards(ctx, chain); err != nil {
			return nil, err
		}
		p.Hazards = slices.DeleteFunc(p.Hazards, func(h Hazard) bool { return known[h.key()] })
		placements = append(placements, p)
	}
	return placements, nil
}

func firstError(diagnostics []Diagnostic) error {
	for _, d := range diagnostics {
		switch {
		case d.Warning:
		case d.Source == nil:
			return errors.New(d.Message)
		default:
			return fmt.Errorf("%s: %s", d.place(), d.Message)
		}
	}
	return nil
}

type hazardKey struct {
	kind                HazardKind
	a, b, subject, mask string
	unsure              bool
}

func (h Hazard) key() hazardKey {
	if h.Kind == Unreached {
		h.A = ""
	}
	return hazardKey{h.Kind, h.A, h.B, h.Subject, h.Mask, h.Unsure}
}

func (b *binder) insertInto(u *unit, c *Chain, in *insertion) {
	n, p := b.nfs[in.nf], (*problem)(nil)
	switch {
	case n != nil:
	case strings.ContainsAny(in.nf, `/\`) || filepath.Ext(in.nf) == ".o":
		added := b.declarePrograms(in.nf)
		if len(added) == 0 {
			return
		}
		if n = added[0]; len(added) > 1 {
			p = problemf("missing-program", "%s has %d programs; declare one in the spec with `nf NAME = \"PATH\" program P.`, and insert NAME", in.nf, len(added))
		}
	default:
		n, p = b.findNF(u, in.nf, c.Declared)
	}
	if p == nil && slices.Contains(c.Members, n) {
		p = problemf("bad-chain", "%s is in chain %s already; take it out to try other positions", n.Name, c.Name)
	}
	if p == nil {
		p = c.insert(min(in.index, len(c.Members)), n)
	}
	if p != nil {
		b.reportProblem(Location{}, p)
	}
}
