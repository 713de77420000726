package facts

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// sourcesOf finds the loads that some values are made from, which get to a point.
func (f *finder) sourcesOf(at exec.Point, values []exec.Value) []origin.Source {
	for _, v := range values {
		f.ix.Tracer.Want(v.From, everyBit, term.True)
	}
	return f.sources(at)
}

// A load from a long history of the packet may see any of hundreds of stores, and so nearly every field may get nearly
// everywhere. A pattern that does not say where its bits come from looks behind this many stores in all.
const maxUnfolds = 20_000

// sources answers what the Tracer has been asked about a point.
func (f *finder) sources(at exec.Point) []origin.Source {
	ix := f.ix
	if f.Kind == Copies && f.From != (schema.Field{}) || f.Kind == Correlates && f.Map != "" || f.Kind != Copies && f.Field != (schema.Field{}) {
		return ix.Tracer.Sources()
	}
	allowed := max(maxUnfolds-f.unfolds, 0)
	sources, left := ix.Tracer.SourcesWithin(allowed)
	f.unfolds += allowed - left
	if left < 0 {
		if f.behindStores == nil {
			site := ix.Site(at.Site)
			f.behindStores = &claim.Doubt{
				What: "uses bytes of the packet in which hundreds of stores may have put other fields",
				Fix:  "name the field or the map that they would come from", Site: &site,
			}
		}
		f.unseen = append(f.unseen, ix.MayHappen(at, term.True, f.behindStores))
	}
	return sources
}

// loaded lists the bits of a field, or of any if that is zero, that are among some sources.
func (ix *Index) loaded(sources []origin.Source, field schema.Field) []touch {
	var touches []touch
	for _, source := range sources {
		if source.Load.Kind != exec.Read || !mayTouch(source.Load, field) {
			continue
		}
		contacts, first := ix.contactsWith(source.Load, field), len(touches)
		for i := range contacts {
			for _, d := range source.Demands {
				if contacts[i].overlaps(field) {
					touches = ix.appendTouch(touches, source.Load, &contacts[i], d)
				}
			}
		}
		for i := first; i < len(touches); i++ {
			touches[i].via = source.Via
		}
	}
	return touches
}

// flow is where and when a load's bits get to a point. Those that went out of sight on the way only may, on any run that gets there.
func (t touch) flow(to exec.Point) (exec.Point, term.Term) {
	if to.Loop == nil && t.via != nil {
		unseen := *t.via
		unseen.Path = to.Path
		to.Loop = &unseen
	}
	if to.Loop != nil {
		return to, term.True
	}
	return to, t.cond
}

// lostFlow notes that what a gap put in some values may have come from anywhere that it can read.
func (f *finder) lostFlow(at exec.Point, values []exec.Value, reads func(*exec.Gap) bool) {
	ix := f.ix
	for _, v := range values {
		if !ix.B.Has(v.Term, term.Forgotten) {
			continue
		}
		for _, g := range ix.Machine.Gaps {
			if reads(g) {
				f.unseen = append(f.unseen, ix.And(ix.MayHappen(g.Point, term.True, ix.DoubtOf(g)), ix.Happens(at, term.True)))
			}
		}
		return
	}
}

// maxCopies bounds the pairs of names that are listed. Only accesses that may be almost anywhere have more.
const maxCopies = 20_000

// copies finds Copies.
func (f *finder) copies() {
	ix := f.ix
	stores := ix.touchesOf(exec.Write, f.Field)
	type copied struct {
		from, to touch
		name     schema.Field
		at       exec.Point
	}
	var all []copied
	var loads []touch
	names := newNaming(f.Field, f.Mask, stores)
	// An access that cannot be placed has hundreds of names, and one doubt serves for every pair of them.
	doubted := map[[2]*exec.Event]bool{}
	doubt := func(store, unplaced *exec.Event) {
		if pair := [2]*exec.Event{store, unplaced}; !doubted[pair] {
			doubted[pair], f.unseen = true, append(f.unseen, ix.MayHappen(store.Point, term.True, ix.unplaced(unplaced)))
		}
	}
	for _, to := range stores {
		ix.Solver.Poll()
		names.each(to.field, to.bits, func(name schema.Field, mask schema.Value, shift int) {
			if doubted[[2]*exec.Event{to.at, to.at}] && (to.lost || len(all) == maxCopies) {
				return
			} else if name.Width() == 0 {
				mask = allOf(name)
			}
			ix.Tracer.Want(to.at.Value.From, to.valueMask(mask.Shift(shift)), term.True)
			for _, from := range ix.loaded(f.sources(to.at.Point), f.From) {
				switch at, cond := from.flow(to.at.Point); {
				case to.lost || len(all) == maxCopies:
					doubt(to.at, to.at)
				case from.lost:
					doubt(to.at, from.at)
				default:
					from.cond = ix.B.And(cond, to.cond)
					all, loads = append(all, copied{from, to, name, at}), append(loads, from)
				}
			}
		})
		f.lostFlow(to.at.Point, []exec.Value{to.at.Value}, func(g *exec.Gap) bool { return hides(g, exec.Read, f.From) })
	}
	origins := newNaming(f.From, schema.Value{}, loads)
	for _, c := range all {
		ix.Solver.Poll()
		origins.each(c.from.field, c.from.bits, func(name schema.Field, _ schema.Value, _ int) {
			f.add(c.at.Site, Fact{From: name, Field: c.name, Unchecked: c.from.unchecked || c.to.unchecked, When: ix.Happens(c.at, c.from.cond)})
		})
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, exec.Write, f.Field) })
}

