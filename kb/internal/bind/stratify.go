package bind

import (
	"slices"

	"yaksha/kb/internal/ir"
)

// stratify groups the rules that call each other, sorts b.rules so that callees come first,
// and refuses recursion through a negation.
func (b *binder) stratify() {
	var sorted, stack []*ir.Rule
	order := map[*ir.Rule]int{}
	var visit func(r *ir.Rule) int // Tarjan's algorithm; returns the earliest rule on the stack that r leads to
	visit = func(r *ir.Rule) int {
		order[r] = len(order) + 1
		low, height := order[r], len(stack)
		stack = append(stack, r)
		for _, c := range r.Clauses {
			c.Body.Walk(func(g *ir.Goal) {
				switch {
				case g.Op != ir.OpRule:
				case order[g.Rule] == 0:
					low = min(low, visit(g.Rule))
				case g.Rule.Component == nil:
					low = min(low, order[g.Rule])
				}
			})
		}
		if low == order[r] {
			group := &ir.Component{Rules: slices.Clone(stack[height:])}
			for _, member := range group.Rules {
				member.Component = group
			}
			sorted, stack = append(sorted, group.Rules...), stack[:height]
		}
		return low
	}
	for _, r := range b.Rules {
		if order[r] == 0 {
			visit(r)
		}
	}
	b.Rules = sorted
	for _, c := range b.clauses {
		if c.Rule != nil {
			b.checkRecursion(c, c.Body, false)
		}
	}
}

func (b *binder) checkRecursion(c *ir.Clause, g *ir.Goal, negated bool) {
	if g.Op == ir.OpRule && g.Rule.Component == c.Rule.Component {
		g.Rule.Component.Recursive = true
		if negated {
			b.errorf(c.Unit.At(g.Span), "negative-recursion",
				"recursion through `!` or `=>`: %s depends on its own negation, so it has no one meaning; move the negation out of the recursive rules", c.Rule.Name)
			c.Broken = true
		}
	}
	for _, part := range g.Parts {
		b.checkRecursion(c, part, negated || g.Op == ir.OpNot)
	}
}

// untilStable calls update on the clauses of all rules, callees first, and repeats recursive ones while it reports a change.
func (b *binder) untilStable(update func(*ir.Clause) (changed bool)) {
	for i := 0; i < len(b.Rules); {
		group := b.Rules[i].Component
		for changed := true; changed; {
			changed = false
			for _, r := range group.Rules {
				for _, c := range r.Clauses {
					changed = update(c) && group.Recursive || changed
				}
			}
		}
		i += len(group.Rules)
	}
}
