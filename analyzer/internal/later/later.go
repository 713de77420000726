// Package later decides Claims about sequences in which any number of runs may come between two steps.
//
// The step after such an Interval runs on an arbitrary World. A Claim is refuted by an inductive invariant that ties
// that World to the one before the Interval, and is confirmed by a bounded search that fills the Interval with runs.
//
// The invariant is found by Houdini (Flanagan and Leino, 2001). Candidates speak only of the entries that the later
// steps look at: "still there", "still absent", "unchanged", "only grows". Those that one run of some program can break,
// given all that are left, are dropped until none can. For a firewall that only adds flows, "the reply's flow is still
// there" survives, and with it no run drops the reply. The cheap guesses are tried first, and the search comes between.
//
// An entry's key is a term over the later step's packet. It is a fixed unknown during the induction, so the invariant
// needs no quantifier. A bounded search that finds nothing proves nothing, and the answer is then unknown.
package later

import (
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/witness"
)

// depths is how often the search lets every program run in an Interval, in turn.
var depths = []int{0, 1, 2, 4, 8}

const (
	// maxBlocks bounds the basic blocks that the runs of a search deeper than 1 may have together.
	maxBlocks = 2000
	// conflictsPerBlock gives a short search its budget.
	conflictsPerBlock = 16
)

// Program is something that may run in an Interval.
type Program struct {
	Hook  object.Hook
	Stage *exec.Stage
}

// Interval is any number of runs of some programs, between two steps.
type Interval struct {
	*execution.Space
	// World and Clocks are what the next step starts with.
	World  *exec.World
	Clocks exec.Clocks

	before   *execution.Step
	programs []Program
	// hypothesis is any World within the Interval, and successors are one run of each program from there.
	hypothesis snapshot
	successors []*execution.Step
	timed      map[exec.Instance]bool         // the maps that a timer may change
	rounds     map[string][][]*execution.Step // of the search, by who takes part; each run may be left out
}

// snapshot is the maps and the clocks at one moment.
type snapshot struct {
	world  *exec.World
	clocks exec.Clocks
}

// After starts an Interval.
func After(before *execution.Step, programs []Program) *Interval {
	sp := before.Passes
	return &Interval{
		Space: before.Space, World: sp.Arbitrary(), Clocks: sp.AnyLater(before.Clocks),
		before: before, programs: programs, timed: map[exec.Instance]bool{}, rounds: map[string][][]*execution.Step{},
	}
}

func snapshotAfter(step *execution.Step) snapshot { return snapshot{step.After.Next(), step.Clocks} }

func (in *Interval) view(w *exec.World, cell exec.Cell) *exec.View {
	return in.Passes.View(cell.Input, w, cell.Stage)
}

// run takes a new packet through a program where happens is true.
func (in *Interval) run(p Program, from snapshot, happens term.Term) *execution.Step {
	input := in.Passes.NewInput(p.Hook)
	input.NotBefore(from.clocks)
	return in.RunWhere(happens, input, from.world, []execution.Member{{Stage: p.Stage}})
}

// Sequence is the steps that a Claim speaks of, with the Interval before each, if it has one.
type Sequence struct {
	Steps     []*execution.Step
	Intervals []*Interval // by step

	results map[question]*result
}

type question struct {
	claim.Claim
	budget, steps int
}

// result is the answer to a Claim, with a run if one was looked for and found.
type result struct {
	claim.Answer
	run *witness.Run
}

// Ask says whether some run of the Sequence satisfies c.
func (s *Sequence) Ask(c claim.Claim, budget int) claim.Answer {
	if s.isFixed() {
		return s.Steps[0].Ask(execution.Assuming(c, s.Steps), budget)
	}
	return s.resultOf(c, budget).Answer
}

// Witness finds an ordinary run of the Sequence that satisfies c, or nil.
func (s *Sequence) Witness(c claim.Claim, budget int) *witness.Run { return s.resultOf(c, budget).run }

// isFixed reports whether no runs can come between the steps.
func (s *Sequence) isFixed() bool {
	return len(s.intervals()) == 0
}

