// Package classes sorts all runs into a few classes of packets, each written as a condition of the language.
//
// A class is a conjunction of literals such as (tcp.dport, 23). It starts from one run, the seed, with a literal for
// each thing that the run's outcome rests on (trace.go, dimensions.go). It then grows: literals are dropped, and the
// values of the rest widened, for as long as the solver proves that no run in the class has another outcome (grow.go).
// This is the cube generalization of IC3 and of two-level logic minimization, on fields in place of bits.
//
// For a filter that drops telnet, a seed may be a TCP packet of 128 bytes from port 1024 to port 23. Its length and
// source port can go, the destination port cannot be widened, and (eth.type, ipv4), (tcp.dport, 23) is left.
//
// Policy orders classes into a decision list, Changes covers the runs on which two versions differ, and Split sorts the
// values of one field.
//
// Invariant: a literal's term is made by package cond, so a class means what its text means in a spec. The heuristics
// choose only which classes are shown. That each one is true is always the solver's proof.
package classes

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/logic/checksum"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	// questionBudget is for one step of growth. Where it is not enough, the class just stays smaller.
	questionBudget = 200
	pairBudget     = 2000 // the same about two versions, whose arithmetic has to be compared
	// effortPerBudget is what all the questions of a search may cost together, in budgets of one hard question.
	effortPerBudget = 3
	// visitsPerUnit makes an easy question cost something too, since it goes over the whole program.
	visitsPerUnit = 20
	hardSeeds     = 10 // so many hard questions use up a budget
	roomyLength   = 128
)

// Unknown is the outcome of the runs that the analyzer cannot see to their end.
const Unknown = "unknown"

// Subject is an NF or a chain, under the name that a spec has for it.
type Subject struct {
	Name  string
	Facts *facts.Catalogue
}

// Options steer a search.
type Options struct {
	Budget   int         // of one hard question
	Limit    int         // the most classes to list
	Progress func(n int) // is told how many there are so far; may be nil
}

// outcome is one way in which a run can end. Every run has just one.
type outcome struct {
	name string
	when term.Term
}

// outcomeSet has a bit for each index into search.outcomes.
type outcomeSet uint64

// search is the state that the questions about one subject, or one pair, share.
type search struct {
	*execution.Step
	Options
	scope    *cond.Scope
	subjects []Subject
	outcomes []outcome
	solver   *solve.Solver
	effort   int // what is left
	// opaque names the dimensions whose values do not fall into a few ranges, as those that feed a hash do not.
	opaque     map[string]bool
	dimensions map[string]*dimension
	needs      map[term.Term][]*solve.Run // see usedAgainst
	givenUp    int                        // how many questions were exhausted
	insists    bool                       // a question that is exhausted is asked again as a hard one
	sumsOpen   bool                       // counted has left a test of a checksum open
}

func newSearch(o Options, subjects ...Subject) *search {
	step := subjects[0].Facts.Step
	return &search{
		Step: step, Options: o, scope: &cond.Scope{Step: step}, subjects: subjects, solver: step.NewSolver(),
		effort: effortPerBudget * o.Budget, opaque: map[string]bool{}, dimensions: map[string]*dimension{}, needs: map[term.Term][]*solve.Run{},
	}
}

// verdicts lists the outcomes of a subject: each verdict that it is sure of, and Unknown.
func (s *search) verdicts(of Subject) (all []outcome) {
	unseen := term.True
	for _, name := range append(execution.Verdicts(string(s.Hook)), execution.OtherVerdict) {
		if when := s.B.Sure(claim.Must(of.Facts.Find(facts.Pattern{Kind: facts.Returns, Name: name}).Any)); when != term.False {
			all, unseen = append(all, outcome{name, when}), s.B.And(unseen, s.B.Not(when))
		}
	}
	return append(all, outcome{Unknown, unseen})
}

// counted is the runs that satisfy where and the subjects' assumptions. What those say of checksums is left open, so it
// may have more runs: a class that is true of all these is true of the fewer, and is far quicker to prove.
func (s *search) counted(where claim.Claim) term.Term {
	for _, subject := range s.subjects {
		where = execution.Assuming(where, []*execution.Step{subject.Facts.Step})
	}
	return s.withoutSums(claim.May(where), map[term.Term]term.Term{})
}

// withoutSums puts a new variable in place of each test of a checksum.
func (s *search) withoutSums(t term.Term, done map[term.Term]term.Term) term.Term {
	if !s.B.Has(t, term.Bulk) {
		return t
	}
	if _, known := done[t]; !known {
		switch n := *s.B.Node(t); n.Op {
		case term.OpNot, term.OpAnd, term.OpOr, term.OpXor, term.OpIte:
			done[t] = s.B.Rebuild(&n, s.withoutSums(n.A, done), s.withoutSums(n.B, done), s.withoutSums(n.C, done))
		default:
			done[t], s.sumsOpen = s.B.NewVar(term.Var{Width: 1}), true
		}
	}
	return done[t]
}

