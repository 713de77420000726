package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// fewAtoms is the size of a form that goes to the solver even though a split might make it smaller.
const fewAtoms = 8

// explanation says how to keep the solver from a model that could not be repaired.
type explanation struct {
	lemma  term.Term // true in the case and new to it, or True
	choice term.Term // to split the case on, or False
}

// algebra has the equations that hold in one model.
type algebra struct {
	*search
	*linearizer
	problem   problem
	onlySmall bool
	premises  []premise
	// unequal lists the program's own comparisons of sums that are false in the model.
	unequal []term.Term
}

// explain looks at some tests of a model. With onlySmall it makes no lemma of more than fewAtoms.
func (s *search) explain(p problem, r *rewriter, d *draft, tests []term.Term, onlySmall bool) explanation {
	before := r.steps
	defer func() { s.spend(r.steps - before) }()
	a := &algebra{search: s, linearizer: newLinearizer(r, d.evaluator()), problem: p, onlySmall: onlySmall}
	a.gather(d.wants)
	e := explanation{lemma: term.True}
	for _, test := range a.unequal {
		e.lemma = s.b.And(e.lemma, a.relate(test))
	}
	for _, test := range tests {
		if e.lemma != term.True {
			break
		}
		own := a.explainTest(test)
		e.lemma = own.lemma
		if e.choice == term.False || own.lemma != term.True {
			e.choice = own.choice
		}
	}
	return e
}

func (a *algebra) gather(wants []want) {
	b, zero := a.b, a.b.Const(16, 0)
	for _, w := range wants {
		if sum, ok := sumIn(b, w.test); ok && w.truth {
			a.premises = append(a.premises, premise{w.test, a.linearizer.difference(sum, zero)})
		} else if n := b.Node(w.test); n.Op == term.OpBlank && w.truth {
			a.premises = append(a.premises, premise{w.test, a.linearizer.difference(b.WordSum(n.A, n.B, n.C), zero)})
		}
	}
	seen := map[term.Term]bool{}
	var visit func(t term.Term, isFact bool)
	visit = func(t term.Term, isFact bool) {
		n := b.Node(t)
		if seen[t] {
			return
		}
		seen[t] = true
		deep := n.Op == term.OpEq && max(b.Node(n.A).Depth, b.Node(n.B).Depth) >= deepSum && b.Width(b.Narrow(n.A)) >= 16
		switch {
		case isConnective(n):
			for _, operand := range reasons(n, func(t term.Term) bool { return a.run.Holds(a.abstractTerm(t)) }) {
				visit(operand, false)
			}
		case n.Op != term.OpEq || n.Flags&term.Bulk != 0:
		case !deep && (!isFact || b.Node(n.A).Depth == 0 && b.Node(n.B).Op == term.OpConst):
		case a.run.Holds(t):
			a.premises = append(a.premises, premise{t, a.linearizer.difference(n.A, n.B)})
		default:
			a.unequal = append(a.unequal, t)
		}
	}
	for _, t := range a.problem.facts {
		visit(t, true)
	}
	for _, c := range a.problem.rest {
		visit(c.Term, false)
	}
}

// lemma is True if the problem has it already.
func (a *algebra) lemma(given []term.Term, x, y term.Term) term.Term {
	b := a.b
	lemma := b.Implies(b.All(given...), b.Eq(x, y))
	for _, t := range operands(b, lemma, term.OpAnd) {
		if !slices.ContainsFunc(a.problem.rest, func(c conjunct) bool { return c.Term == t }) {
			return lemma
		}
	}
	return term.True
}

func (a *algebra) inBulk(f *form) bool {
	for atom := range f.factors {
		if inBulk(a.b, atom) {
			return true
		}
	}
	return false
}

// relate ties a comparison in the program, such as its own check of a checksum, to the sums that are zero.
func (a *algebra) relate(test term.Term) term.Term {
	n := a.b.Node(test)
	f, used := reduce(a.linearizer.difference(n.A, n.B), a.premises)
	if a.inBulk(f) || !slices.ContainsFunc(used, func(t term.Term) bool { return a.b.Has(t, term.Bulk) }) {
		return term.True
	} else if f = a.withoutCarries(a.knowledge, f); len(f.factors) > fewAtoms {
		return term.True
	}
	sides := newForm()
	a.form = sides
	a.atom(term.True, a.b.Narrow(n.A), 1)
	a.atom(term.True, a.b.Narrow(n.B), residue(1).negated())
	return a.lemma(used, vanishes(a.b, sides), vanishes(a.b, f))
}