func (s *Sequence) resultOf(c claim.Claim, budget int) *result {
	c = execution.Assuming(c, s.Steps)
	asked := question{c, budget, len(s.Steps)}
	if s.results == nil {
		s.results = map[question]*result{}
	}
	switch {
	case s.results[asked] != nil:
	case s.isFixed():
		s.results[asked] = &result{run: witness.Find(s.Steps, c, budget)}
	default:
		s.results[asked] = s.ask(c, budget)
	}
	return s.results[asked]
}

// ask alternates between short searches and proofs, so that neither a short story nor an easy proof waits for the other.
// The long searches come last.
func (s *Sequence) ask(c claim.Claim, budget int) *result {
	sp := s.Steps[0].Space
	goal, checked := sp.NewSolver().Reduced(claim.May(c)), -1
	for rounds, efforts := range effortsAfter {
		if goal == term.False {
			return &result{}
		}
		found, doubt := s.search(c, rounds, min(budget, max(claim.EasyBudget, conflictsPerBlock*sp.Size)))
		if found != nil {
			return found
		} else if doubt == nil {
			checked = rounds
		}
		if slices.ContainsFunc(efforts, func(e effort) bool { return s.refuted(&goal, e, budget) }) {
			return &result{}
		}
	}
	var doubt *claim.Doubt
	for _, rounds := range depths {
		if rounds <= checked {
			continue
		} else if doubt != nil || rounds > 1 && rounds*s.blocksOfRound(claim.May(c)) > maxBlocks {
			break
		}
		var found *result
		if found, doubt = s.search(c, rounds, budget/max(rounds/2, 1)); found != nil {
			return found
		} else if doubt == nil {
			checked = rounds
		}
	}
	return &result{Answer: claim.Answer{Truth: claim.Unknown, Doubt: cmp.Or(s.timerDoubt(claim.May(c)), undecided(doubt, checked))}}
}

// search looks for a sequence with some rounds of runs in each Interval. With neither result, there is none.
func (s *Sequence) search(c claim.Claim, rounds, budget int) (*result, *claim.Doubt) {
	u := s.unrolled(claim.May(c), rounds)
	bounded := u.bounded(c)
	answer := u.Ask(bounded, budget)
	if answer.Truth != claim.True {
		return nil, answer.Doubt
	}
	if run := u.witness(bounded, budget); run != nil && run.Executed {
		return &result{answer, run}, nil
	}
	return nil, &claim.Doubt{What: "the solver found such a sequence, but the interpreter could not execute it", Fix: "write the runs out with `then`"}
}

// timerDoubt is set if goal rests on a map that a timer may change in an Interval.
func (s *Sequence) timerDoubt(goal term.Term) *claim.Doubt {
	for _, in := range s.intervals() {
		for _, cell := range in.cells(goal) {
			if in.timed[cell.Of] {
				return &claim.Doubt{What: "the callback of a timer may change " + cell.Map.Name + " between the steps", Fix: "ask about the very next run, with `then`"}
			}
		}
	}
	return nil
}

func (s *Sequence) intervals() []*Interval {
	return slices.DeleteFunc(slices.Clone(s.Intervals), func(in *Interval) bool { return in == nil })
}

// undecided says how far the search got, and why it stopped if it did so early.
func undecided(stopped *claim.Doubt, checked int) *claim.Doubt {
	doubt := claim.Doubt{Fix: "say more of the first step or of the maps that it starts with, or write the runs out with `then`"}
	if stopped != nil {
		doubt = *stopped
		doubt.What = "; beyond that, " + doubt.What
	}
	switch checked {
	case -1:
		return stopped
	case 1:
		doubt.What = "no invariant was found that proves it for every number of runs; it was checked with up to 1 run between" + doubt.What
	default:
		doubt.What = fmt.Sprintf("no invariant was found that proves it for every number of runs; it was checked with up to %d runs between", checked) + doubt.What
	}
	return &doubt
}

// refuted adds invariants of the Intervals to goal, and reports whether they leave no run on which it is true.
func (s *Sequence) refuted(goal *term.Term, e effort, budget int) bool {
	sp, intervals := s.Steps[0].Space, s.intervals()
	// A key may rest on what an earlier Interval left, and then each invariant helps to find the other.
	for range min(len(intervals), 2) {
		for _, in := range intervals {
			*goal = sp.B.And(*goal, in.invariant(*goal, e, budget))
			if _, found := sp.Find(*goal, budget); found == solve.Impossible {
				return true
			}
		}
	}
	return false
}
