package kb

import (
	"slices"
	"strings"
)

// role is one way in which a term is used, which says what names are right for it. Roles flow from built-in
// predicates through variables, comparisons and rules, so that a typo is caught wherever it stands.
type role struct {
	kind   Kind
	owner  ref  // the NF of a map, field, hook, verdict or helper; the field of a value
	tested bool // in a condition, where a field may have `out.` and a value may be a field
	packet bool // an NF that must see packets
	member bool // an NF that must be in a chain
}

func kindOf(roles []role) Kind {
	if len(roles) == 0 || slices.ContainsFunc(roles, func(r role) bool { return r.kind != roles[0].kind }) {
		return KindAny
	}
	return roles[0].kind
}

// uses visits each term of a predicate with the roles that it has there.
func (g *goal) uses(visit func(t *term, roles ...role)) {
	switch g.op {
	case opBuiltin:
		for i, param := range g.pred.params {
			r := role{kind: param.Kind, owner: g.args[0].ref, tested: g.pred == testsPredicate()}
			switch param.Kind {
			case KindNF, KindBlock, KindProtocol:
				r = role{kind: param.Kind, owner: wildcard, packet: g.pred.packet && i == 0, member: g.pred.ordered}
			case KindValue:
				r.owner = g.args[1].ref
			default:
			}
			if other := r; i == 2 && g.pred.params[1].Kind == KindNF && param.Kind == KindMap {
				other.owner = g.args[1].ref
				visit(g.args[i], r, other)
			} else {
				visit(g.args[i], r)
			}
		}
		for test := range g.conds.tests {
			visit(test.left, role{kind: KindField, owner: g.args[0].ref, tested: true})
			for _, t := range test.right {
				visit(t, role{kind: KindValue, owner: test.left.ref, tested: true})
			}
		}
	case opRule:
		for i, t := range g.args {
			roles := slices.Clone(g.rule.roles[i])
			for k, r := range roles {
				if r.owner.slot >= 0 {
					roles[k].owner = g.args[r.owner.slot].ref
				}
			}
			visit(t, roles...)
		}
	default:
	}
}

// addRoles reports whether any of roles was new.
func addRoles(to *[]role, roles ...role) (added bool) {
	for _, r := range roles {
		if !slices.Contains(*to, r) {
			*to, added = append(*to, r), true
		}
	}
	return added
}

func (b *binder) inferKinds() {
	b.untilStable(func(c *clause) (changed bool) {
		b.inferVariables(c)
		for i := range c.rule.arity {
			for _, r := range c.vars[i].roles {
				if r.owner.slot >= c.rule.arity {
					r.owner = wildcard
				}
				changed = addRoles(&c.rule.roles[i], r) || changed
			}
		}
		return changed
	})
	for _, c := range b.clauses {
		if c.rule == nil {
			b.inferVariables(c)
			b.hintCallees(c)
		}
	}
	for _, r := range slices.Backward(b.rules) {
		for _, c := range r.clauses {
			c.spreadRoles()
			b.hintCallees(c)
		}
	}
}

func (b *binder) inferVariables(c *clause) {
	c.body.walk(func(g *goal) {
		g.uses(func(t *term, roles ...role) {
			if t.slot >= 0 {
				addRoles(&c.vars[t.slot].roles, roles...)
			}
		})
	})
	c.spreadRoles()
	// A variable that is only compared is of the kind of the names that it is compared with.
	guessed := make([][]role, len(c.vars))
	c.body.walk(func(g *goal) {
		for _, t := range g.args {
			if g.op == opIn && t.slot >= 0 && len(c.vars[t.slot].roles) == 0 && len(g.args) > 1 && (t == g.args[0] || len(g.args) == 2) {
				addRoles(&guessed[t.slot], b.evidentRoles(g.args)...)
			}
		}
	})
	for slot, roles := range guessed {
		addRoles(&c.vars[slot].roles, roles...)
	}
	c.spreadRoles()
}

// spreadRoles gives variables that are compared with each other the same roles.
func (c *clause) spreadRoles() {
	for changed := true; changed; {
		changed = false
		c.body.walk(func(g *goal) {
			if g.op != opIn || g.args[0].slot < 0 {
				return
			}
			left := &c.vars[g.args[0].slot]
			for _, t := range g.args[1:] {
				if t.slot >= 0 {
					changed = addRoles(&left.roles, c.vars[t.slot].roles...) || changed
					changed = addRoles(&c.vars[t.slot].roles, left.roles...) || changed
				}
			}
		})
	}
}

// evidentRoles returns the roles of those constants whose name leaves no doubt.
func (b *binder) evidentRoles(terms []*term) (roles []role) {
	for _, t := range terms {
		kind := KindAny
		_, isField := b.Table.Field(t.text)
		_, isHelper := b.Table.Helper(t.text)
		switch {
		case !t.constant:
		case b.nfs[t.text] != nil:
			kind = KindNF
		case isField:
			kind = KindField
		case isHelper && strings.HasPrefix(t.text, "bpf_"):
			kind = KindHelper
		case verdictHook(t.text) != "":
			kind = KindVerdict
		case b.mapNames[t.text]:
			kind = KindMap
		}
		if kind != KindAny {
			addRoles(&roles, role{kind: kind, owner: wildcard, tested: kind == KindField})
		}
	}
	return roles
}

// hintCallees tells a rule that only compares a parameter what kind of name its callers pass.
func (b *binder) hintCallees(c *clause) {
	c.body.walk(func(g *goal) {
		for i, t := range g.args {
			if g.op != opRule || t.slot < 0 || len(g.rule.roles[i]) > 0 {
				continue
			}
			for _, callee := range g.rule.clauses {
				for _, r := range c.vars[t.slot].roles {
					addRoles(&callee.vars[i].roles, role{kind: r.kind, owner: wildcard, tested: r.tested})
				}
			}
		}
	})
}

// kindSet is the kinds that a variable may have. Nil is any.
type kindSet []Kind

// checkKinds refuses a variable that would have to be two things at once, which can never be true.
func (b *binder) checkKinds(c *clause, g *goal) map[int]kindSet {
	kinds := map[int]kindSet{}
	require := func(slot int, set kindSet, at *goal) {
		old, known := kinds[slot]
		both := slices.DeleteFunc(slices.Clone(set), func(k Kind) bool { return known && !slices.Contains(old, k) })
		if len(both) > 0 {
			kinds[slot] = both
		} else if len(set) > 0 && !c.broken {
			b.errorf(c.unit.at(at.span), "kind-clash", "%s is used as %s here, but also as %s; check the order of the arguments, or use two variables",
				c.vars[slot].name, set[0].withArticle(), old[0].withArticle())
			c.broken = true
		}
	}
	g.uses(func(t *term, roles ...role) {
		var set kindSet
		for _, r := range roles {
			if set = append(set, r.kind); r.kind == KindValue {
				set = append(set, KindProtocol)
			}
			if r.kind == KindValue && r.tested {
				set = append(set, KindField)
			}
		}
		if t.slot >= 0 {
			require(t.slot, set, g)
		}
	})
	for i, part := range g.parts {
		inner := b.checkKinds(c, part)
		for slot := range c.vars {
			switch set, used := inner[slot]; {
			case g.op != opOr || i == 0:
				require(slot, set, part)
			case used && kinds[slot] != nil:
				kinds[slot] = slices.Compact(append(kinds[slot], set...))
			default:
				delete(kinds, slot)
			}
		}
	}
	return kinds
}

func (k Kind) withArticle() string {
	if k == KindNF {
		return "an NF"
	}
	return "a " + string(k)
}
