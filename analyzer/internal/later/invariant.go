package later

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// candidate is a statement about a snapshot that may hold all through an Interval.
type candidate func(snapshot) term.Term

// invariant is true of what the Interval leaves, on the runs on which context is.
func (in *Interval) invariant(context term.Term, budget int) term.Term {
	start := snapshotAfter(in.before)
	writers := in.writers()
	kept := in.candidates(context, start)
	kept = in.surviving(kept, context, nil, start, budget)
	for count := -1; count != len(kept); {
		count = len(kept)
		for _, step := range writers {
			kept = in.surviving(kept, context, &in.hypothesis, snapshotAfter(step), budget)
		}
	}
	return in.all(kept, snapshot{in.World, in.Clocks})
}

func (in *Interval) all(candidates []candidate, at snapshot) term.Term {
	var claims []claim.Claim
	for _, c := range candidates {
		claims = append(claims, claim.Certain(c(at)))
	}
	return claim.Must(in.And(claims...))
}

// surviving drops candidates until those that are left are proved of one snapshot, given them all of another, if any.
func (in *Interval) surviving(kept []candidate, context term.Term, given *snapshot, of snapshot, budget int) []candidate {
	b := in.B
	for {
		assumed, open := context, kept
		if given != nil {
			assumed = b.And(context, in.all(kept, *given))
			open = slices.DeleteFunc(slices.Clone(kept), func(c candidate) bool { return c(of) == c(*given) })
		}
		run, result := in.Find(b.And(assumed, b.Not(in.all(open, of))), budget/candidatesShare)
		before := len(kept)
		switch result {
		case solve.Impossible:
			return kept
		case solve.Found:
			kept = slices.DeleteFunc(kept, func(c candidate) bool { t := c(of); return !in.Solver.On(run).Holds(t) })
		case solve.Exhausted:
			kept = slices.DeleteFunc(kept, func(c candidate) bool {
				_, result := in.Find(b.And(assumed, b.Not(c(of))), budget/candidatesShare/candidatesShare)
				return result != solve.Impossible
			})
		}
		if len(kept) == before {
			return kept
		}
	}
}

// candidatesShare divides the budget for a question about all candidates, and again for a question about one.
const candidatesShare = 5

// entry is an element that the later steps look at, with the bytes of it that they do.
type entry struct {
	exec.Cell
	offsets []term.Term
	inTrie  bool // it matters which prefix the key finds
}

// entries groups the cells of the Interval's World that goal rests on.
func (in *Interval) entries(goal term.Term) (all []*entry) {
	needed, byRow := in.B.Cone(goal), map[uint64]*entry{}
	for _, cell := range in.Passes.Cells(in.World) {
		if int(cell.Term) >= len(needed) || !needed[cell.Term] {
			continue
		}
		row := in.B.Node(cell.Term).K
		if byRow[row] == nil {
			byRow[row] = &entry{Cell: cell}
			all = append(all, byRow[row])
		}
		switch cell.Width {
		case theory.ValueWidth:
			byRow[row].offsets = append(byRow[row].offsets, cell.Offset)
		case theory.ShortfallWidth:
			byRow[row].inTrie = true
		}
	}
	return all
}

// candidates guesses how the entries that goal rests on stay related to what they were at the start.
func (in *Interval) candidates(goal term.Term, start snapshot) (all []candidate) {
	b := in.B
	for _, e := range in.entries(goal) {
		has := func(at snapshot) term.Term { return in.view(at.world, e.Cell).Has(e.Element) }
		had := has(start)
		all = append(all,
			func(at snapshot) term.Term { return b.Implies(had, has(at)) },
			func(at snapshot) term.Term { return b.Implies(has(at), had) },
		)
		if e.inTrie {
			shortfall := func(at snapshot) term.Term { return in.view(at.world, e.Cell).Shortfall(e.Element) }
			all = append(all, func(at snapshot) term.Term {
				return b.Implies(b.And(had, has(at)), b.Eq(shortfall(at), shortfall(start)))
			})
		}
		for _, member := range members(b, e.offsets) {
			value := func(at snapshot) term.Term {
				view := in.view(at.world, e.Cell)
				v := view.Byte(e.Element, member[0])
				for _, offset := range member[1:] {
					v = b.Concat(view.Byte(e.Element, offset), v)
				}
				return v
			}
			for _, relation := range in.relations(value(start), len(member)) {
				// An entry that can go may come back with any value, but one that cannot come back keeps its own.
				all = append(all, func(at snapshot) term.Term {
					return b.Implies(b.And(had, has(at)), relation(value(at), at.clocks))
				})
			}
		}
	}
	return all
}

// relation is a guess about the present value of a member.
type relation func(now term.Term, clocks exec.Clocks) term.Term

// relations lists the guesses about a member of some bytes whose first value was old.
func (in *Interval) relations(old term.Term, size int) []relation {
	b := in.B
	all := []relation{
		func(now term.Term, _ exec.Clocks) term.Term { return b.Eq(now, old) },
		func(now term.Term, _ exec.Clocks) term.Term { return b.Ule(old, now) },
		func(now term.Term, _ exec.Clocks) term.Term { return b.Ule(now, old) },
		func(now term.Term, _ exec.Clocks) term.Term { return b.Implies(b.Is(now, 0), b.Is(old, 0)) },
	}
	if size == 1 {
		return append(all, func(now term.Term, _ exec.Clocks) term.Term { return b.Eq(b.And(now, old), old) })
	}
	// A time stamp only grows if it does not lie in the future.
	for _, clock := range in.before.Clocks.Names() {
		if size == 8 {
			all = append(all, func(now term.Term, clocks exec.Clocks) term.Term { return b.Ule(now, clocks[clock]) })
		}
	}
	return all
}

// members lists the groups of offsets that may be one number: each byte, and each aligned word that is read whole.
func members(b *term.Builder, offsets []term.Term) (all [][]term.Term) {
	for _, first := range offsets {
		_, at := b.Split(first)
		for size := 1; size <= 8 && at%uint64(size) == 0; size *= 2 {
			var member []term.Term
			for i := range size {
				member = append(member, b.Plus(first, i))
			}
			if !slices.ContainsFunc(member, func(offset term.Term) bool { return !slices.Contains(offsets, offset) }) {
				all = append(all, member)
			}
		}
	}
	return all
}
