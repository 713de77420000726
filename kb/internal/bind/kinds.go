package bind

import (
	"slices"
	"strings"

	"yaksha/kb/internal/ir"
)

// addRoles reports whether any of roles was new.
func addRoles(to *[]ir.Role, roles ...ir.Role) (added bool) {
	for _, r := range roles {
		if !slices.Contains(*to, r) {
			*to, added = append(*to, r), true
		}
	}
	return added
}

func (b *binder) inferKinds() {
	b.untilStable(func(c *ir.Clause) (changed bool) {
		b.inferVariables(c)
		for i := range c.Rule.Arity {
			for _, r := range c.Vars[i].Roles {
				if r.Owner.Slot >= c.Rule.Arity {
					r.Owner = ir.Wildcard
				}
				changed = addRoles(&c.Rule.Roles[i], r) || changed
			}
		}
		return changed
	})
	for _, c := range b.clauses {
		if c.Rule == nil {
			b.inferVariables(c)
			b.hintCallees(c)
		}
	}
	for _, r := range slices.Backward(b.Rules) {
		for _, c := range r.Clauses {
			spreadRoles(c)
			b.hintCallees(c)
		}
	}
}

func (b *binder) inferVariables(c *ir.Clause) {
	c.Body.Walk(func(g *ir.Goal) {
		g.Uses(func(t *ir.Term, roles ...ir.Role) {
			if t.Slot >= 0 {
				addRoles(&c.Vars[t.Slot].Roles, roles...)
			}
		})
	})
	spreadRoles(c)
	// A variable that is only compared is of the kind of the names that it is compared with.
	guessed := make([][]ir.Role, len(c.Vars))
	c.Body.Walk(func(g *ir.Goal) {
		for _, t := range g.Args {
			if g.Op == ir.OpIn && t.Slot >= 0 && len(c.Vars[t.Slot].Roles) == 0 && len(g.Args) > 1 && (t == g.Args[0] || len(g.Args) == 2) {
				addRoles(&guessed[t.Slot], b.evidentRoles(g.Args)...)
			}
		}
	})
	for slot, roles := range guessed {
		addRoles(&c.Vars[slot].Roles, roles...)
	}
	spreadRoles(c)
}

// spreadRoles gives variables that are compared with each other the same roles.
func spreadRoles(c *ir.Clause) {
	for changed := true; changed; {
		changed = false
		c.Body.Walk(func(g *ir.Goal) {
			if g.Op != ir.OpIn || g.Args[0].Slot < 0 {
				return
			}
			left := &c.Vars[g.Args[0].Slot]
			for _, t := range g.Args[1:] {
				if t.Slot >= 0 {
					changed = addRoles(&left.Roles, c.Vars[t.Slot].Roles...) || changed
					changed = addRoles(&c.Vars[t.Slot].Roles, left.Roles...) || changed
				}
			}
		})
	}
}

// evidentRoles returns the roles of those constants whose name leaves no doubt.
func (b *binder) evidentRoles(terms []*ir.Term) (roles []ir.Role) {
	for _, t := range terms {
		kind := ir.KindAny
		_, isField := b.Table.Field(t.Text)
		_, isHelper := b.Table.Helper(t.Text)
		switch {
		case !t.Constant:
		case b.NFByName[t.Text] != nil:
			kind = ir.KindNF
		case isField:
			kind = ir.KindField
		case isHelper && strings.HasPrefix(t.Text, "bpf_"):
			kind = ir.KindHelper
		case ir.VerdictHook(t.Text) != "":
			kind = ir.KindVerdict
		case b.mapNames[t.Text]:
			kind = ir.KindMap
		}
		if kind != ir.KindAny {
			addRoles(&roles, ir.Role{Kind: kind, Owner: ir.Wildcard, Tested: kind == ir.KindField})
		}
	}
	return roles
}

// hintCallees tells a rule that only compares a parameter what kind of name its callers pass.
func (b *binder) hintCallees(c *ir.Clause) {
	c.Body.Walk(func(g *ir.Goal) {
		for i, t := range g.Args {
			if g.Op != ir.OpRule || t.Slot < 0 || len(g.Rule.Roles[i]) > 0 {
				continue
			}
			for _, callee := range g.Rule.Clauses {
				for _, r := range c.Vars[t.Slot].Roles {
					addRoles(&callee.Vars[i].Roles, ir.Role{Kind: r.Kind, Owner: ir.Wildcard, Tested: r.Tested})
				}
			}
		}
	})
}

// kindSet is the kinds that a variable may have. Nil is any.
type kindSet []ir.Kind

// checkKinds refuses a variable that would have to be two things at once, which can never be true.
func (b *binder) checkKinds(c *ir.Clause, g *ir.Goal) map[int]kindSet {
	kinds := map[int]kindSet{}
	require := func(slot int, set kindSet, at *ir.Goal) {
		old, known := kinds[slot]
		both := slices.DeleteFunc(slices.Clone(set), func(k ir.Kind) bool { return known && !slices.Contains(old, k) })
		if len(both) > 0 {
			kinds[slot] = both
		} else if len(set) > 0 && !c.Broken {
			b.errorf(c.Unit.At(at.Span), "kind-clash", "%s is used as %s here, but also as %s; check the order of the arguments, or use two variables",
				c.Vars[slot].Name, withArticle(set[0]), withArticle(old[0]))
			c.Broken = true
		}
	}
	g.Uses(func(t *ir.Term, roles ...ir.Role) {
		var set kindSet
		for _, r := range roles {
			set = append(set, r.Kind)
			if r.Kind == ir.KindValue {
				set = append(set, ir.KindProtocol)
			}
			if r.Kind == ir.KindValue && r.Tested {
				set = append(set, ir.KindField)
			}
		}
		if t.Slot >= 0 {
			require(t.Slot, set, g)
		}
	})
	for i, part := range g.Parts {
		inner := b.checkKinds(c, part)
		for slot := range c.Vars {
			switch set, used := inner[slot]; {
			case g.Op != ir.OpOr || i == 0:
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

func withArticle(k ir.Kind) string {
	if k == ir.KindNF {
		return "an NF"
	}
	return "a " + string(k)
}
