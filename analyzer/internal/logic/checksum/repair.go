package checksum

import (
	"cmp"
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// maxTries is how many words are tried to make one sum come out as zero.
const maxTries = 6

// draft is a model on its way to being a run. The model has chosen a truth value for each test in bulk that it needs.
type draft struct {
	*search
	run   *solve.Run
	goals []term.Term
	wants []want
	read  map[solve.Cell]bool // the bytes that are being noted, or nil
}

type want struct {
	test  term.Term
	truth bool
}

func (s *search) newDraft(model *solve.Run, p problem, goals []term.Term) *draft {
	d := &draft{search: s, run: model.Clone(), goals: goals}
	e, seen := d.evaluator(), map[term.Term]bool{}
	holds := func(t term.Term) bool { return e.Holds(s.abstractTerm(t)) }
	// need lists the tests that give t its value. Where either operand would do, it takes the one with the fewest.
	var need func(t term.Term)
	need = func(t term.Term) {
		n := s.b.Node(t)
		if n.Flags&term.Bulk == 0 || seen[t] {
			return
		}
		seen[t] = true
		decides := func(operand term.Term) bool {
			return (n.Op == term.OpAnd || n.Op == term.OpOr) && holds(operand) == (n.Op == term.OpOr)
		}
		first, second := n.A, n.B
		if !s.b.Has(second, term.Bulk) {
			first, second = second, first
		}
		switch {
		case !isConnective(n):
			d.wants = append(d.wants, want{t, holds(t)})
		case n.Op == term.OpIte && holds(n.A), n.Op != term.OpIte && !decides(first) && !decides(second):
			need(n.A)
			need(n.B)
		case n.Op == term.OpIte:
			need(n.A)
			need(n.C)
		case decides(first) && (!decides(second) || s.leans(first, holds) <= s.leans(second, holds)):
			need(first)
		default:
			need(second)
		}
	}
	for _, c := range p.rest {
		need(c.Term)
	}
	return d
}

// leans is 1 if t's value may rest on a test in bulk, and 0 if an operand that has none plainly decides it.
func (s *search) leans(t term.Term, holds func(term.Term) bool) int {
	t, _ = literal(s.b, t)
	n := s.b.Node(t)
	if n.Flags&term.Bulk == 0 {
		return 0
	}
	for _, operand := range [...]term.Term{n.A, n.B} {
		if (n.Op == term.OpAnd || n.Op == term.OpOr) && holds(operand) == (n.Op == term.OpOr) && s.leans(operand, holds) == 0 {
			return 0
		}
	}
	return 1
}

// Leaf makes a draft a term.Leaves.
func (d *draft) Leaf(e *term.Evaluator, t term.Term) uint64 {
	if n := d.b.Node(t); d.read != nil && n.Op == term.OpSelect && n.Width == 8 {
		d.read[d.run.CellOf(e, t)] = true
	}
	return d.run.Leaf(e, t)
}

// Fill makes a draft a term.Ranges. The middle of a long range is not noted, since no repair needs it.
func (d *draft) Fill(bytes []byte, array int32, from uint32) bool {
	return solve.InRanges{Run: d.run}.Fill(bytes, array, from)
}

// evaluator is good until the draft changes.
func (d *draft) evaluator() *term.Evaluator {
	d.trial.Reset(d)
	return d.trial
}

// bytesOf lists the bytes that some terms are computed from.
func (d *draft) bytesOf(terms ...term.Term) (read map[solve.Cell]bool) {
	d.read = map[solve.Cell]bool{}
	e := d.evaluator()
	for _, t := range terms {
		e.Eval(t)
	}
	read, d.read = d.read, nil
	d.spend(4 * len(read))
	return read
}

func (d *draft) isModel() bool {
	e := d.evaluator()
	return !slices.ContainsFunc(d.goals, func(goal term.Term) bool { return !e.Holds(goal) })
}

// wrong lists the tests that do not come out as the model has them.
func (d *draft) wrong() []term.Term {
	tests, e := []term.Term{}, d.evaluator()
	for _, w := range d.wants {
		if e.Holds(w.test) != w.truth {
			tests = append(tests, w.test)
		}
	}
	return tests
}

// nonzero lists the tests of the sums that the model has as other than zero.
func (d *draft) nonzero() (tests []term.Term) {
	for _, w := range d.wants {
		if _, ok := sumIn(d.b, w.test); ok && !w.truth {
			tests = append(tests, w.test)
		}
	}
	return tests
}

// sumIn is the sum that a test compares with zero, if it does.
func sumIn(b *term.Builder, test term.Term) (sum term.Term, ok bool) {
	n := b.Node(test)
	op := b.Node(n.A).Op
	return n.A, n.Op == term.OpEq && n.B == b.Const(16, 0) && (op == term.OpResidue || op == term.OpWordSum)
}

// free lists the bytes among some that the model does not need, the last first.
func (d *draft) free(among map[solve.Cell]bool) (cells []solve.Cell) {
	for c := range among {
		if c.Key == "" && d.run.Cells[c].Fixed == 0 {
			cells = append(cells, c)
		}
	}
	slices.SortFunc(cells, func(x, y solve.Cell) int {
		return cmp.Or(cmp.Compare(x.Array, y.Array), cmp.Compare(int32(y.Offset), int32(x.Offset)))
	})
	return cells
}

// repaired sets free bytes so that the sums which must be zero are. It returns the run if the goal then holds.
func (d *draft) repaired() *solve.Run {
	type task struct {
		sum   term.Term
		bytes map[solve.Cell]bool
	}
	var tasks []task
	for _, w := range d.wants {
		if n := d.b.Node(w.test); n.Op == term.OpBlank {
			d.setBlank(n, w)
		}
	}
	for _, w := range d.wants {
		if sum, ok := sumIn(d.b, w.test); ok && w.truth {
			tasks = append(tasks, task{sum, d.bytesOf(sum)})
		}
	}
	// An inner sum comes before one that covers it, which then keeps off its bytes.
	slices.SortStableFunc(tasks, func(x, y task) int { return len(x.bytes) - len(y.bytes) })
	taken, tested := map[solve.Cell]bool{}, d.bytesOf(d.goals...)
	for _, t := range tasks {
		maps.DeleteFunc(t.bytes, func(c solve.Cell, _ bool) bool { return taken[c] })
		d.cancel(t.sum, t.bytes, tested)
		maps.Copy(taken, t.bytes)
	}
	if len(d.wrong()) > 0 || !d.evaluator().Holds(d.goal) {
		return nil
	}
	// Tidying sets every checksum right unless its bytes are fixed.
	for _, w := range d.wants {
		if sum, ok := sumIn(d.b, w.test); ok && !w.truth {
			for c := range d.bytesOf(sum) {
				if c.Key == "" && !taken[c] {
					d.fix(c, d.run.At(c))
				}
			}
		}
	}
	maps.DeleteFunc(d.run.Vars, func(v term.Term, _ uint64) bool { return d.tests[v] != term.False })
	return d.run
}

func (d *draft) fix(c solve.Cell, value uint64) {
	d.run.Cells[c] = solve.Bits{Value: value, Fixed: term.Mask(8)}
}

// setBlank clears the free bytes of a range that must be blank, and sets one in a range that must not.
func (d *draft) setBlank(n *term.Node, w want) {
	bytes, ends := d.bytesOf(d.b.WordSum(n.A, n.B, n.C)), d.bytesOf(n.B, n.C)
	maps.DeleteFunc(bytes, func(c solve.Cell, _ bool) bool { return ends[c] })
	cells := d.free(bytes)
	if w.truth {
		for _, c := range cells {
			d.fix(c, 0)
		}
	} else if len(cells) > 0 && d.evaluator().Holds(w.test) {
		d.fix(cells[len(cells)-1], 1)
	}
}

// cancel gives a free word among some bytes the value that makes a sum zero. Words that no goal tests come first.
func (d *draft) cancel(sum term.Term, among, tested map[solve.Cell]bool) {
	if d.evaluator().Eval(sum) == 0 {
		return
	}
	cells, tries := d.free(among), 0
	for _, isTested := range []bool{false, true} {
		for i := 1; i < len(cells) && tries < maxTries; i++ {
			high, low := cells[i], cells[i-1]
			if high.Array == low.Array && high.Offset+1 == low.Offset && (tested[high] || tested[low]) == isTested {
				tries, i = tries+1, i+1
				if d.cancelWith(sum, high, low) {
					return
				}
			}
		}
	}
}

func (d *draft) cancelWith(sum term.Term, high, low solve.Cell) bool {
	before := d.run.At(high)<<8 | d.run.At(low)
	sumWith := func(word uint64) residue {
		d.run.Cells[high], d.run.Cells[low] = solve.Bits{Value: word >> 8}, solve.Bits{Value: word & 0xff}
		return residue(d.evaluator().Eval(sum))
	}
	base := sumWith(0)
	if inverse, ok := sumWith(1).plus(base.negated()).inverse(); ok && sumWith(uint64(base.negated().times(inverse))) == 0 && d.isModel() {
		return true
	}
	sumWith(before)
	return false
}

// shaken is repaired for a model whose ordinary bytes, such as a payload of zeroes, make a sum zero that must not be.
// It changes the free bytes that no goal reads, or else all that are free: a program's own sum reads every one.
func (s *search) shaken(model *solve.Run, p problem, goals []term.Term) *solve.Run {
	d := s.newDraft(model, p, goals)
	if run := d.shakenBut(d.bytesOf(goals...)); run != nil {
		return run
	}
	return s.newDraft(model, p, goals).shakenBut(nil)
}

func (d *draft) shakenBut(tested map[solve.Cell]bool) *solve.Run {
	var sums []term.Term
	for _, w := range d.wants {
		if sum, ok := sumIn(d.b, w.test); ok {
			sums = append(sums, sum)
		}
	}
	bytes := d.bytesOf(sums...)
	maps.DeleteFunc(bytes, func(c solve.Cell, _ bool) bool { return tested[c] })
	cells := d.free(bytes)
	for _, c := range cells {
		d.run.Cells[c] = solve.Bits{Value: uint64(c.Offset*37%251 + 1)}
	}
	run := d.repaired()
	if run != nil {
		for _, c := range cells {
			d.fix(c, run.At(c))
		}
	}
	return run
}
