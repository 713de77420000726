package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
)

// Where the program's own lengths say nothing, an access touches whatever the packet has at its offset. A sweep lists every
// header that the ordinary routes lead to, each with the access's distance from it. That is exact, but leaves arithmetic
// for the solver.

// sweep is the headers that the ordinary routes lead to from some.
type sweep struct {
	from, headers []Header
	shortest      map[Layer]route
	routes        *Routes
}

// appendSweeps adds pieces for the headers of some spots, and for everything that can follow them.
func (w *walker) appendSweeps(pieces []Piece, spots []spot, a coverage, unchecked bool) []Piece {
	var whole runs
	var from [2][]Header // by whether the access is lost
	var shape mdd.Node
	for _, s := range spots {
		if s.has(misread) {
			whole = w.union(whole, s.runs())
			continue
		}
		lost := term.Bool(s.lost())
		from[lost], shape = append(from[lost], s.Header), w.shapes.Or(shape, s.shape)
		unchecked = unchecked || s.wide()
	}
	if !whole.none() {
		pieces = w.appendSweep(pieces, w.firsts, whole, a, Piece{suspect: true, guessed: true})
	}
	pieces = w.appendSweep(pieces, from[0], runs{term.True, shape}, a, Piece{suspect: unchecked, guessed: unchecked})
	return w.appendSweep(pieces, from[1], runs{term.True, shape}, a, Piece{Lost: true})
}

// appendSweep adds a piece that is like a model for each header from some on.
func (w *walker) appendSweep(pieces []Piece, from []Header, in runs, a coverage, model Piece) []Piece {
	if from == nil {
		return pieces
	}
	found, nearest := w.sweepFrom(from), endless
	for _, seed := range from {
		earliest, _ := w.span(seed.Start)
		nearest = min(nearest, earliest)
	}
	// The pieces on the shortest routes say nothing new. They come first since their runs are easy to find.
	for _, h := range found.headers {
		if short, ok := found.shortest[h.Layer]; ok && short.Start != h.Start && !model.Lost && h.repeats <= 1 && (w.built || !w.shapes.Excludes(in.shape, short.Cond)) {
			pieces = w.appendSwept(pieces, from, short.Header, nearest+short.distance, in, a, model)
		}
	}
	reached := map[Layer]bool{}
	for _, h := range found.headers {
		if w.built || w.mayReach(found.routes, h.Layer, in.shape, reached) {
			pieces = w.appendSwept(pieces, from, h, nearest+found.shortest[h.Layer].distance, in, a, model)
		}
	}
	return pieces
}

// mayReach is false if a shape rules out a link on every route to a layer. It looks at one link at a time, since the
// diagram of all the routes into a tunnel is large.
func (w *walker) mayReach(r *Routes, l Layer, shape mdd.Node, known map[Layer]bool) bool {
	reached, ok := known[l]
	if ok || l.Protocol == nil {
		return reached || !ok
	}
	known[l] = true // a user's table may go round in a circle
	reached = slices.ContainsFunc(r.seeds, func(h Header) bool { return h.Layer == l && !w.shapes.Excludes(shape, h.Cond) }) ||
		slices.ContainsFunc(r.into[l], func(s step) bool {
			return w.mayReach(r, s.from, shape, known) && !w.shapes.Excludes(shape, r.choices(s.from.Protocol, r.reach(s.from).Start)[s.link])
		})
	known[l] = reached
	return reached
}

// appendSwept adds the pieces of one header, which starts no sooner than at least.
func (w *walker) appendSwept(pieces []Piece, from []Header, h Header, least int, in runs, a coverage, p Piece) []Piece {
	b := w.b
	first, last := w.span(a.offset)
	earliest, latest := w.span(h.Start)
	reach := last + a.size - max(earliest, least)
	if reach <= 0 || h.Cond == term.False {
		return pieces
	}
	p.Header, p.Size, p.Distance = h, endless, w.distance(a.offset, h.Start)
	p.Cond, p.suspect = b.And(in.cond, h.Cond), p.suspect && h.Ways != nil
	if h.Protocol == nil {
		return append(pieces, p)
	}
	size := h.Protocol.Size
	p.Size = min(size, reach)
	if latest+size > first {
		pieces = append(pieces, p)
	}
	if h.Protocol.Length != nil && reach > size {
		declared := w.view.length(h.Protocol, h.Start)
		p.Remote = p.Lost && !slices.ContainsFunc(from, func(seed Header) bool { return seed.Layer == h.Layer })
		p.Pos, p.Size, p.Cond = size, endless, b.All(p.Cond, b.Slt(w.word(size), declared), b.Slt(p.Distance, declared))
		pieces = append(pieces, p)
	}
	return pieces
}

func (l *layout) sweepFrom(from []Header) *sweep {
	i := slices.IndexFunc(l.sweeps, func(s *sweep) bool { return slices.EqualFunc(s.from, from, Header.same) })
	if i < 0 {
		routes := routesFrom(l.view, from)
		i, l.sweeps = len(l.sweeps), append(l.sweeps, &sweep{from, routes.headers(), routes.shortest(), routes})
	}
	return l.sweeps[i]
}

func (h Header) same(other Header) bool {
	return h.Layer == other.Layer && h.Start == other.Start && h.Cond == other.Cond && slices.Equal(h.Ways, other.Ways)
}
