package ir

import (
	"iter"
	"math/bits"

	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// Clause is a statement, or one clause of a rule.
type Clause struct {
	Unit   *Unit
	Span   lang.Span
	Body   *Goal
	Vars   []Variable // a rule's parameters come first
	Broken bool
	// RetrievedTests has the variables inside a negation to which nothing gives a value before a condition uses them.
	RetrievedTests Slots
	// Keys are the KeyVariables that a rule chooses. TiesKeys says that one needs the rule to be about a single run.
	Keys     []any
	TiesKeys bool

	Rule    *Rule
	Inputs  Slots         // the parameters that the body does not bind
	Missing *diag.Problem // a map that no NF has: an error only in a statement that uses the rule

	Query   *lang.Query
	Columns []int // the variables that a retrieval shows
	Plain   string
}

// Variable is a variable of one clause.
type Variable struct {
	Name        string
	First       lang.Span
	Occurrences []lang.Span
	Hidden      bool // made up by the compiler
	Roles       []Role
}

// Rule is a user's predicate.
type Rule struct {
	Name     string
	Arity    int
	Declared diag.Location
	Clauses  []*Clause
	Broken   *diag.Reason

	Component *Component
	Roles     [][]Role // by parameter
	Subjects  []Ref    // the NFs whose runs it speaks of
	Pairs     [][2]Ref // those of them that it compares with differs
	Needs     Slots    // the parameters that the caller must bind
	Denies    Slots    // the NFs of which it says what they never do
	Wants     Slots    // those that mean something else if the caller binds them
}

// Component is a set of rules that call each other.
type Component struct {
	Rules     []*Rule
	Recursive bool
}

// Operator is the kind of a Goal.
type Operator uint8

// The kinds of goal.
const (
	OpBuiltin Operator = iota
	OpRule
	OpIn // also `=`
	OpAnd
	OpOr
	OpNot
	OpSomePath
	OpSameRun // somePath, unless it is inside one already
)

// Goal is a formula. `A => B` is Not(SomePath(And(A, Not(B)))), and `X != Y` is Not(In(X, Y)).
type Goal struct {
	Op    Operator
	Span  lang.Span
	Parts []*Goal // of And and Or; the one body of Not, SomePath and SameRun
	// Args are those of a predicate; of In, the left side and then the list; of SomePath, the shared variables.
	Args  []*Term
	Pred  *Builtin
	Conds *Condition
	Rule  *Rule

	Keys       []any // of a Not: the KeyVariables of which it says "no key"
	Subject    *Term // the NF whose run a SomePath is about; nil if it speaks of no run
	Left       *Goal // of a `=>`: SomePath(A), which is false if it is vacuous
	Required   bool  // it is a `=>` whose left side is also claimed to happen
	Consequent bool  // it is the Not(B) of a `=>`

	Steps    []Step // of a SomePath about several runs, which has no Subject
	Compared bool   // its two Steps are the sides of a differs, not a sequence
	Step     int    // which step of the sequence around it the goal is in, from 1; else 0

	Vars   Slots
	Shared Slots // those of Vars that also occur outside it
	First  *Goal // the part of an And that is solved first
	Next   *Goal // what is solved after it
	ID     int   // below Spec.Goals
}

// Term is a variable, a constant or a wildcard.
type Term struct {
	Ref
	Span    lang.Span
	Named   bool   // written as the name of a const
	Value   *Value // of a constant, once it is resolved
	Defined *Value // what it resolves to, if it is a range, a list or an expression
}

// Ref is a variable's slot, or else a constant's text, or else a wildcard.
type Ref struct {
	Slot     int
	Text     string
	Constant bool
}

// The slots of what is no variable of the clause.
const (
	NoSlot      = -1
	ForeignSlot = -2 // a variable inside a rule, seen from its caller
)

// Wildcard is `*`, `_` or `var`.
var Wildcard = Ref{Slot: NoSlot}

// Walk visits g and every goal in it.
func (g *Goal) Walk(visit func(*Goal)) {
	visit(g)
	for _, part := range g.Parts {
		part.Walk(visit)
	}
}

// Slots is a set of variables.
type Slots uint64

// AllSlots has every variable.
const AllSlots = ^Slots(0)

// Has is false for NoSlot and ForeignSlot.
func (s Slots) Has(slot int) bool { return slot >= 0 && s>>slot&1 != 0 }

// All yields the slots in s, the lowest first.
func (s Slots) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0 && yield(bits.TrailingZeros64(rest)); {
			rest &= rest - 1
		}
	}
}

// Vars is the variable that r is, or empty.
func (r Ref) Vars() Slots {
	if r.Slot < 0 {
		return 0
	}
	return 1 << r.Slot
}

// VarsOf is the variables among terms.
func VarsOf(terms []*Term) (vars Slots) {
	for _, t := range terms {
		vars |= t.Vars()
	}
	return vars
}
