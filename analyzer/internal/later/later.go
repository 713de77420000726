// Package later decides Claims about sequences in which any number of runs may come between two steps.
//
// The step after such an Interval runs on an arbitrary World. A Claim is refuted by an inductive invariant that ties
// that World to the one before the Interval, and is confirmed by a bounded search that fills the Interval with runs.
//
// The invariant is found by Houdini (Flanagan and Leino, 2001). Candidates speak only of the entries that the later
// steps look at: "still there", "still absent", "unchanged", "only grows". Those that one run of some program can break,
// given all that are left, are dropped until none can. For a firewall that only adds flows, "the reply's flow is still
// there" survives, and with it no run drops the reply.
//
// An entry's key is a term over the later step's packet. It is a fixed unknown during the induction, so the invariant
// needs no quantifier. A bounded search that finds nothing proves nothing, and the answer is then unknown.
package later

import (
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

// maxRounds is how often the search lets every program run in an Interval.
const maxRounds = 3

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
	rounds     [][]*execution.Step // of the search; each run may be left out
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
		before: before, programs: programs,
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
	return !slices.ContainsFunc(s.Intervals, func(in *Interval) bool { return in != nil })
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

func (s *Sequence) ask(c claim.Claim, budget int) *result {
	sp := s.Steps[0].Space
	if sp.Ask(c, min(budget, claim.EasyBudget)).Truth == claim.False {
		return &result{}
	}
	var doubt *claim.Doubt
	checked := -1
	for rounds := 0; rounds <= maxRounds && doubt == nil; rounds++ {
		u := s.unrolled(rounds)
		bounded := u.bounded(c)
		switch answer := sp.Ask(bounded, budget); answer.Truth {
		case claim.True:
			if run := u.witness(bounded, budget); run != nil && run.Executed {
				return &result{answer, run}
			}
			doubt = &claim.Doubt{What: "the solver found such a sequence, but the interpreter could not execute it", Fix: "write the runs out with `then`"}
		case claim.Unknown:
			doubt = answer.Doubt
		case claim.False:
			checked = rounds
		}
		if rounds == 0 && s.refuted(claim.May(c), budget) {
			return &result{}
		}
	}
	return &result{Answer: claim.Answer{Truth: claim.Unknown, Doubt: undecided(doubt, checked)}}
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

// refuted reports whether the invariants of the Intervals leave no run on which goal is true.
func (s *Sequence) refuted(goal term.Term, budget int) bool {
	sp := s.Steps[0].Space
	// A key may rest on what an earlier Interval left, and then each invariant helps to find the other.
	for range 2 {
		for _, in := range s.Intervals {
			if in == nil {
				continue
			}
			goal = sp.B.And(goal, in.invariant(goal, budget))
			if _, found := sp.Find(goal, budget); found == solve.Impossible {
				return true
			}
		}
	}
	return false
}
