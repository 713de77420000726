package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

const (
	// endless is past the end of any packet.
	endless = 1 << 26
	// An access with more possible offsets than this counts as one that cannot be placed.
	maxOffsets = 16
	// maxGuess is how far into a tunnel that the program has not looked for its own idea of lengths counts.
	maxGuess = 32
)

// Header is a header, or the payload, on the runs on which Cond is true.
type Header struct {
	Layer
	Ways        []Way // none for the first header and the payload
	Start, Cond term.Term
	stray       bool // it is payload because a selector selects nothing
}

// Way is a selector that leads to a Header, on those of its runs on which Cond is true.
type Way struct {
	Selector *table.Field
	Inner    bool
	Cond     term.Term
}

// spot says that an offset lies from pos to pos+spread bytes past the start of a header, perhaps beyond its end.
type spot struct {
	Header
	pos, spread int
	offsets     int       // how many there may be, if spread is not zero
	confined    bool      // only bytes within the header's declared length count
	selector    term.Term // the last byte that led to it, if that is known
	guesses     int       // how many selectors on the way to it are not pinned
	routed      bool      // from this header on, the packet's own lengths decide
	rough       bool      // a path that pins more could name it better
	anywhere    bool      // it stands for every header or, if it is Inner, for every one in a tunnel
}

// walker places accesses on the runs of one path.
type walker struct {
	b *term.Builder
	*pruner
	*layout
	path *guard.Path
	fuel int
}

func unplaced(cond term.Term) spot { return spot{Header: Header{Cond: cond}, anywhere: true} }

func (s *spot) lost() bool { return s.spread > 0 && s.offsets > maxOffsets }

// advance visits the spots whose headers hold some of the size bytes at the given ones, and says how long each header is taken to be.
// It goes no further from a header for which found is false.
func (w *walker) advance(spots []spot, size int, found func(s spot, length int) bool) {
	// What has been located gets a last walk, however dear that was.
	lent := max(reserveEffort-w.effort, 0)
	w.effort += lent
	defer func() { w.effort -= lent }()
	for work := slices.Clone(spots); len(work) > 0; w.effort -= stepEffort {
		// The furthest from the access comes first, so that all ways into a header have merged before its turn.
		next := 0
		for i := range work {
			if work[i].pos > work[next].pos {
				next = i
			}
		}
		s := work[next]
		work = slices.Delete(work, next, next+1)
		if w.effort < 0 && s.Protocol != nil {
			s = unplaced(s.Cond)
		}
		p, last := s.Protocol, s.pos+s.spread+size
		if p != nil && p.Length != nil && len(p.Links) == 0 && last > p.Size && !s.confined {
			// Options that the program walks up to their declared end are not payload.
			s.routed = s.routed || s.spread > 0 || w.b.Support(w.path.All)&w.b.Support(w.length(p, s.Start)) != 0
		}
		if p == nil || s.confined || s.routed {
			found(s, endless)
			continue
		}
		length := p.Size
		if p.Length != nil && last > p.Size {
			length = w.least(w.path, s.Cond, w.length(p, s.Start), max(p.Size, p.Length.Base))
		}
		if s.spread > 0 && p.Length != nil && last > p.Size && (s.pos >= length || !s.lost()) {
			// The program knows of no end to this header, so the packet's own decides.
			within := s
			within.confined = true
			found(within, endless)
		} else if s.pos < length && last > 0 && !found(s, length) {
			continue
		}
		if last > length {
			work = w.follow(work, s, w.b.Plus(s.Start, length), length)
		}
	}
}

