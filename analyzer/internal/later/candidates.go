package later

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// guesses says which candidates are tried. Each kind includes those before it.
type guesses int

const (
	unchanged guesses = iota // an entry stays, stays away, or keeps its value
	ordered                  // a number of 4 or 8 bytes only grows or only shrinks
	anything                 // so does a smaller one, a flag stays set, or one of the goal's own tests keeps its result
)

// candidate is a statement about a snapshot that may hold all through an Interval.
type candidate struct {
	build func(snapshot) term.Term
	terms map[*exec.World]term.Term
}

func (c *candidate) at(s snapshot) term.Term {
	t, built := c.terms[s.world]
	if !built {
		t = c.build(s)
		c.terms[s.world] = t
	}
	return t
}

// entry is an element that the later steps look at, with the bytes of it that they do.
type entry struct {
	exec.Cell
	offsets []term.Term
	inTrie  bool // it matters which prefix the key finds
}

// cells lists those of the Interval's World that goal rests on.
func (in *Interval) cells(goal term.Term) (cells []exec.Cell) {
	for t, needed := range in.B.Cone(goal) {
		if !needed {
			continue
		}
		if cell, ok := in.Passes.CellOf(in.World, term.Term(t)); ok {
			cells = append(cells, cell)
		}
	}
	slices.SortFunc(cells, func(x, y exec.Cell) int { return in.B.Compare(x.Term, y.Term) })
	return cells
}

