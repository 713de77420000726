package facts

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// A loop over options tests `at + 4 <= length`, and from that alone `at - length` is below -3, however many lengths have
// gone into `at`. A solver would have to go through two circuits of adders to see it. So the comparisons that a program
// makes between sums are filed under the normal form of their difference, where a question about that difference finds them.

// difference says that where test is true, a sum plus past is at most most.
type difference struct {
	test term.Term
	past uint64
	most int64
}

// Sums under this cannot wrap when they are subtracted.
const smallSum = 1 << 28

func (ix *Index) findDifferences() {
	b := ix.B
	ix.differences = map[term.Term][]difference{}
	file := func(test, x, y term.Term, most int64) {
		sum, past := b.Split(b.Offset(b.Sub(b.Offset(x), b.Offset(y))))
		if d := (difference{test, past, most}); !slices.Contains(ix.differences[sum], d) {
			ix.differences[sum] = append(ix.differences[sum], d)
		}
	}
	varies := func(t term.Term) bool {
		lo, hi := b.Range(t)
		return lo < hi && hi < smallSum && !b.Has(t, term.Length)
	}
	for _, v := range ix.Machine.Visits {
		test := v.Jump
		if b.Node(test).Op == term.OpNot {
			test = b.Not(test)
		}
		if n := *b.Node(test); v.Branches && n.Op == term.OpUlt && varies(n.A) && varies(n.B) {
			file(test, n.A, n.B, -1)
			file(b.Not(test), n.B, n.A, 0)
		}
	}
}

// testedBelow is made of the program's own tests, and is true only where a signed offset is under a limit.
func (ix *Index) testedBelow(offset term.Term, limit int) term.Term {
	const maxChoices = 64
	if ix.differences == nil {
		ix.findDifferences()
	}
	b, left := ix.B, maxChoices
	var below func(l term.Linear) term.Term
	below = func(l term.Linear) term.Term {
		sum, past := b.Split(b.Sum(l))
		tested := term.False
		for _, d := range ix.differences[sum] {
			if apart := int64(int32(past - d.past)); apart > -smallSum && apart < smallSum && d.most+apart < int64(limit) {
				tested = b.Or(tested, d.test)
			}
		}
		// Where the ways out of a loop meet, the offset is a choice between those that its rounds have tested.
		isChoice := func(a term.Atom) bool { return b.Node(a.Term).Op == term.OpIte && a.Factor == 1 }
		if i := slices.IndexFunc(l.Atoms, isChoice); i >= 0 && tested == term.False && left > 0 {
			left--
			choice, rest := *b.Node(l.Atoms[i].Term), b.AddTo(l, l.Atoms[i].Term, -1)
			return b.Ite(choice.A, below(b.AddTo(rest, choice.B, 1)), below(b.AddTo(rest, choice.C, 1)))
		}
		return tested
	}
	if len(ix.differences) == 0 {
		return term.False
	}
	return below(b.Linear(offset))
}
