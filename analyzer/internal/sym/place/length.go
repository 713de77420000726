package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// source is the packet byte that an atom is cut from.
type source struct {
	offset, cell term.Term // in the layout, and as it arrived
	arrived      term.Term // the atom, where no store has changed the byte
}

// byLength places an offset behind the header whose length an atom is part of. Where it is no length, it is an index.
func (w *walker) byLength(spots []spot, l term.Linear, a term.Atom, in runs) []spot {
	from, ok := w.sourceOf(a.Term)
	if !ok {
		return w.byIndex(spots, l, a, in, w.locate)
	}
	var elsewhere runs
	var ends []headerEnd
	mistaken := false
	for _, s := range w.holders(from.offset, in) {
		if s.has(overlap) {
			// An earlier header is too short, and this one may be as well.
			lo, hi := w.span(w.b.Sum(w.b.AddTo(l, from.offset, -1)))
			s.pos += lo
			spots = w.add(spots, s.widened(hi-lo, a.Factor))
		} else if end, rest, ok := w.pastEnd(s, l, a, from); ok && s.guesses < 2 {
			ends = append(ends, headerEnd{s, end, rest})
		} else if s.has(unplaced | misread) {
			spots = w.add(spots, s)
		} else {
			elsewhere = w.union(elsewhere, s.runs())
			mistaken = mistaken || s.guesses > 0 || s.Protocol == w.eth && s.pos < w.eth.Size
		}
	}
	mistaken = mistaken || len(ends) > 0
	for len(ends) > 0 {
		// Extension headers differ only in name, so what follows them is worked out once.
		first, alike := ends[0], []spot(nil)
		ends = slices.DeleteFunc(ends, func(e headerEnd) bool {
			same := e.end == first.end && w.leadAlike(&e.spot, &first.spot)
			if same {
				alike = append(alike, e.spot)
			}
			return same
		})
		h := w.joined(alike)
		spots = w.behind(h, first.end)(spots, first.rest, h.runs())
	}
	if elsewhere.none() {
		return spots
	} else if mistaken {
		return w.add(spots, misreading(elsewhere))
	}
	return w.byIndex(spots, l, a, elsewhere, w.locate)
}

// headerEnd says that an offset is rest past the end of the header of a spot.
type headerEnd struct {
	spot
	end  term.Term
	rest term.Linear
}

// holders finds the headers that may hold a byte.
func (w *walker) holders(offset term.Term, in runs) []spot {
	return w.resolve(w.locate(nil, w.b.Linear(offset), in), offset)
}

// sourceOf finds the byte of the layout that an atom is a function of.
func (w *walker) sourceOf(atom term.Term) (from source, ok bool) {
	b := w.b
	from.arrived, _ = w.reloaded(atom)
	if from.cell, ok = w.shapes.Argument(from.arrived); !ok || !w.isPacketCell(from.cell) {
		return from, false
	}
	from.offset = b.Offset(b.Sub(b.Node(from.cell).A, w.head))
	if w.built || !w.machine.AsArrived() {
		// A helper, or an earlier member of a chain, may have moved the byte to where the program found it.
		for _, at := range w.movedTo[from.cell] {
			if at = b.Offset(b.Sub(at, w.head)); w.view.Bits(at, 0, 8) == from.cell {
				from.offset = at
			}
		}
	}
	// A length that the start has been moved past lies before the layout.
	return from, !slices.ContainsFunc(b.Linear(from.offset).Atoms, func(a term.Atom) bool { return a.Factor < 0 || a.Term == atom })
}

