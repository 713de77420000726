package compare

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/sweep"
	"yaksha/analyzer/internal/logic/term"
)

// mergeBudget is the solver work that may go into finding where the two sides agree.
const mergeBudget = 2 * claim.DefaultBudget

// sweep merges what the two passes compute alike.
func (p *Pair) sweep() {
	var roots []term.Term
	for _, side := range p.Sides {
		for _, x := range side.Members {
			out := x.Outcome
			roots = append(append(roots, x.Ends, out.Verdict, out.Port, out.Frame.Head, out.Frame.Tail), out.Context...)
			for _, e := range x.Machine.Events {
				roots = append(roots, e.Path.All, e.Value.Term, e.Offset)
				for _, v := range slices.Concat(e.Key, e.Data) {
					roots = append(roots, v.Term)
				}
			}
		}
	}
	if p.Sides[0].Members[0] == p.Sides[1].Members[0] {
		roots = nil
	}
	p.sweeper = sweep.New(p.B, p.NewSolver(), p.Sides[1].Members[0].Machine.FirstTerm(), roots, mergeBudget)
}

// simplified is a truth value in merged terms, without the differences that are proved never to arise.
func (p *Pair) simplified(t term.Term) term.Term { return p.sweeper.Prune(p.sweeper.Rewrite(t)) }
