package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// leavesOf lists the distinct values that a choice can take on a path where given is true, and when it takes each.
// The values that ignored picks, if it is not nil, are listed as one, False.
func (p *pruner) leavesOf(path *guard.Path, given, choice term.Term, ignored func(term.Term) bool) (values, conds []term.Term) {
	b := p.b
	reach, work := map[term.Term]term.Term{choice: term.True}, []term.Term{choice}
	// The newest comes first, so that all ways to a shared choice have met before its turn.
	for len(work) > 0 {
		t := work[len(work)-1]
		work = work[:len(work)-1]
		n := *b.Node(t)
		if n.Op != term.OpIte {
			values, conds = append(values, t), append(conds, reach[t])
			continue
		}
		cond := p.guards.Decide(path, n.A)
		for _, side := range [2][2]term.Term{{cond, n.B}, {b.Not(cond), n.C}} {
			here := b.And(reach[t], side[0])
			if here == term.False {
				continue
			}
			if ignored != nil && b.Node(side[1]).Op != term.OpIte && ignored(side[1]) {
				side[1] = term.False
			}
			if at, waiting := slices.BinarySearch(work, side[1]); !waiting {
				work = slices.Insert(work, at, side[1])
			}
			reach[side[1]] = b.Or(reach[side[1]], here)
		}
	}
	kept := 0
	for i, ok := range p.allowed(path, given, conds, 0) {
		if ok {
			values[kept], conds[kept], kept = values[i], conds[i], kept+1
		}
	}
	if kept == 1 {
		conds[0] = term.True
	}
	return values[:kept], conds[:kept]
}
