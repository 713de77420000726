package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

const (
	// endless is past the end of any packet.
	endless = 1 << 26
	// An index with more values than this is not followed by the lengths that the program uses.
	maxOffsets = 16
)

// Header is a header, or the payload, on the runs on which Cond is true.
type Header struct {
	Layer
	Ways        []Way // none for the first header and the payload
	Start, Cond term.Term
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
	shape       mdd.Node // of the packets on which Cond is true
	pos, spread int
	offsets     int // how many there may be, if spread is not zero
	traits
	alike   []Header // if it stands for several headers that lead on alike
	guesses int      // how many selectors the path leaves open, on the way to it that has the fewest
}

// traits are what two spots must agree in to be merged.
type traits uint16

const (
	stray     traits = 1 << iota // it is payload because a selector selects nothing
	confined                     // only bytes within the header's declared length count
	overlap                      // the header declares less than its fixed part, and only that part counts
	routed                       // from this header on, the packet's own lengths decide
	misread                      // the program takes this packet for another kind, so the packet's own lengths decide from its start
	wild                         // it is indexed by something that the packet does not decide
	unplaced                     // it stands for every header
	needsPins                    // a shape that pins more selectors could name it better
	needsPath                    // and so could what a path knows beside its shape
)

func (t traits) has(some traits) bool { return t&some != 0 }

func (s *spot) runs() runs { return runs{s.Cond, s.shape} }

func (s spot) on(r runs) spot {
	s.Cond, s.shape = r.cond, r.shape
	return s
}

// wide reports whether a spot has too many offsets to go through the headers at each.
func (s *spot) wide() bool { return s.spread > 0 && s.offsets > maxOffsets }

func (s *spot) lost() bool { return s.wide() && s.has(wild) }

func nowhere(r runs) spot { return spot{traits: unplaced | needsPath}.on(r) }

func misreading(r runs) spot { return spot{traits: misread, guesses: 1}.on(r) }

func anyHas(spots []spot, some traits) bool {
	for i := range spots {
		if spots[i].has(some) {
			return true
		}
	}
	return false
}

// add merges s into a spot of the list that differs from it only in its runs.
func (p *program) add(list []spot, s spot) []spot {
	if s.Cond == term.False {
		return list
	} else if s.Protocol == nil && (s.pos >= 0 || s.has(misread|unplaced)) {
		s.Start, s.pos, s.spread = p.word(0), 0, 0
	}
	for i := range list {
		t := &list[i]
		switch {
		case t.Layer != s.Layer || t.traits != s.traits:
			continue
		case t.pos == s.pos && t.spread == s.spread:
		case t.wide() && s.wide():
			last := max(t.pos+t.spread, s.pos+s.spread)
			t.pos = min(t.pos, s.pos)
			t.spread = last - t.pos
		default:
			continue
		}
		t.Ways, t.guesses = p.mergeWays(t.Header, s.Header), min(t.guesses, s.guesses)
		t.Start, t.offsets = p.b.Ite(s.Cond, s.Start, t.Start), max(t.offsets, s.offsets)
		*t = t.on(p.union(t.runs(), s.runs()))
		return list
	}
	return append(list, s)
}

func (p *program) mergeWays(x, y Header) []Way {
	if len(x.Ways) < 2 && slices.Equal(x.Ways, y.Ways) && (x.Ways == nil || x.Ways[0].Cond == term.True) {
		return x.Ways
	}
	return addWays(p.b, addWays(p.b, nil, x.Ways, x.Cond), y.Ways, y.Cond)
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

// leadAlike reports whether the same things follow the headers of two spots. Neither may be able to overlap what follows.
func (l *layout) leadAlike(s, t *spot) bool {
	p, q := s.Protocol, t.Protocol
	if s.Start != t.Start || s.traits != t.traits || s.guesses != t.guesses {
		return false
	} else if s.Layer == t.Layer {
		return true
	}
	other := t.Layer
	other.Protocol = p
	return s.Layer == other && p.Group == q.Group && min(p.Length.Base-p.Size, q.Length.Base-q.Size) >= 0 &&
		slices.EqualFunc(p.Links, q.Links, func(x, y table.Link) bool { return x.To == y.To && x.Tunnel == y.Tunnel }) &&
		slices.Equal(l.view.choices(p, s.Start), l.view.choices(q, t.Start))
}

// joined is one spot for several that lead on alike.
func (p *program) joined(alike []spot) spot {
	all := alike[0]
	if len(alike) == 1 {
		return all
	}
	for _, s := range alike {
		all = all.on(p.union(all.runs(), s.runs()))
		all.alike = append(all.alike, s.Header)
	}
	return all
}

// members lists the spots that s stands for.
func (p *program) members(s spot) []spot {
	if s.alike == nil {
		return []spot{s}
	}
	var each []spot
	for _, h := range s.alike {
		member := s
		member.Header, member.alike = h, nil
		member.Cond = p.b.And(s.Cond, h.Cond)
		each = append(each, member)
	}
	return each
}
