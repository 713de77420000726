package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// markUnchecked tells an access that one way to it pins and another does not from one that nothing pins.
// Compilers make the first kind when they merge the ends of two branches. A shape cannot tell them apart.
func (l *layout) markUnchecked(c covering, path *guard.Path) []Piece {
	if !slices.ContainsFunc(c.pieces, func(p Piece) bool { return p.suspect }) {
		return c.pieces
	}
	pieces, known := slices.Clone(c.pieces), map[term.Term]bool{l.link.isRight: l.link.value != 0}
	l.tests.along(path)
	for i := range pieces {
		pieces[i].Unchecked = pieces[i].suspect && !l.tests.establish(pieces[i].Cond, known)
	}
	return pieces
}

// pathTests is the tests that some way along a path makes, each with the outcomes that it goes on from.
type pathTests struct {
	b        *term.Builder
	path     *guard.Path
	outcomes []uint8 // by term: 1 for false, 2 for true
}

// along makes p that of a path. What it knows of one above that path stays true.
func (p *pathTests) along(path *guard.Path) {
	if p.path != nil && !path.Within(p.path) {
		clear(p.outcomes)
	}
	for above := path; above != nil && above != p.path; above = above.Parent {
		p.note(above.Cond, true)
	}
	p.path = path
}

func (p *pathTests) note(t term.Term, value bool) {
	outcome := uint8(1) << term.Bool(value)
	if int(t) >= len(p.outcomes) {
		p.outcomes = append(p.outcomes, make([]uint8, int(t)+1-len(p.outcomes))...)
	}
	if p.outcomes[t]&outcome != 0 {
		return
	}
	p.outcomes[t] |= outcome
	switch n := p.b.Node(t); n.Op {
	case term.OpNot:
		p.note(n.A, !value)
	case term.OpAnd, term.OpOr:
		p.note(n.A, value)
		p.note(n.B, value)
	case term.OpIte:
		p.note(n.B, value)
		p.note(n.C, value)
	default:
	}
}

// establish reports whether cond can be true by tests of selectors that the path passes.
func (p *pathTests) establish(cond term.Term, known map[term.Term]bool) bool {
	if int(cond) < len(p.outcomes) && p.outcomes[cond]&2 != 0 {
		return true
	}
	result, ok := known[cond]
	if ok {
		return result
	}
	switch n := p.b.Node(cond); n.Op {
	case term.OpAnd:
		result = p.establish(n.A, known) && p.establish(n.B, known)
	case term.OpOr:
		result = p.establish(n.A, known) || p.establish(n.B, known)
	case term.OpIte:
		result = p.establish(n.B, known) || p.establish(n.C, known)
	default:
		result = cond != term.False && n.Op != term.OpEq
	}
	known[cond] = result
	return result
}
