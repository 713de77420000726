package witness

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// A goal about checksums is decided case by case, which takes longer. So it has budgets of its own: for each plain kind
// of packet, for one preference, and for all the preferences together.
const kindBudget, budgetInBulk, allInBulk = 500, 600, 2000

// allOnOddPacket is for all the preferences if no plain packet will do. Each is then decided on every route through the
// headers, and most of the work would go into proofs that one cannot be had.
const allOnOddPacket = 600

// startPlain gives w a first run of a goal about checksums, or none. That is of a plain kind of packet if it can be,
// since all further preferences are then decided on one route through the headers. The question was about asked.
// It reports whether the packet is plain.
func (s *search) startPlain(w *optimizer, asked term.Term, budget int, prefs []term.Term) (isPlain bool) {
	const likeFirst = 3 // the kinds over IPv4
	goal, kinds := w.goals[0], s.Plain()
	satisfies := func(run *solve.Run, t term.Term) bool { return run != nil && w.On(run).Holds(t) }
	w.run = s.start
	for _, question := range []term.Term{asked, goal} {
		if !satisfies(w.run, goal) {
			w.run, _ = s.Find(question, budget)
		}
	}
	if w.run == nil {
		return false
	}
	if i := slices.IndexFunc(kinds[:likeFirst], func(kind term.Term) bool { return satisfies(w.run, kind) }); i > 0 {
		kinds[0], kinds[i] = kinds[i], kinds[0]
	}
	for _, kind := range kinds {
		w.left = kindBudget
		if w.tryAdd(0, kind, prefs[0], prefs[1]) {
			w.left = allInBulk
			return true
		}
	}
	w.left = allOnOddPacket
	return false
}