// find looks for a run on which all terms are true. Once the effort is spent, every question is exhausted.
func (s *search) find(terms ...term.Term) (*solve.Run, solve.Result) {
	return s.findWith(s.solver.Find, s.B.All(terms...))
}

// finder is one of the solver's ways to look for a run.
type finder func(goal term.Term, budget *int) (*solve.Run, solve.Result)

// findWith is find in a given way, which serves only the first try at a goal without checksums.
func (s *search) findWith(usual finder, goal term.Term) (run *solve.Run, result solve.Result) {
	if goal == term.False {
		return nil, solve.Impossible
	} else if s.effort <= 0 {
		return nil, solve.Exhausted
	}
	s.solver.Poll()
	allowed := min(questionBudget, s.Budget)
	if len(s.subjects) > 1 {
		allowed = min(pairBudget, s.Budget)
	}
	left := allowed
	if s.B.Has(goal, term.Bulk) {
		run, result = checksum.Search(s.solver, s.B, []term.Term{goal}, &left)
	} else {
		run, result = usual(goal, &left)
	}
	s.effort -= allowed - left + 1 + s.Size/visitsPerUnit
	if result == solve.Exhausted && s.insists && s.effort > 0 {
		s.effort -= s.Budget / hardSeeds
		run, result = s.Space.Find(goal, s.Budget/hardSeeds)
	}
	if result == solve.Exhausted {
		s.givenUp++
	}
	return run, result
}

// impossible is true only with a proof that no run makes all the terms true.
func (s *search) impossible(terms ...term.Term) bool {
	_, result := s.find(terms...)
	return result == solve.Impossible
}

// findSeed is find for a run that is as plain as can be, and tries harder.
func (s *search) findSeed(goal term.Term) (*solve.Run, solve.Result) {
	s.insists = true
	run, result := s.find(goal)
	s.insists = false
	if run == nil {
		return nil, result
	}
	for _, wish := range s.wishes() {
		if plainer, _ := s.find(goal, wish); plainer != nil {
			return plainer, result
		}
	}
	return run, result
}

func (s *search) has(name string) term.Term {
	f, _ := s.Schema.Field(name)
	return claim.Must(s.scope.Satisfies(cond.Has{X: cond.FieldAt{Field: f}}, "", nil))
}

// hasTransport is true of the packets whose fields all have names.
func (s *search) hasTransport() term.Term {
	return s.B.Or(s.B.Or(s.has("tcp.*"), s.has("udp.*")), s.B.Or(s.has("icmp.*"), s.has("icmpv6.*")))
}

// wishes describe plain packets, the plainest first. The fields of such a packet lie where a program looks for them.
func (s *search) wishes() []term.Term {
	b := s.B
	roomy := b.Is(s.Input.Length, roomyLength)
	plain := b.All(roomy, b.Not(s.has("vlan.*")), b.Not(s.has("ipv4.options")), b.Not(s.has("tcp.options")))
	return []term.Term{b.And(plain, s.hasTransport()), plain, roomy}
}

func (s *search) holds(run *solve.Run, t term.Term) bool { return s.solver.On(run).Holds(t) }

// outcomeOf is the index of a run's outcome.
func (s *search) outcomeOf(run *solve.Run) int {
	return slices.IndexFunc(s.outcomes, func(o outcome) bool { return s.holds(run, o.when) })
}

// among is true of the runs that have one of some outcomes.
func (s *search) among(set outcomeSet) term.Term {
	t := term.False
	for i, o := range s.outcomes {
		if set>>i&1 != 0 {
			t = s.B.Or(t, o.when)
		}
	}
	return t
}

// possible is the outcomes that runs may have on which t is true.
func (s *search) possible(t term.Term) (set outcomeSet) {
	for i, o := range s.outcomes {
		if !s.impossible(t, o.when) {
			set |= 1 << i
		}
	}
	return set
}

func (s *search) names(set outcomeSet) (names []string) {
	for i, o := range s.outcomes {
		if set>>i&1 != 0 {
			names = append(names, o.name)
		}
	}
	slices.Sort(names)
	return names
}

// nextRound reports progress, and drops what the solver has built, which would slow down every later question.
func (s *search) nextRound(n int) {
	if s.Size > visitsPerUnit {
		s.solver = s.NewSolver()
	}
	if s.Progress != nil {
		s.Progress(n)
	}
}

// outOfEffort says that a search was cut short by its budget.
func (s *search) outOfEffort() *claim.Doubt {
	return &claim.Doubt{
		What: fmt.Sprintf("the search used up its budget of %d", s.Budget), Exhausted: true,
		Fix: fmt.Sprintf("narrow it with --where, or raise the budget: --budget %d", max(10*s.Budget, claim.DefaultBudget)),
	}
}
