package kb

import "slices"

// stratify groups the rules that call each other, sorts b.rules so that callees come first,
// and refuses recursion through a negation.
func (b *binder) stratify() {
	var sorted, stack []*rule
	order := map[*rule]int{}
	var visit func(r *rule) int // Tarjan's algorithm; returns the earliest rule on the stack that r leads to
	visit = func(r *rule) int {
		order[r] = len(order) + 1
		low, height := order[r], len(stack)
		stack = append(stack, r)
		for _, c := range r.clauses {
			c.body.walk(func(g *goal) {
				switch {
				case g.op != opRule:
				case order[g.rule] == 0:
					low = min(low, visit(g.rule))
				case g.rule.component == nil:
					low = min(low, order[g.rule])
				}
			})
		}
		if low == order[r] {
			group := &component{rules: slices.Clone(stack[height:])}
			for _, member := range group.rules {
				member.component = group
			}
			sorted, stack = append(sorted, group.rules...), stack[:height]
		}
		return low
	}
	for _, r := range b.rules {
		if order[r] == 0 {
			visit(r)
		}
	}
	b.rules = sorted
	for _, c := range b.clauses {
		if c.rule != nil {
			b.checkRecursion(c, c.body, false)
		}
	}
}

func (b *binder) checkRecursion(c *clause, g *goal, negated bool) {
	if g.op == opRule && g.rule.component == c.rule.component {
		if g.rule.component.recursive = true; negated {
			b.errorf(c.unit.at(g.span), "negative-recursion",
				"recursion through `!` or `=>`: %s depends on its own negation, so it has no one meaning; move the negation out of the recursive rules", c.rule.name)
			c.broken = true
		}
	}
	for _, part := range g.parts {
		b.checkRecursion(c, part, negated || g.op == opNot)
	}
}

// untilStable calls update on the clauses of all rules, callees first, and repeats recursive ones while it reports a change.
func (b *binder) untilStable(update func(*clause) (changed bool)) {
	for i := 0; i < len(b.rules); {
		group := b.rules[i].component
		for changed := true; changed; {
			changed = false
			for _, r := range group.rules {
				for _, c := range r.clauses {
					changed = update(c) && group.recursive || changed
				}
			}
		}
		i += len(group.rules)
	}
}
