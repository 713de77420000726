package facts

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/table"
)

// protocols finds Accesses: the headers that the program touches, and those that it both pins and bounds-checks.
func (f *finder) protocols() {
	ix := f.ix
	pins := &pinning{ix: ix, claims: map[pin]claim.Claim{}}
	var header schema.Field
	if f.Name != "" {
		header, _ = ix.Schema.Field(f.Name + ".*")
	}
	for _, e := range ix.Machine.Events {
		if e.Kind == exec.Check {
			for _, p := range ix.pieces(e, header.Quoted()) {
				f.checked(e, p, pins)
			}
		} else if (e.Kind == exec.Read || e.Kind == exec.Write) && inPacket(e) {
			f.touched(e, header)
		}
		f.addJoined(e.Site)
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&(exec.ReadsPacket|exec.WritesPacket) != 0 })
}

// access is a header, and the selector that leads to it.
type access struct {
	protocol  string
	selector  schema.Field
	unchecked bool
}

// accessed gathers the facts of one event. One that may be in a tunnel gets to each header in dozens of ways.
type accessed struct {
	order []access
	ways  map[access][]claim.Claim
}

func (a *accessed) add(header access, when claim.Claim) {
	if a.ways == nil {
		a.ways = map[access][]claim.Claim{}
	}
	if a.ways[header] == nil {
		a.order = append(a.order, header)
	}
	a.ways[header] = append(a.ways[header], when)
}

// addJoined adds one fact for each header that has been accessed since the last call.
func (f *finder) addJoined(at exec.Site) {
	for _, a := range f.accessed.order {
		f.add(at, Fact{Name: a.protocol, Field: a.selector, Unchecked: a.unchecked, When: f.ix.Or(f.accessed.ways[a]...)})
	}
	f.accessed.order = f.accessed.order[:0]
	clear(f.accessed.ways)
}

// touched adds the headers that a load or a store touches.
func (f *finder) touched(e *exec.Event, header schema.Field) {
	ix := f.ix
	for _, t := range ix.byHeader(ix.appendTouches(nil, e, header)) {
		if t.anywhere {
			f.misplace(t, e.Point)
			continue
		}
		f.eachWay(t.piece.Ways, t.cond, func(selector schema.Field, cond term.Term) {
			t.cond = cond
			if t.lost {
				f.misplace(t, e.Point)
			} else {
				f.accessed.add(access{t.field.Protocol(), selector, t.unchecked}, ix.touching(t, e.Point, cond))
			}
		})
	}
}

// byHeader joins the touches of one header's fields, and leaves out those of the payload.
func (ix *Index) byHeader(touches []touch) (joined []touch) {
	for _, t := range touches {
		if t.field.Header() == nil && !t.anywhere {
			continue
		} else if len(joined) > 0 {
			last := &joined[len(joined)-1]
			if t.piece == last.piece && t.lost == last.lost && t.unsettledUse == last.unsettledUse {
				last.cond = ix.B.Or(last.cond, t.cond)
				continue
			} else if t.piece == last.piece && t.cond == last.cond && !last.lost && last.unsettledUse == term.False {
				continue
			}
		}
		joined = append(joined, t)
	}
	return joined
}

// eachWay visits the selectors that lead to a header and fit the pattern, each with the part of cond on which it does.
func (f *finder) eachWay(ways []place.Way, cond term.Term, visit func(selector schema.Field, cond term.Term)) {
	if ways == nil && f.Field == (schema.Field{}) {
		visit(schema.Field{}, cond)
	}
	for _, way := range ways {
		var selector schema.Field
		if way.Selector != nil {
			selector = schema.NewField(way.Selector, way.Selector.Protocol, way.Inner)
			if strings.HasPrefix(f.Name, "quoted.") && way.Selector.Protocol.Quotes == nil {
				selector = selector.InQuote()
			}
		}
		if f.Field == (schema.Field{}) || selector != (schema.Field{}) && (f.Field.Overlaps(selector) || f.Field.Selector() == selector) {
			visit(selector, f.ix.B.And(cond, way.Cond))
		}
	}
}

// checked adds a header that a bounds check covers, on the runs that have pinned its selector or go on to.
func (f *finder) checked(e *exec.Event, p place.Piece, pins *pinning) {
	ix, b := f.ix, f.ix.B
	name := headerOf(p.Protocol, p.Inner, p.Quoted).Protocol()
	if p.Anywhere {
		f.misplace(touch{at: e, cond: p.Cond}, e.Point)
	}
	if p.Protocol == nil || p.Lost || f.Name != "" && f.Name != name {
		return
	}
	if p.Unchecked && !slices.ContainsFunc(p.Ways, func(way place.Way) bool { return pins.mayPin(way, p.Protocol) }) {
		return
	}
	covered := p.Cond
	if p.Distance != 0 && p.Pos == 0 {
		covered = b.All(covered, b.Sle(b.Const(32, 0), p.Distance), b.Slt(p.Distance, b.Const(32, uint64(p.Size))))
	}
	f.eachWay(p.Ways, covered, func(selector schema.Field, cond term.Term) {
		when := ix.Happens(e.Point, cond)
		if p.Unchecked {
			when = ix.And(when, pins.of(pin{selector, p.Protocol}))
		}
		f.accessed.add(access{name, selector, false}, when)
	})
}

// pin is a selector found to select a protocol.
type pin struct {
	selector schema.Field
	protocol *table.Protocol
}

// pinning finds the runs that make a pin, by a test anywhere in the program.
type pinning struct {
	ix     *Index
	tests  []test
	claims map[pin]claim.Claim
}

// selects reports whether a whole field, or a part of it, says which header follows.
func selects(f schema.Field) bool {
	return f.Selector() != schema.Field{} || slices.ContainsFunc(f.Parts(), selects)
}

// mayPin is false if no test of the program finds that a way's selector leads to a protocol.
func (ps *pinning) mayPin(way place.Way, protocol *table.Protocol) bool {
	if way.Selector == nil {
		return false
	}
	selector := schema.NewField(way.Selector, way.Selector.Protocol, way.Inner)
	return ps.of(pin{selector, protocol}) != claim.Claim{} || ps.of(pin{selector.InQuote(), protocol}) != claim.Claim{}
}

func (ps *pinning) of(p pin) claim.Claim {
	ix := ps.ix
	known, ok := ps.claims[p]
	if ok || p.selector.Def() == nil {
		return known
	} else if ps.tests == nil {
		ps.tests = append([]test{}, ix.testsWhere(schema.Field{}, selects)...)
	}
	var pinned []claim.Claim
	for _, t := range ps.tests {
		if t.field.Selector() == p.selector && !t.ordered && slices.Contains(p.selector.Def().Numbers(p.protocol), t.value.Lo) {
			pinned = append(pinned, ix.Happens(t.at, ix.B.And(t.cond, t.holds)))
		}
	}
	ps.claims[p] = ix.Or(pinned...)
	return ps.claims[p]
}