// entries groups cells by their rows.
func (in *Interval) entries(cells []exec.Cell) (all []*entry) {
	byRow := map[uint64]*entry{}
	for _, cell := range cells {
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
// It says nothing of a map that a timer may change, since a callback is not among the runs of the induction.
func (in *Interval) candidates(goal term.Term, start snapshot, kind guesses) (all []*candidate) {
	var builds []func(snapshot) term.Term
	for _, e := range in.entries(in.cells(goal)) {
		if !in.timed[e.Of] {
			builds = append(builds, in.aboutEntry(e, start, kind)...)
		}
	}
	if kind == anything {
		builds = append(builds, in.aboutTests(goal, start)...)
	}
	for _, build := range builds {
		all = append(all, &candidate{build, map[*exec.World]term.Term{}})
	}
	return all
}

func (in *Interval) has(cell exec.Cell, at snapshot) term.Term {
	return in.view(at.world, cell).Has(cell.Element)
}

func (in *Interval) aboutEntry(e *entry, start snapshot, kind guesses) (all []func(snapshot) term.Term) {
	b, had := in.B, in.has(e.Cell, start)
	all = append(all,
		func(at snapshot) term.Term { return b.Implies(had, in.has(e.Cell, at)) },
		func(at snapshot) term.Term { return b.Implies(in.has(e.Cell, at), had) },
	)
	// An entry that can go may come back with any value, but one that cannot come back keeps its own.
	stays := func(at snapshot) term.Term { return b.And(had, in.has(e.Cell, at)) }
	if e.inTrie {
		shortfall := func(at snapshot) term.Term { return in.view(at.world, e.Cell).Shortfall(e.Element) }
		all = append(all, func(at snapshot) term.Term { return b.Implies(stays(at), b.Eq(shortfall(at), shortfall(start))) })
	}
	words := members(b, e.offsets)
	for _, member := range words {
		value := func(at snapshot) term.Term {
			view := in.view(at.world, e.Cell)
			v := view.Byte(e.Element, member[0])
			for _, offset := range member[1:] {
				v = b.Concat(view.Byte(e.Element, offset), v)
			}
			return v
		}
		// One guess for each word of 4 bytes falls to one run, where those for its bytes would each need their own.
		inWord := slices.ContainsFunc(words, func(word []term.Term) bool {
			return len(word) > len(member) && len(word) <= 4 && slices.Contains(word, member[0])
		})
		old, relations := value(start), in.relations(value(start), len(member), kind)
		if kind == anything && len(member) == 1 || kind < anything && len(member) <= 4 && !inWord {
			relations = append(relations, func(now term.Term, _ exec.Clocks) term.Term { return b.Eq(now, old) })
		}
		for _, relation := range relations {
			all = append(all, func(at snapshot) term.Term { return b.Implies(stays(at), relation(value(at), at.clocks)) })
		}
	}
	return all
}

// relation is a guess about the present value of a member.
type relation func(now term.Term, clocks exec.Clocks) term.Term

// relations lists the guesses about how a member of some bytes may change, whose first value was old.
func (in *Interval) relations(old term.Term, size int, kind guesses) (all []relation) {
	b := in.B
	if kind == anything || kind == ordered && size >= 4 {
		all = append(all,
			func(now term.Term, _ exec.Clocks) term.Term { return b.Ule(old, now) },
			func(now term.Term, _ exec.Clocks) term.Term { return b.Ule(now, old) },
		)
	}
	if kind >= ordered && size == 8 {
		// A time stamp only grows if it does not lie in the future.
		for _, clock := range in.before.Clocks.Names() {
			all = append(all, func(now term.Term, clocks exec.Clocks) term.Term { return b.Ule(now, clocks[clock]) })
		}
	}
	if kind == anything {
		all = append(all, func(now term.Term, _ exec.Clocks) term.Term { return b.Implies(b.Is(now, 0), b.Is(old, 0)) })
	}
	if kind == anything && size == 1 {
		all = append(all, func(now term.Term, _ exec.Clocks) term.Term { return b.Eq(b.And(now, old), old) })
	}
	return all
}

// maxTests is how many of a goal's tests become candidates.
const maxTests = 48

// aboutTests guesses that what a test of the goal says of the entries at the start stays true, as in predicate
// abstraction: "the bucket holds at most 100 tokens, if it is there". The last guess is that the whole goal stays false.
func (in *Interval) aboutTests(goal term.Term, start snapshot) (all []func(snapshot) term.Term) {
	b, done := in.B, map[*exec.World]map[term.Term]term.Term{}
	moved := func(t term.Term, at snapshot) term.Term {
		if done[at.world] == nil {
			done[at.world] = map[term.Term]term.Term{}
		}
		return substitute(b, t, done[at.world], func(t term.Term) (term.Term, bool) {
			if cell, ok := in.Passes.CellOf(in.World, t); ok && !in.timed[cell.Of] {
				return cell.In(in.view(at.world, cell)), true
			}
			return t, false
		})
	}
	stable := func(t term.Term) {
		all = append(all, func(at snapshot) term.Term { return b.Implies(moved(t, start), moved(t, at)) })
	}
	for _, test := range in.tests(goal) {
		there := term.True
		for _, e := range in.entries(in.cells(test)) {
			there = b.And(there, in.has(e.Cell, snapshot{world: in.World}))
		}
		stable(b.Implies(there, test))
		stable(b.Implies(there, b.Not(test)))
	}
	stable(b.Not(goal))
	return all
}

// tests lists the simplest comparisons in goal that have a value of the Interval's World in them.
func (in *Interval) tests(goal term.Term) (all []term.Term) {
	b, cone := in.B, in.B.Cone(goal)
	carries := make([]bool, len(cone))
	for i, needed := range cone {
		switch t, n := term.Term(i), b.Node(term.Term(i)); {
		case !needed:
		case n.Op == term.OpSelect:
			_, own := in.Passes.CellOf(in.World, t)
			carries[t] = own && n.Width == theory.ValueWidth
		case n.Width > 1:
			carries[t] = carries[n.A] || carries[n.B] || carries[n.C]
		case carries[n.A] || carries[n.B]:
			all = append(all, t)
		}
	}
	slices.SortFunc(all, b.Compare)
	return all[:min(len(all), maxTests)]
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
