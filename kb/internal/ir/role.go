package ir

import "slices"

// Role is one way in which a term is used, which says what names are right for it. Roles flow from built-in
// predicates through variables, comparisons and rules, so that a typo is caught wherever it stands.
type Role struct {
	Kind   Kind
	Owner  Ref  // the NF of a map, field, hook, verdict or helper; the field of a value
	Tested bool // in a condition, where a field may have `out.` and a value may be a field
	Packet bool // an NF that must see packets
	Member bool // an NF that must be in a chain
	Single bool // an NF for which no chain can stand
	Chain  bool // a chain for which no NF can stand
}

// KindOf is the kind that all the roles have, or else KindAny.
func KindOf(roles []Role) Kind {
	if len(roles) == 0 || slices.ContainsFunc(roles, func(r Role) bool { return r.Kind != roles[0].Kind }) {
		return KindAny
	}
	return roles[0].Kind
}

// Uses visits each term of a predicate with the roles that it has there.
func (g *Goal) Uses(visit func(t *Term, roles ...Role)) {
	switch g.Op {
	case OpBuiltin:
		for i, param := range g.Pred.Params {
			r := Role{Kind: param.Kind, Owner: g.Args[0].Ref, Tested: g.Pred == TestsPredicate()}
			switch param.Kind {
			case KindNF, KindBlock, KindProtocol:
				r = Role{Kind: param.Kind, Owner: Wildcard, Packet: g.Pred.Packet && i == 0, Member: g.Pred.Ordered}
				r.Single = !g.Pred.AboutRuns && !g.Pred.Chains || i > 0 && !g.Pred.Compares
				r.Packet = r.Packet || g.Pred.Compares
			case KindChain:
				r = Role{Kind: KindNF, Owner: Wildcard, Chain: true}
			case KindValue:
				r.Owner = g.Args[1].Ref
			default:
			}
			if other := r; i == 2 && g.Pred.Params[1].Kind == KindNF && param.Kind == KindMap {
				other.Owner = g.Args[1].Ref
				visit(g.Args[i], r, other)
			} else {
				visit(g.Args[i], r)
			}
		}
		g.Conds.uses(g.Args[0].Ref, visit)
	case OpRule:
		for i, t := range g.Args {
			roles := slices.Clone(g.Rule.Roles[i])
			for k, r := range roles {
				if r.Owner.Slot >= 0 {
					roles[k].Owner = g.Args[r.Owner.Slot].Ref
				}
			}
			visit(t, roles...)
		}
	default:
	}
}