// mapFacts finds the kinds from Lookup to Correlates.
func (f *finder) mapFacts() {
	ix := f.ix
	type keyed struct {
		touch
		at   exec.Point
		fact Fact
	}
	var keys []keyed
	for _, e := range ix.Machine.Events {
		if !f.concerns(e) {
			continue
		}
		fact, values := Fact{Map: e.Map.Name}, slices.Concat(e.Key, e.Data)
		switch f.Kind {
		case Hit, Miss:
			fact.When = ix.Happens(e.Point, ix.B.Xor(e.Hit, term.Bool(f.Kind == Miss)))
			f.add(e.Site, fact)
		case LookupBy, MapWriteWith:
			sources := f.sourcesOf(e.Point, values)
			if e.Along != nil {
				sources = append(sources, origin.Source{Load: e.Along, Demands: []origin.Demand{{Mask: everyBit, Cond: e.Along.Path.All}}})
			}
			for _, t := range ix.loaded(sources, f.Field) {
				at, cond := t.flow(e.Point)
				t.cond = cond
				keys = append(keys, keyed{t, at, fact})
			}
			f.lostFlow(e.Point, values, func(g *exec.Gap) bool { return hides(g, exec.Read, f.Field) })
		case Correlates:
			f.correlate(e, values)
		default:
			fact.When = ix.Happens(e.Point, term.True)
			f.add(e.Site, fact)
		}
	}
	touches := make([]touch, len(keys))
	for i := range keys {
		touches[i] = keys[i].touch
	}
	names := newNaming(f.Field, f.Mask, touches)
	for _, k := range keys {
		f.report(k.touch, names, k.at, k.fact)
	}
	f.gaps(func(g *exec.Gap) bool {
		return g.Reach&exec.UsesMaps != 0 && (g.Map == nil || f.Kind == Correlates || f.Map == "" || g.Map.Name == f.Map)
	})
}

// concerns reports whether an event can give a map fact of the kind.
func (f *finder) concerns(e *exec.Event) bool {
	switch {
	case e.Map == nil:
		return false
	case f.Kind == Correlates:
		return e.Kind != exec.MapLoad && (f.Name == "" || f.Name == e.Map.Name)
	case f.Map != "" && f.Map != e.Map.Name:
		return false
	case f.Kind == MapDelete:
		return e.Kind == exec.MapDelete
	case f.Kind == MapWrite || f.Kind == MapWriteWith:
		return e.Kind == exec.MapWrite
	}
	return e.Kind == exec.Lookup && (e.Searches || f.Kind == Lookup || f.Kind == LookupBy)
}

func (f *finder) correlate(e *exec.Event, values []exec.Value) {
	ix := f.ix
	for _, source := range f.sourcesOf(e.Point, values) {
		if load := source.Load; load.Kind == exec.MapLoad && (f.Map == "" || f.Map == load.Map.Name) {
			cond := term.False
			for _, d := range source.Demands {
				cond = ix.B.Or(cond, d.Cond)
			}
			f.add(e.Site, Fact{Map: load.Map.Name, Name: e.Map.Name, When: ix.Happens(touch{cond: cond, via: source.Via}.flow(e.Point))})
		}
	}
	f.lostFlow(e.Point, values, func(g *exec.Gap) bool { return g.Reach&exec.UsesMaps != 0 })
}
