package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// An access of more bytes than this takes no notice of headers, so the packet's own lengths say what it touches.
const maxDeliberate = 64

// Piece is the part of an access that lies in one header: Size bytes from Pos, which start at the access's byte At.
// Bytes past the header's fixed part are its options.
type Piece struct {
	Header
	Pos, At, Size int
	// Distance is set if the access may lie anywhere among those bytes. It is the access's offset from Start.
	Distance  term.Term
	Lost      bool // Distance has too many values to name a field
	Remote    bool // it is Lost, and too far from where it may start to be named options either
	Unchecked bool
	Anywhere  bool // it may lie in any header or, if it is Inner, in any that a tunnel carries
	pinned    bool // on some way to it, every selector is
}

// cover cuts an access of size bytes at offset into pieces.
func (w *walker) cover(spots []spot, offset term.Term, size int, sweeps bool) []Piece {
	var pieces []Piece
	var swept [2][]Header // where a sweep starts, and where an access that is lost may
	stray, presumed := endless, false
	w.advance(spots, size, func(s spot, length int) bool {
		if s.anywhere {
			pieces, presumed = append(pieces, anywhere(s.Cond, s.Inner)), w.network != nil
			return false
		} else if s.Protocol != nil && !s.confined && (s.routed || (sweeps || s.lost()) && s.pos+s.spread+size > length) {
			i := term.Bool(s.lost())
			swept[i] = append(swept[i], s.Header)
			return false
		}
		p := Piece{Header: s.Header, Pos: max(s.pos, 0), At: max(-s.pos, 0), Lost: s.lost(), pinned: s.guesses == 0}
		if p.Size = min(s.pos+s.spread+size, length) - p.Pos; p.Size <= 0 {
			return true
		}
		if s.spread > 0 || s.confined {
			p.Distance, p.At = w.distance(offset, s.Start), 0
		}
		if s.confined {
			declared, fixed := w.length(s.Protocol, s.Start), w.word(s.Protocol.Size)
			p.Cond = w.b.And(p.Cond, w.b.Or(w.b.Slt(p.Distance, fixed), w.b.Slt(p.Distance, declared)))
		}
		if s.stray {
			stray = min(stray, p.At)
		}
		pieces = append(pieces, p)
		return true
	})
	walked := len(pieces)
	pieces = w.sweep(pieces, swept[0], offset, false)
	vouched := map[term.Term]bool{w.link.isEthernet: w.link.value != 0}
	for i := range pieces {
		p := &pieces[i]
		guessed := p.At >= stray || i >= walked && sweeps
		if guessed = guessed && p.Ways != nil; guessed && w.large && !p.pinned && w.computed(offset) {
			p.Unchecked, p.Lost, p.Remote = true, true, true
		} else if guessed || presumed && p.Ways != nil {
			p.Unchecked = !w.passes.along(w.path).vouch(p.Cond, vouched)
		}
	}
	return w.sweep(pieces, swept[1], offset, true)
}

// computed reports whether an offset is more than a choice between constants.
func (w *walker) computed(offset term.Term) bool {
	return slices.ContainsFunc(w.b.Linear(offset).Atoms, func(a term.Atom) bool {
		_, few := w.b.Choices(a.Term)
		return !few && !w.link.has(a)
	})
}

func (w *walker) distance(offset, start term.Term) term.Term {
	return w.b.Offset(w.b.Sub(offset, start))
}

// sweep is the headers that the ordinary routes lead to from some.
type sweep struct{ from, headers []Header }

func (h Header) same(other Header) bool {
	return h.Layer == other.Layer && h.Start == other.Start && h.Cond == other.Cond && slices.Equal(h.Ways, other.Ways)
}

// sweep adds a piece for each of some headers, and for everything that can follow them.
func (w *walker) sweep(pieces []Piece, from []Header, offset term.Term, lost bool) []Piece {
	if from == nil {
		return pieces
	}
	b := w.b
	i := slices.IndexFunc(w.sweeps, func(s sweep) bool { return slices.EqualFunc(s.from, from, Header.same) })
	if i < 0 {
		i, w.sweeps = len(w.sweeps), append(w.sweeps, sweep{from, routesFrom(w.View, from).headers()})
	}
	for _, h := range w.sweeps[i].headers {
		if w.guards.Decide(w.path, h.Cond) == term.False {
			continue
		}
		p := Piece{Header: h, Size: endless, Distance: w.distance(offset, h.Start), Lost: lost}
		if h.Protocol != nil {
			p.Size = h.Protocol.Size
		}
		pieces = append(pieces, p)
		if h.Protocol != nil && h.Protocol.Length != nil {
			declared := w.length(h.Protocol, h.Start)
			p.Remote = lost && !slices.ContainsFunc(from, func(seed Header) bool { return seed.Layer == h.Layer })
			p.Pos, p.Size, p.Cond = p.Size, endless, b.All(p.Cond, b.Slt(w.word(p.Size), declared), b.Slt(p.Distance, declared))
			pieces = append(pieces, p)
		}
	}
	return pieces
}
