// Package compare says where two Steps that start from one packet and one World end differently.
//
// This is a miter, as in the equivalence checking of circuits: both sides get the same inputs, and a Claim is true
// where an output differs. Terms are hash-consed, so outputs that both compute in the same way cancel as they are built.
//
// "Some byte differs" needs no quantifier, because bytes that neither side stores to are equal. So the Claim is a
// disjunction over the places that either side stores to. If one version sets the TTL and the other nothing, it is
// just `out[22] != in[22]`, on the runs on which both forward the packet.
package compare

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/sweep"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Aspect is something in which two runs can differ.
type Aspect string

// The aspects.
const (
	Verdict Aspect = "verdict" // the verdict, or where the packet is sent
	Packet  Aspect = "packet"  // the bytes or the context of a packet that both forward
	Maps    Aspect = "maps"    // what they leave in the maps and globals that both have
)

// Pair is two Steps on the same Input and World.
type Pair struct {
	*execution.Space
	Sides [2]*execution.Step
	// Mismatched names the maps and globals that both have, with different layouts.
	Mismatched []string

	sweeper    *sweep.Sweeper
	claims     map[Aspect]claim.Claim
	views      map[*exec.Stage][2]*exec.View // before and after
	footprints map[*execution.Execution][]*exec.MapFootprint
}

// Run takes the packets, which may be one, through both lists of members, whose stages it adapts.
func Run(sp *execution.Space, inputs [2]*exec.Input, members [2][]execution.Member, otherwise [2]string) *Pair {
	p := &Pair{Space: sp, claims: map[Aspect]claim.Claim{}, views: map[*exec.Stage][2]*exec.View{}, footprints: map[*execution.Execution][]*exec.MapFootprint{}}
	identical := inputs[0] == inputs[1] && sameMembers(members[0], members[1])
	p.Mismatched = share(members[0], members[1])
	start := sp.Passes.Start()
	matcher := sweep.NewMatcher(sp.B, sp.NewSolver(), mergeBudget)
	defer func() { sp.Passes.Match = nil }()
	sp.Passes.Match = matcher.Offer
	p.Sides[0] = sp.Run(inputs[0], start, members[0])
	if identical {
		// One pass serves both, and so what it cannot see is the same on both sides too.
		again := *p.Sides[0]
		p.Sides[1] = &again
	} else {
		sp.Passes.Match = matcher.Match
		p.Sides[1] = sp.Run(inputs[1], start, members[1])
	}
	p.Sides[0].Otherwise, p.Sides[1].Otherwise, p.Sides[1].Twin = otherwise[0], otherwise[1], p.Sides[0]
	p.sweep()
	return p
}

// Differs is true of the runs whose two sides differ in an aspect.
func (p *Pair) Differs(in Aspect) claim.Claim {
	c, known := p.claims[in]
	switch {
	case known:
	case in == Verdict:
		c = p.verdicts()
	case p.Sides[0].Members[0] == p.Sides[1].Members[0]:
	case in == Packet:
		c = p.packets()
	case in == Maps:
		c = p.maps()
	}
	if !known {
		c = p.Restated(c, p.simplified(claim.Must(c)), p.simplified(claim.May(c)))
	}
	p.claims[in] = c
	return c
}

func (p *Pair) unequal(x, y term.Term) term.Term { return p.sweeper.Differ(x, y) }

// anyOf is a disjunction, as a balanced tree.
func (p *Pair) anyOf(ts []term.Term) claim.Claim {
	claims := make([]claim.Claim, 0, len(ts))
	for _, t := range ts {
		if t != term.False {
			claims = append(claims, claim.Certain(t))
		}
	}
	return p.Or(claims...)
}

// unseen is unknown on the runs of either side that get to a Gap which hides picks.
func (p *Pair) unseen(hides func(*exec.Gap) bool) claim.Claim {
	var all []claim.Claim
	for _, side := range p.Sides {
		for _, x := range side.Members {
			for _, g := range x.Machine.Gaps {
				if hides(g) {
					all = append(all, p.at(x, g))
				}
			}
		}
	}
	return p.Or(all...)
}

// at is unknown on the runs that get to a Gap.
func (p *Pair) at(x *execution.Execution, g *exec.Gap) claim.Claim {
	path := g.Path.All
	if g.Loop != nil {
		path = g.Loop.Path.All
	}
	return p.UnknownWhere(p.B.And(x.Reached, path), p.DoubtOf(g))
}

// occurrence is one of the things that a run may do several times, such as cloning the packet.
type occurrence[T any] struct {
	happens term.Term
	what    T
}

// sequencesDiffer is true where the two sides do a different number of things, or where their n-th ones differ.
func sequencesDiffer[T any](p *Pair, sides [2][]occurrence[T], differ func(x, y T) claim.Claim) claim.Claim {
	b := p.B
	var before [2][]term.Term // how many have happened before each, and in the end
	for side, all := range sides {
		before[side] = []term.Term{b.Const(16, 0)}
		for i, o := range all {
			before[side] = append(before[side], b.Add(before[side][i], b.Resize(o.happens, 16)))
		}
	}
	claims := []claim.Claim{claim.Certain(p.unequal(before[0][len(sides[0])], before[1][len(sides[1])]))}
	for i, x := range sides[0] {
		for k, y := range sides[1] {
			if both := b.All(x.happens, y.happens, b.Eq(before[0][i], before[1][k])); both != term.False {
				claims = append(claims, p.And(claim.Certain(both), differ(x.what, y.what)))
			}
		}
	}
	return p.Or(claims...)
}
