// Package cond turns the conditions of a spec into Claims about a Step.
//
// A condition describes the packet, not the tests that a program makes: `(tcp.dport, 23)` becomes "by some ordinary
// route the packet has a whole TCP header, and its bytes 2 and 3 are 23". Package place lays out those routes.
// An `out.` operand of a chain is that of whichever member the packet leaves last.
//
// A condition is a tree of Tests over Exprs. An Expr gives a number and the runs that have it, and a Test is false
// wherever a number in it is absent. So `(tcp.dport, !23)` is not the negation of `(tcp.dport, 23)`: UDP meets neither.
// A new kind of operand is a type with an eval method, and a new kind of test one with a holds method.
package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Scope is a Step, as conditions see it.
type Scope struct {
	*execution.Step

	through   []*table.Protocol // the headers off the ordinary routes that the condition names
	departure int               // which of the places that a run sends the packet to is meant, from 0
	departs   *bool             // set once an operand has depended on that
	tries     *[]builtTrie
}

// Test is something that is true or false of a run.
type Test interface{ holds(s *Scope) claim.Claim }

// Satisfies is the Claim that a run passes t. Headers are also found behind those of the protocols in through.
//
// A run that clones the packet sends several. Then all that t says of the packet that leaves is about one of them,
// which must leave by the action given, such as "redirects". With no action it is about the packet itself.
func (s *Scope) Satisfies(t Test, action string, through []string) claim.Claim {
	if s.tries == nil {
		s.tries = new([]builtTrie)
	}
	at := Scope{Step: s.Step, departs: new(bool), tries: s.tries}
	for _, name := range through {
		if f, ok := s.Schema.Field(name + ".*"); ok {
			at.through = append(at.through, f.Header())
		}
	}
	itself := t.holds(&at)
	if !*at.departs || action == "" {
		return itself
	}
	ports := s.Ports()
	if ports == 1 {
		return itself
	}
	claims := []claim.Claim{s.And(s.sends(1, action), itself)}
	for at.departure = 1; at.departure < ports; at.departure++ {
		claims = append(claims, s.And(s.sends(at.departure+1, action), t.holds(&at)))
	}
	return s.Or(claims...)
}

// back returns the Scope of an earlier Step, or nil if there are not that many.
func (s *Scope) back(steps int) *Scope {
	if steps == 0 {
		return s
	}
	if s.Prev == nil {
		return nil
	}
	return (&Scope{Step: s.Prev, through: s.through, departs: new(bool), tries: s.tries}).back(steps - 1)
}

func (s *Scope) noStepBefore() claim.Claim {
	return s.UnknownWhere(term.True, &claim.Doubt{What: "`prev.` speaks of a run before the first", Fix: "put a step and `then` in front"})
}

// Junction is true if all its Parts are, or with Any if one is.
type Junction struct {
	Any   bool
	Parts []Test
}

func (t Junction) holds(s *Scope) claim.Claim {
	claims := make([]claim.Claim, len(t.Parts))
	for i, part := range t.Parts {
		claims[i] = part.holds(s)
	}
	if t.Any {
		return s.Or(claims...)
	}
	return s.And(claims...)
}

// Has is true if the run has X, or with Not if it does not.
type Has struct {
	X   Expr
	Not bool
}

func (t Has) holds(s *Scope) claim.Claim {
	present := t.X.eval(s).present
	if t.Not {
		return s.And(s.keyed(t.X), s.Not(present))
	}
	return present
}

// Undecided is unknown on every run.
type Undecided struct{ Why *claim.Doubt }

func (t Undecided) holds(s *Scope) claim.Claim { return s.UnknownWhere(term.True, t.Why) }

// Compare compares two numbers, each at its whole width. Op is not Present.
type Compare struct {
	X  Expr
	Op Comparison
	Y  Expr
}

func (t Compare) holds(s *Scope) claim.Claim {
	x, y := t.X.eval(s), t.Y.eval(s)
	var holds term.Term
	switch t.Op {
	case Equal, NotEqual:
		holds = s.equal(x, y)
	case Less, GreaterOrEqual:
		holds = s.less(x, y)
	default:
		holds = s.less(y, x)
	}
	negated := t.Op == NotEqual || t.Op == GreaterOrEqual || t.Op == LessOrEqual
	return s.And(x.present, y.present, claim.Certain(s.B.Xor(holds, term.Bool(negated))))
}
