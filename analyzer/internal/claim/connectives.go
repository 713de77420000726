package claim

import "yaksha/analyzer/internal/logic/term"

// reason is a Doubt, or else the two Claims that one was made of.
type reason struct {
	doubt *Doubt
	parts [2]Claim
}

type doubtKey struct {
	doubt Doubt // without its Site
	site  Site
}

func (sp *Space) explained(must, may term.Term, why reason) Claim {
	if must == may {
		return Certain(must)
	} else if why.doubt == nil {
		return Claim{must, may, numberOf(sp, sp.byParts, why.parts, why)}
	}
	key := doubtKey{doubt: *why.doubt}
	if key.doubt.Site != nil {
		key.site, key.doubt.Site = *key.doubt.Site, nil
	}
	return Claim{must, may, numberOf(sp, sp.byDoubt, key, why)}
}

// numberOf gives equal reasons one number, so that equal Claims compare equal.
func numberOf[Key comparable](sp *Space, numbers map[Key]int32, key Key, why reason) int32 {
	number := numbers[key]
	if number == 0 {
		number, sp.reasons = int32(len(sp.reasons)), append(sp.reasons, why)
		numbers[key] = number
	}
	return number
}

// UnknownWhere is unknown on the runs on which cond is true, and false on the rest.
func (sp *Space) UnknownWhere(cond term.Term, why *Doubt) Claim {
	return sp.explained(term.False, cond, reason{doubt: why})
}

// Between is true where must is and false where may is not. Elsewhere it is unknown, for that reason.
func (sp *Space) Between(must, may term.Term, why *Doubt) Claim {
	return sp.explained(must, may, reason{doubt: why})
}

// And is the Claim that a run satisfies all of cs.
func (sp *Space) And(cs ...Claim) Claim { return sp.fold(term.OpAnd, cs) }

// Or is the Claim that a run satisfies one of cs.
func (sp *Space) Or(cs ...Claim) Claim { return sp.fold(term.OpOr, cs) }

// Not is the Claim that a run does not satisfy c.
func (sp *Space) Not(c Claim) Claim { return Claim{sp.B.Not(c.may), sp.B.Not(c.must), c.why} }

// fold makes a balanced tree, in which a search reaches any operand in a few steps.
func (sp *Space) fold(op term.Op, cs []Claim) Claim {
	switch len(cs) {
	case 0:
		return Certain(term.Bool(op == term.OpAnd))
	case 1:
		return cs[0]
	}
	x, y := sp.fold(op, cs[:len(cs)/2]), sp.fold(op, cs[len(cs)/2:])
	must := sp.B.Binary(op, x.must, y.must)
	if x.why == 0 && y.why == 0 {
		return Certain(must)
	}
	return sp.explained(must, sp.B.Binary(op, x.may, y.may), reason{parts: [2]Claim{x, y}})
}