// pastEnd counts an offset from the end of the header of s, if the atom is part of that header's length.
func (w *walker) pastEnd(s spot, l term.Linear, a term.Atom, from source) (end term.Term, rest term.Linear, ok bool) {
	b, p := w.b, s.Protocol
	if p == nil || s.spread > 0 || !inLength(p, s.pos) {
		return end, rest, false
	}
	// The packet may have changed since the program loaded the length.
	loaded := NewView(b, func(offset term.Term) term.Term {
		if offset == from.offset {
			return from.cell
		}
		return w.view.Bits(offset, 0, 8)
	})
	declared := loaded.end(p, s.Start)
	rest = b.AddTo(b.AddTo(b.AddTo(l, a.Term, -a.Factor), from.arrived, a.Factor), declared, -1)
	if folded, ok := w.fold(rest, from.cell, s); ok {
		rest = folded
	} else if left := factorOf(rest, from.arrived); left != a.Factor && a.Factor > 0 && p.Length.Base > 0 {
		// The program counts this length in other units, and its reading names what follows.
		rest = b.AddTo(rest, from.arrived, -left)
	} else {
		return end, rest, false
	}
	return b.Sum(b.AddTo(l, b.Sum(rest), -1)), rest, true
}

// inLength reports whether a byte of a header is part of its length.
func inLength(p *table.Protocol, pos int) bool {
	return p.Length != nil && slices.ContainsFunc(p.Length.Terms, func(t table.LengthTerm) bool {
		return t.Offset < 8*pos+8 && 8*pos < t.Offset+t.Width
	})
}

// fold replaces the atoms that are made from a cell by their sum, if that is the same on all the packets of s.
// So "(byte << 2) - 256" is "4 × ihl" wherever the version is 4.
func (w *walker) fold(l term.Linear, cell term.Term, s spot) (rest term.Linear, ok bool) {
	var own term.Linear
	rest.Const = l.Const
	for _, a := range l.Atoms {
		if x, ok := w.shapes.Argument(a.Term); ok && x == cell {
			own.Atoms = append(own.Atoms, a)
		} else {
			rest.Atoms = append(rest.Atoms, a)
		}
	}
	if own.Atoms == nil {
		return rest, true
	}
	lo, hi, ok := w.extremes(w.b.Sum(own), s.shape)
	rest.Const += int32(lo)
	return rest, ok && lo == hi
}

func factorOf(l term.Linear, atom term.Term) int32 {
	for _, a := range l.Atoms {
		if a.Term == atom {
			return a.Factor
		}
	}
	return 0
}

// behind is the locator of offsets that count from the end of a header.
func (w *walker) behind(h spot, end term.Term) locator {
	var then locator
	then = func(spots []spot, l term.Linear, in runs) []spot {
		if choice, ok := w.latest(l, true); ok {
			return w.split(spots, l, choice, in, then)
		} else if len(l.Atoms) > 0 {
			return w.byIndex(spots, l, l.Atoms[0], in, then)
		}
		s, length := h.on(in), w.b.Offset(w.b.Sub(end, h.Start))
		if s.pos = int(l.Const); s.pos < 0 {
			lo, hi := w.span(length)
			for _, within := range w.members(s) {
				within.pos, within.spread, within.offsets = max(lo, within.Protocol.Size)+s.pos, hi, 1
				within.traits |= confined
				spots = w.add(spots, within)
			}
		}
		for _, next := range w.follow(w.overlaps(s, length), s, end, 0) {
			spots = w.add(spots, next)
		}
		return spots
	}
	return then
}

// overlaps lists where an offset that counts from the end of a header lies in the header itself, which it does if the
// length is too small: with ipv4.ihl 4, the "destination port" is the end of ipv4.dst.
func (w *walker) overlaps(s spot, length term.Term) (spots []spot) {
	b, size := w.b, s.Protocol.Size
	lo, _ := w.span(length)
	if lo >= size || w.where(s.runs(), b.Ult(length, w.word(size))).none() {
		return nil
	}
	for n := max(lo, 0); n < size; n++ {
		short := s.on(w.where(s.runs(), w.decide(b.Is(length, uint64(n)))))
		short.pos, short.traits = s.pos+n, s.traits|overlap
		spots = w.add(spots, short)
	}
	return spots
}
