package compare

import (
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// verdicts is true where the two sides end with different verdicts, or send the packet or its clones to different ports.
func (p *Pair) verdicts() claim.Claim {
	b := p.B
	x, y := p.Sides[0], p.Sides[1]
	if x.Input.Context == nil {
		return claim.Certain(p.unequal(x.Verdict(), y.Verdict()))
	}
	redirects := func(e *execution.Execution) term.Term { return b.And(e.Ends, e.Acts(e.Outcome.Verdict, "redirects")) }
	// A redirect has a port, or is a broadcast, or fails for want of either.
	target := func(e *execution.Execution) term.Term {
		out := e.Outcome
		if e.Stage == nil {
			return b.Const(34, 0)
		}
		to := b.Concat(b.Concat(out.Broadcast, out.HasPort), b.Ite(out.HasPort, out.Port, b.Const(32, 0)))
		return b.Ite(redirects(e), to, b.Const(34, 0))
	}
	differs := claim.Certain(b.Or(p.unequal(x.Verdict(), y.Verdict()), p.unequal(x.Leaving(target), y.Leaving(target))))
	// The same number may be another action on another kind of attachment.
	differs = p.Or(differs, claim.Certain(p.unequal(x.Forwards(), y.Forwards())))
	if x.Members[0] == y.Members[0] {
		return differs
	}
	ports := sequencesDiffer(p, p.clones(), func(x, y clone) claim.Claim {
		return claim.Certain(p.unequal(x.Value.Term, y.Value.Term))
	})
	return p.Or(differs, ports, p.unseenClones())
}

// clone is a copy of the packet that a member sends off.
type clone struct {
	*exec.Event
	step   *execution.Step
	member int
}

func (p *Pair) clones() (sides [2][]occurrence[clone]) {
	for side, step := range p.Sides {
		for i, x := range step.Members {
			for _, e := range x.Machine.Events {
				if e.Kind == exec.Clone && e.Loop == nil {
					sides[side] = append(sides[side], occurrence[clone]{p.B.And(x.Reached, e.Path.All), clone{e, step, i}})
				}
			}
		}
	}
	return sides
}

// unseenClones is unknown where a side may clone the packet out of sight.
func (p *Pair) unseenClones() claim.Claim {
	loops := map[*exec.Gap]bool{}
	for _, step := range p.Sides {
		for _, x := range step.Members {
			for _, e := range x.Machine.Events {
				loops[e.Loop] = loops[e.Loop] || e.Kind == exec.Clone
			}
		}
	}
	return p.unseen(func(g *exec.Gap) bool {
		return loops[g] || g.Reach&exec.CallsHelpers != 0 && p.Sides[0].Hook == object.TC
	})
}