// follow adds to work the headers that can follow that of s, which ends at end.
func (w *walker) follow(work []spot, s spot, end term.Term, length int) []spot {
	b, p := w.b, s.Protocol
	conds := w.choices(p, s.Start)
	none := len(conds) - 1
	selector := w.selectorByte(p, s.Start)
	allowed, unexpected := w.presume(s, conds, w.selected(w.path, s.Cond, selector, conds))
	only := slices.Index(allowed, true)
	pinned := only >= 0 && w.oneLayer(p, allowed, only) && unexpected == term.False
	if unexpected != term.False {
		work = w.add(work, unplaced(unexpected))
	}
	if allowed[none] && p.Length != nil && p.Length.Base > p.Size && length > 0 && s.spread == 0 {
		// Few packets have the least length in such a header, and nothing shows that the program means what follows it.
		within := s
		within.confined = true
		work = append(work, within)
	}
	for i, ok := range allowed {
		if !ok {
			continue
		}
		next := s
		next.pos, next.Header = s.pos-length, Header{Start: end, Cond: s.Cond, stray: i == none && none > 0}
		next.selector = selector
		if allowed[none] && none > 0 {
			next.guesses++
		}
		if !pinned {
			next.Cond = b.And(s.Cond, conds[i])
		}
		if i != none {
			if layer, ordinary := s.next(&p.Links[i]); ordinary || !allowed[none] {
				next.Layer, next.Ways = layer, []Way{{p.Links[i].Selector, s.Inner, term.True}}
				next.routed = next.guesses > 0 && p.Links[i].Tunnel && next.pos > maxGuess
				if next.guesses > 1 && (w.huge || w.large && p.Links[i].Tunnel) {
					next = spot{Header: Header{Layer: Layer{Inner: layer.Inner}, Cond: next.Cond}, pos: next.pos, spread: next.spread, anywhere: true}
				}
				next.rough = next.rough || next.routed || next.anywhere
			} else {
				next.rough = true
			}
		}
		if next.Cond != term.False {
			work = w.add(work, next)
		}
	}
	return work
}

// oneLayer reports whether all the allowed links, of which first is the first, lead to one protocol.
func (w *walker) oneLayer(p *table.Protocol, allowed []bool, first int) bool {
	for i := first + 1; i < len(allowed); i++ {
		if allowed[i] && (i == len(p.Links) || p.Links[i].To != p.Links[first].To || p.Links[i].Tunnel != p.Links[first].Tunnel) {
			return false
		}
	}
	return true
}

// add merges s into a spot of the list that differs from it only in its runs.
func (w *walker) add(list []spot, s spot) []spot {
	if s.Protocol == nil && s.pos >= 0 {
		s.Start, s.pos, s.spread = w.word(0), 0, 0
	}
	for i := range list {
		t := &list[i]
		if t.Layer != s.Layer || t.stray != s.stray || t.confined != s.confined || t.routed != s.routed || t.anywhere != s.anywhere || t.rough != s.rough {
			continue
		}
		switch {
		case t.pos == s.pos && t.spread == s.spread:
		case t.lost() && s.lost():
			last := max(t.pos+t.spread, s.pos+s.spread)
			t.pos = min(t.pos, s.pos)
			t.spread = last - t.pos
		default:
			continue
		}
		t.Ways, t.guesses = w.mergeWays(t.Header, s.Header), min(t.guesses, s.guesses)
		t.Start, t.Cond, t.offsets = w.b.Ite(s.Cond, s.Start, t.Start), w.b.Or(t.Cond, s.Cond), max(t.offsets, s.offsets)
		return list
	}
	return append(list, s)
}

func (w *walker) mergeWays(x, y Header) []Way {
	if len(x.Ways) < 2 && slices.Equal(x.Ways, y.Ways) && (x.Ways == nil || x.Ways[0].Cond == term.True) {
		return x.Ways
	}
	return addWays(w.b, addWays(w.b, nil, x.Ways, x.Cond), y.Ways, y.Cond)
}

// addWays adds to ways those that hold where cond is true.
func addWays(b *term.Builder, ways, more []Way, cond term.Term) []Way {
	for _, way := range more {
		way.Cond = b.And(cond, way.Cond)
		if i := slices.IndexFunc(ways, func(v Way) bool { return v.Selector == way.Selector && v.Inner == way.Inner }); i >= 0 {
			ways[i].Cond = b.Or(ways[i].Cond, way.Cond)
		} else {
			ways = append(ways, way)
		}
	}
	return ways
}
