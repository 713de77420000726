package place

import "yaksha/analyzer/internal/term"

// vouched reports whether cond can be true by tests of selectors that some way along the path makes and passes.
// That tells a load that one way pins and another does not from one that nothing pins.
func (w *walker) vouched(cond term.Term) bool {
	if w.passed == nil {
		w.passed = map[literal]bool{}
		w.notePassed(literal{w.path.All, true})
	}
	known := map[term.Term]bool{}
	var vouched func(t term.Term) bool
	vouched = func(t term.Term) bool {
		result, ok := known[t]
		if ok {
			return result
		}
		switch n := w.b.Node(t); {
		case w.passed[literal{t, true}]:
			result = true
		case n.Op == term.OpAnd:
			result = vouched(n.A) && vouched(n.B)
		case n.Op == term.OpOr:
			result = vouched(n.A) || vouched(n.B)
		case n.Op == term.OpIte:
			result = vouched(n.B) || vouched(n.C)
		default:
			result = t != term.False && n.Op != term.OpEq
		}
		known[t] = result
		return result
	}
	return vouched(cond)
}

type literal struct {
	t     term.Term
	value bool
}

func (w *walker) notePassed(l literal) {
	if w.passed[l] || w.b.Support(l.t) == 0 {
		return
	}
	w.passed[l] = true
	switch n := w.b.Node(l.t); n.Op {
	case term.OpNot:
		w.notePassed(literal{n.A, !l.value})
	case term.OpAnd, term.OpOr:
		w.notePassed(literal{n.A, l.value})
		w.notePassed(literal{n.B, l.value})
	case term.OpIte:
		w.notePassed(literal{n.B, l.value})
		w.notePassed(literal{n.C, l.value})
	default:
	}
}
