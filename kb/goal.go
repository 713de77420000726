package kb

import (
	"iter"
	"math/bits"

	"yaksha/analyzer"
	"yaksha/lang"
)

// clause is a statement, or one clause of a rule.
type clause struct {
	unit   *unit
	span   lang.Span
	body   *goal
	vars   []variable // a rule's parameters come first
	broken bool
	// retrievedTests has the variables inside a negation to which nothing gives a value before a condition uses them.
	retrievedTests slots

	rule    *rule
	inputs  slots    // the parameters that the body does not bind
	missing *problem // a map that no NF has: an error only in a statement that uses the rule

	query   *lang.Query
	columns []int // the variables that a retrieval shows
	plain   string
}

type variable struct {
	name        string
	first       lang.Span
	occurrences []lang.Span
	hidden      bool // made up by the compiler
	roles       []role
}

// rule is a user's predicate.
type rule struct {
	name     string
	arity    int
	declared Location
	clauses  []*clause
	broken   *Reason

	component *component
	roles     [][]role // by parameter
	subjects  []ref    // the NFs whose runs it speaks of
	needs     slots    // the parameters that the caller must bind
	denies    slots    // the NFs of which it says what they never do
	wants     slots    // those that mean something else if the caller binds them
}

type ruleKey struct {
	name  string
	arity int
}

// anyArity is that of a rule whose head could not be parsed.
const anyArity = -1

// component is a set of rules that call each other.
type component struct {
	rules     []*rule
	recursive bool
}

type operator uint8

const (
	opBuiltin operator = iota
	opRule
	opIn // also `=`
	opAnd
	opOr
	opNot
	opSomePath
	opSameRun // somePath, unless it is inside one already
)

// goal is a formula. `A => B` is Not(SomePath(And(A, Not(B)))), and `X != Y` is Not(In(X, Y)).
type goal struct {
	op    operator
	span  lang.Span
	parts []*goal // of And and Or; the one body of Not, SomePath and SameRun
	// args are those of a predicate; of In, the left side and then the list; of SomePath, the shared variables.
	args  []*term
	pred  *builtin
	conds *condition
	rule  *rule

	subject    *term // the NF whose run a SomePath is about; nil if it speaks of no run
	left       *goal // of a `=>`: SomePath(A), which is false if it is vacuous
	required   bool  // it is a `=>` whose left side is also claimed to happen
	consequent bool  // it is the Not(B) of a `=>`

	vars   slots
	shared slots // those of vars that also occur outside it
	first  *goal // the part of an And that is solved first
	next   *goal // what is solved after it
	index  callIndex
}

// term is a variable, a constant or a wildcard.
type term struct {
	ref
	span  lang.Span
	named bool   // written as the name of a const
	value *value // of a constant, once it is resolved
}

// ref is a variable's slot, or else a constant's text, or else a wildcard.
type ref struct {
	slot     int
	text     string
	constant bool
}

const (
	noSlot      = -1
	foreignSlot = -2 // a variable inside a rule, seen from its caller
)

var wildcard = ref{slot: noSlot}

// condition is a test, or else all or any of its parts.
type condition struct {
	span  lang.Span
	parts []*condition
	any   bool

	left     *term
	op       analyzer.Comparison
	right    []*term
	subtract []bool
}

// tests yields the tests in c, which may be nil.
func (c *condition) tests(yield func(*condition) bool) { c.eachTest(yield) }

func (c *condition) eachTest(yield func(*condition) bool) (more bool) {
	if c == nil {
		return true
	}
	more = c.left == nil || yield(c)
	for _, part := range c.parts {
		more = more && part.eachTest(yield)
	}
	return more
}

func (c *condition) vars() (vars slots) {
	for test := range c.tests {
		vars |= test.left.vars() | varsOf(test.right)
	}
	return vars
}

// walk visits g and every goal in it.
func (g *goal) walk(visit func(*goal)) {
	visit(g)
	for _, part := range g.parts {
		part.walk(visit)
	}
}

// slots is a set of variables.
type slots uint64

const allSlots = ^slots(0)

func (s slots) has(slot int) bool { return slot >= 0 && s>>slot&1 != 0 }

func (s slots) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0 && yield(bits.TrailingZeros64(rest)); {
			rest &= rest - 1
		}
	}
}

func (r ref) vars() slots {
	if r.slot < 0 {
		return 0
	}
	return 1 << r.slot
}

func varsOf(terms []*term) (vars slots) {
	for _, t := range terms {
		vars |= t.vars()
	}
	return vars
}
