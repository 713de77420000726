package place

import (
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// passes is the tests that some way along a path makes, each with the outcomes that it goes on from.
type passes struct {
	b        *term.Builder
	path     *guard.Path
	outcomes []uint8 // by term: 1 for false, 2 for true
}

// along makes p that of a path. What it knows of one above that path stays true.
func (p *passes) along(path *guard.Path) *passes {
	if p.path != nil && !path.Within(p.path) {
		clear(p.outcomes)
	}
	if more := int(path.All) + 1 - len(p.outcomes); more > 0 {
		p.outcomes = append(p.outcomes, make([]uint8, more)...)
	}
	p.path = path
	p.note(path.All, true)
	return p
}

func (p *passes) note(t term.Term, value bool) {
	outcome := uint8(1) << term.Bool(value)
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

// vouch reports whether cond can be true by tests of selectors that the path passes.
// That tells a load that one way pins and another does not from one that nothing pins.
func (p *passes) vouch(cond term.Term, known map[term.Term]bool) bool {
	if int(cond) < len(p.outcomes) && p.outcomes[cond]&2 != 0 {
		return true
	}
	result, ok := known[cond]
	if ok {
		return result
	}
	switch n := p.b.Node(cond); n.Op {
	case term.OpAnd:
		result = p.vouch(n.A, known) && p.vouch(n.B, known)
	case term.OpOr:
		result = p.vouch(n.A, known) || p.vouch(n.B, known)
	case term.OpIte:
		result = p.vouch(n.B, known) || p.vouch(n.C, known)
	default:
		result = cond != term.False && n.Op != term.OpEq
	}
	known[cond] = result
	return result
}