func (a *algebra) explainTest(test term.Term) explanation {
	e := explanation{lemma: term.True}
	sum, ok := sumIn(a.b, test)
	if !ok {
		if n := a.b.Node(test); n.Op == term.OpBlank {
			e.choice = a.pin(n.B, n.C)
		}
		return e
	}
	others := slices.DeleteFunc(slices.Clone(a.premises), func(p premise) bool { return p.holds == test })
	f, used := reduce(a.withoutLoop(a.linearizer.difference(sum, a.b.Const(16, 0))), others)
	if !a.inBulk(f) {
		f = a.withoutCarries(a.knowledge, f)
	}
	if a.onlySmall && (a.inBulk(f) || len(f.factors) > fewAtoms) {
		return e
	} else if a.inBulk(f) {
		if e.choice = a.choiceFor(f, others); e.choice == term.False {
			e.choice = a.pin(f.ends...)
		}
		return e
	}
	if len(f.factors) > fewAtoms {
		e.choice = a.choiceFor(f, others)
	}
	if e.choice == term.False {
		e = explanation{a.lemma(append(used, f.given), test, vanishes(a.b, f)), a.choiceAmong(f)}
	}
	return e
}

// open is a condition as the model has it, or False if the case has settled it.
func (a *algebra) open(cond term.Term) term.Term {
	if a.assumed(cond) <= term.True {
		return term.False
	}
	return is(a.b, cond, a.run.Holds(cond))
}

// choiceFor finds a split after which more of f may cancel.
func (a *algebra) choiceFor(f *form, premises []premise) term.Term {
	// Two ranges that end at one place in the model, but not in their terms.
	var overlapping []*form
	for _, p := range premises {
		shares := false
		for _, x := range f.ends {
			for _, y := range p.ends {
				if a.run.Eval(x) != a.run.Eval(y) {
					continue
				}
				distance := a.reduced(a.affine(x).plus(a.affine(y), -1))
				if choice := a.open(a.choiceIn(distance)); choice != term.False {
					return choice
				} else if same, ok := a.isZero(distance); ok && a.open(same) != term.False {
					return same
				}
				shares = true
			}
		}
		if shares {
			overlapping = append(overlapping, p.form)
		}
	}
	if choice := a.choiceAmong(f); choice != term.False {
		return choice
	}
	for _, g := range overlapping {
		if choice := a.choiceAmong(g); choice != term.False {
			return choice
		}
	}
	return term.False
}

// choiceAmong finds a condition that the bytes in f, or the places that they come from, depend on.
func (a *algebra) choiceAmong(f *form) term.Term {
	b := a.b
	var ofBytes, ofCarries []term.Term
	for atom := range f.factors {
		list, n := &ofBytes, b.Node(atom.term)
		if n.Op == term.OpExtract {
			n = b.Node(n.A)
		}
		if n.Op != term.OpSelect && n.Op != term.OpVar && n.Op != term.OpIte && atom.image == 0 {
			list = &ofCarries
		}
		conds := []term.Term{a.branches[atom.guard].cond}
		switch {
		case atom.image != 0:
			conds = append(conds, a.choiceIn(a.affine(atom.term)))
		case n.Op == term.OpSelect:
			conds = append(conds, a.choiceIn(a.affine(n.A)))
		case n.Op == term.OpIte:
			conds = append(conds, n.A)
		case n.Op == term.OpWordSum:
			conds = append(conds, a.choiceIn(a.affine(n.B)), a.choiceIn(a.affine(n.C)))
		}
		for _, cond := range conds {
			cond, _ = literal(b, cond)
			if _, cond = b.Settled(cond); a.assumed(cond) > term.True {
				*list = append(*list, cond)
			}
		}
	}
	if len(ofBytes) == 0 {
		ofBytes = ofCarries
	}
	slices.Sort(ofBytes)
	if ofBytes = slices.Compact(ofBytes); len(ofBytes) == 0 {
		return term.False
	} else if len(ofBytes) <= fewAtoms {
		return a.open(ofBytes[0])
	}
	// So many are the rounds of a loop, which the one in the middle halves.
	return a.open(ofBytes[len(ofBytes)/2])
}

// pin gives one part of some offsets the value that it has in the model. Between constants, a range is its bytes.
func (a *algebra) pin(offsets ...term.Term) term.Term {
	for _, t := range offsets {
		at := a.reduced(a.affine(t))
		if choice := a.open(a.choiceIn(at)); choice != term.False {
			return choice
		}
		for _, p := range at.parts {
			if choice := a.open(a.b.Is(p.term, a.run.Eval(p.term))); choice != term.False {
				return choice
			}
		}
	}
	return term.False
}
