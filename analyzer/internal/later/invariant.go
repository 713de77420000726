package later

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// effort is one attempt at an invariant.
type effort struct {
	guesses guesses
	// inContext lets each run in between be judged with all that the steps say, such as which form a key has.
	inContext bool
}

// effortsAfter has those that follow a short search, by its rounds.
var effortsAfter = [][]effort{{{unchanged, false}}, {{ordered, true}, {anything, true}}}

const (
	// candidateShare divides the budget for a question about one candidate. One about all must be easy.
	candidateShare = 25
	// maxHard is how many single candidates may use up their budget before the rest are dropped unasked.
	maxHard = 16
	// maxBlocksAsked bounds the questions of one induction, each of which counts as much as all the programs are long.
	maxBlocksAsked = 250_000
)

// induction is the search for one invariant.
type induction struct {
	*Interval
	inquiry             *claim.Inquiry
	kept                []*candidate
	budget, hard, asked int
}

// invariant is true of what the Interval leaves, on the runs on which goal is.
func (in *Interval) invariant(goal term.Term, e effort, budget int) term.Term {
	b, start, writers := in.B, snapshotAfter(in.before), in.writers()
	h := &induction{Interval: in, inquiry: in.Inquire(), kept: in.candidates(goal, start, e.guesses), budget: min(budget/candidateShare, max(claim.EasyBudget, in.Size))}
	h.keepProved(goal, nil, start)
	var ends []snapshot
	for _, step := range writers {
		ends = append(ends, snapshotAfter(step))
	}
	for count := -1; count != len(h.kept); {
		count = len(h.kept)
		for _, end := range ends {
			assumed := term.True
			if e.inContext {
				assumed = goal
				for _, clock := range end.clocks.Names() {
					assumed = b.And(assumed, b.Ule(end.clocks[clock], in.Clocks[clock]))
				}
			}
			h.keepProved(assumed, &in.hypothesis, end)
		}
	}
	return h.all(h.kept, snapshot{in.World, in.Clocks})
}

func (h *induction) all(candidates []*candidate, at snapshot) term.Term {
	all := term.True
	for _, c := range candidates {
		all = h.B.And(all, c.at(at))
	}
	return all
}

// keepProved drops candidates until those that are left are proved of one snapshot, given them all of another, if any.
func (h *induction) keepProved(context term.Term, given *snapshot, of snapshot) {
	b := h.B
	for {
		assumed, open := context, h.kept
		if given != nil {
			assumed = b.And(context, h.all(h.kept, *given))
			open = slices.DeleteFunc(slices.Clone(h.kept), func(c *candidate) bool { return c.at(of) == c.at(*given) })
		}
		claimed := h.all(open, of)
		if claimed == term.True {
			return
		}
		var broken []*candidate
		switch run, result := h.find(b.And(assumed, b.Not(claimed)), min(h.budget, claim.EasyBudget)); result {
		case solve.Impossible:
		case solve.Found:
			broken = h.falseOn(run, open, of)
		case solve.Exhausted:
			broken = h.unproved(assumed, open, of)
		}
		if len(broken) == 0 {
			return
		}
		h.kept = slices.DeleteFunc(h.kept, func(c *candidate) bool { return slices.Contains(broken, c) })
	}
}

// find is Exhausted, with no search, once the induction has had its share of questions.
func (h *induction) find(goal term.Term, budget int) (*solve.Run, solve.Result) {
	if h.asked += h.Size; h.asked > maxBlocksAsked {
		return nil, solve.Exhausted
	}
	return h.inquiry.Find(goal, budget)
}

func (h *induction) falseOn(run *solve.Run, open []*candidate, of snapshot) []*candidate {
	broken := slices.DeleteFunc(slices.Clone(open), func(c *candidate) bool { return h.Solver.On(run).Holds(c.at(of)) })
	if len(broken) == 0 {
		return slices.Clone(open)
	}
	return broken
}

// unproved asks about each candidate by itself.
func (h *induction) unproved(assumed term.Term, open []*candidate, of snapshot) (broken []*candidate) {
	for _, c := range open {
		if slices.Contains(broken, c) {
			continue
		} else if h.hard >= maxHard {
			broken = append(broken, c)
			continue
		}
		switch run, result := h.find(h.B.And(assumed, h.B.Not(c.at(of))), h.budget); result {
		case solve.Impossible:
		case solve.Found:
			broken = append(append(broken, c), h.falseOn(run, open, of)...)
		case solve.Exhausted:
			broken, h.hard = append(broken, c), h.hard+1
		}
	}
	return broken
}
