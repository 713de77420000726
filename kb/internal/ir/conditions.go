package ir

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

// Condition is a test, or else all or any of its parts.
type Condition struct {
	Span  lang.Span
	Parts []*Condition
	Any   bool

	Left  *Expr
	Op    analyzer.Comparison
	Right *Expr // nil for Present

	List   *Condition // the whole list that it is a part of, or nil
	Action string     // the verdict predicate that the list belongs to, such as "redirects", if it is one
}

// ExprKind says what an Expr is.
type ExprKind uint8

// The kinds of Expr.
const (
	ExprTerm    ExprKind = iota // Term
	ExprArith                   // Args[0] Op Args[1]
	ExprRange                   // Args[0]..Args[1]
	ExprList                    // [Args]
	ExprConvert                 // Op(Args[0]), where Op is htons or the like
	ExprSource                  // whatever Source makes of Args
)

// Expr is a side of a test. Its terms may be variables, so it has no width or value until it is lowered.
type Expr struct {
	Kind   ExprKind
	Span   lang.Span
	Text   string // as it is written, for messages
	Term   *Term
	Op     string
	Args   []*Expr
	Source Source
}

// ExprOf is the Expr that is just v.
func ExprOf(v *Value) *Expr {
	return &Expr{Text: v.Text, Term: &Term{Ref: Ref{Slot: NoSlot, Text: v.Text, Constant: true}, Value: v}}
}

// Terms yields the terms in e, which may be nil. A named set is one term.
func (e *Expr) Terms(yield func(*Term) bool) { e.eachTerm(yield) }

func (e *Expr) eachTerm(yield func(*Term) bool) (more bool) {
	return e == nil || (e.Term == nil || yield(e.Term)) && !slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.eachTerm(yield) })
}

// Place makes c a part of a list, and so all that is in it.
func (c *Condition) Place(list *Condition) {
	c.List, c.Action = list, list.Action
	for _, part := range c.Parts {
		part.Place(list)
	}
}

// Tests yields the tests in c, which may be nil.
func (c *Condition) Tests(yield func(*Condition) bool) { c.eachTest(yield) }

func (c *Condition) eachTest(yield func(*Condition) bool) (more bool) {
	if c == nil {
		return true
	}
	more = c.Left == nil || yield(c)
	for _, part := range c.Parts {
		more = more && part.eachTest(yield)
	}
	return more
}

// Terms yields the terms on both sides of the tests in c, which may be nil.
func (c *Condition) Terms(yield func(*Term) bool) {
	c.eachTest(func(test *Condition) bool { return test.Left.eachTerm(yield) && test.Right.eachTerm(yield) })
}

// Vars is the variables in c, which may be nil.
func (c *Condition) Vars() (vars Slots) {
	for t := range c.Terms {
		vars |= t.Vars()
	}
	return vars
}

// Mentions reports whether wanted is true of a term in c.
func (c *Condition) Mentions(wanted func(*Term) bool) bool {
	for t := range c.Terms {
		if wanted(t) {
			return true
		}
	}
	return false
}

// OnArrival reports whether c has no variable, and speaks only of how things are when its own run begins.
func (c *Condition) OnArrival() bool {
	return !c.Mentions(func(t *Term) bool {
		return t.Slot >= 0 || t.Value != nil && t.Value.Reads(func(v *Value) bool { return v.Out || v.Back > 0 })
	})
}

// Reads reports whether wanted is true of v, or of a name in the const that v is.
func (v *Value) Reads(wanted func(*Value) bool) bool {
	return wanted(v) || slices.ContainsFunc(v.names, wanted)
}

// uses visits each term of the tests in c with the role that it has there. They are about the NF owner.
func (c *Condition) uses(owner Ref, visit func(t *Term, roles ...Role)) {
	for test := range c.Tests {
		field := Wildcard
		if test.Left.Kind == ExprTerm {
			field = test.Left.Term.Ref
			visit(test.Left.Term, Role{Kind: KindField, Owner: owner, Tested: true})
		} else {
			test.Left.uses(Wildcard, visit)
		}
		test.Right.uses(field, visit)
	}
}

// uses visits the terms of e, which is a value of field.
func (e *Expr) uses(field Ref, visit func(t *Term, roles ...Role)) {
	if e == nil {
		return
	}
	if e.Term != nil {
		visit(e.Term, Role{Kind: KindValue, Owner: field, Tested: true})
	}
	if e.Kind == ExprSource || e.Kind == ExprConvert || e.Op == "<<" || e.Op == ">>" {
		field = Wildcard
	}
	for _, arg := range e.Args {
		arg.uses(field, visit)
	}
}

// ComparisonOf reads the operator of a test.
func ComparisonOf(op string) analyzer.Comparison {
	switch op {
	case "!", "!=":
		return analyzer.NotEqual
	case "<":
		return analyzer.Less
	case "<=":
		return analyzer.LessOrEqual
	case ">":
		return analyzer.Greater
	case ">=":
		return analyzer.GreaterOrEqual
	}
	return analyzer.Equal
}
