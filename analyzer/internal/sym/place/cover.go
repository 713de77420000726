package place

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

const (
	// An access of more bytes than this takes no notice of headers.
	maxDeliberate = 64
	// The headers in a tunnel end within this many bytes, if they have their least lengths.
	maxTunnelHeaderBytes = 160
	// A sweep costs about as much as looking into this many headers.
	sweepHeaders = 16
)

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
	Quoted    bool // the header is in the packet that an ICMP error quotes
	Anywhere  bool // it may lie in any header

	guessed bool // the path leaves a selector on the way to it open
	suspect bool // it is Unchecked, unless the path tests its selectors
}

func anywhere(cond term.Term) Piece {
	return Piece{Header: Header{Cond: cond}, Size: 1, Lost: true, Anywhere: true}
}

// covering is the result of a walk.
type covering struct {
	pieces    []Piece
	needsPath bool
}

// cut cuts an access that starts at one of some spots into pieces.
func (w *walker) cut(spots []spot, a coverage) (c covering) {
	if c.needsPath = w.path == nil && anyHas(spots, needsPath); c.needsPath {
		return c
	}
	var swept []spot
	firstStray := endless
	w.advance(spots, a.size, func(s spot, length int) bool {
		c.needsPath = c.needsPath || s.has(needsPath)
		if s.has(routed) && s.Inner && s.guesses > 0 && s.spread == 0 && s.pos > maxTunnelHeaderBytes && a.kind != exec.Write {
			s.Header, s.pos = Header{Start: w.word(0), Cond: s.Cond}, 0
		}
		switch {
		case s.has(overlap):
			c.pieces = w.appendOverlap(c.pieces, s, a)
		case s.has(unplaced):
			c.pieces = append(c.pieces, anywhere(s.Cond))
		case s.has(routed) && s.Protocol != nil && s.Protocol.Length != nil && s.pastFields():
			c.pieces = w.appendOptions(c.pieces, s, a)
		case s.has(misread), s.Protocol != nil && !s.has(confined) && (s.has(routed) || (a.bulk || s.wide()) && s.pos+s.spread+a.size > length):
			plain := a.bulk && a.kind == exec.Read || s.guesses == 0 && s.spread+a.size <= maxDeliberate
			if (!w.frugal || plain && !w.built) && w.affords(false, sweepHeaders) {
				swept = append(swept, s)
			} else {
				c.pieces = append(c.pieces, anywhere(s.Cond))
			}
			return false
		default:
			if p := w.piece(s, a, length); p.Size > 0 {
				c.pieces = append(c.pieces, p)
				if s.has(stray) {
					firstStray = min(firstStray, p.At)
				}
			}
		}
		return true
	})
	for i := range c.pieces {
		p := &c.pieces[i]
		p.suspect = p.Ways != nil && p.guessed && p.At >= firstStray
	}
	c.pieces = w.appendSweeps(c.pieces, swept, a, a.bulk || firstStray == 0)
	return c
}

// piece is the part of an access in the header of s, which is taken to have length bytes. Its Size may be less than 1.
func (w *walker) piece(s spot, a coverage, length int) Piece {
	p := Piece{Header: s.Header, Pos: max(s.pos, 0), At: max(-s.pos, 0), Lost: s.lost(), guessed: s.guesses > 0}
	if p.Size = min(s.pos+s.spread+a.size, length) - p.Pos; p.Size <= 0 {
		return p
	}
	if s.spread > 0 || s.has(confined) {
		p.Distance, p.At = w.distance(a.offset, s.Start), 0
	}
	if s.has(confined) {
		declared, fixed := w.view.length(s.Protocol, s.Start), w.word(s.Protocol.Size)
		p.Cond = w.b.And(p.Cond, w.b.Or(w.b.Slt(p.Distance, fixed), w.b.Slt(p.Distance, declared)))
	}
	return p
}

// appendOptions adds an access past the fields of a last header: its options up to the declared end, and then payload.
func (w *walker) appendOptions(pieces []Piece, s spot, a coverage) []Piece {
	b, distance, declared := w.b, w.distance(a.offset, s.Start), w.view.length(s.Protocol, s.Start)
	options := Piece{Header: s.Header, Pos: s.Protocol.Size, Size: endless, Distance: distance, guessed: s.guesses > 0}
	options.Cond = b.And(s.Cond, b.Slt(distance, declared))
	payload := Piece{Header: Header{Start: b.Add(s.Start, declared), Cond: s.Cond}, Size: endless, Distance: w.distance(distance, declared)}
	return append(pieces, options, payload)
}

// appendOverlap adds the part of a store that lands on a header which is too short. A load is not taken to mean that header.
func (w *walker) appendOverlap(pieces []Piece, s spot, a coverage) []Piece {
	if a.kind != exec.Write {
		return pieces
	}
	if s.pos < 0 {
		pieces = append(pieces, anywhere(w.b.And(s.Cond, w.b.Slt(w.distance(a.offset, s.Start), w.word(0)))))
	}
	if p := w.piece(s, a, s.Protocol.Size); p.Size > 0 {
		pieces = append(pieces, p)
	}
	return pieces
}

func (w *walker) distance(offset, start term.Term) term.Term {
	return w.b.Offset(w.b.Sub(offset, start))
}
