package facts

import (
	"cmp"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// uninitialized finds UsesUninitialized. Stack that a run has not set carries a marker, as a load does,
// so the question is whether such a marker is among the sources of a use or of a store.
func (f *finder) uninitialized() {
	known := map[term.Term]bool{}
	check := func(use exec.Use, sink Fact) {
		if f.ix.holdsUnset(use.From, known) {
			f.unsetIn(use, sink)
		}
	}
	// A use is a branch or an address, unless an event of its instruction says more.
	sinks := map[exec.Site]string{}
	for _, e := range f.ix.Machine.Events {
		reach := func(sink Fact, values ...exec.Value) {
			for _, v := range values {
				check(exec.Use{Point: e.Point, From: v.From}, sink)
			}
		}
		switch {
		case e.Kind == exec.Call:
			sinks[e.Site] = "helper"
		case e.Kind == exec.Exit:
			sinks[e.Site] = "verdict"
		case e.Kind == exec.Write && inPacket(e):
			reach(Fact{Name: "packet"}, e.Value)
		case e.Kind == exec.Write:
			reach(Fact{Name: "context"}, e.Value)
		case e.Map != nil:
			reach(Fact{Name: "key", Map: e.Map.Name}, e.Key...)
			reach(Fact{Name: "map", Map: e.Map.Name}, e.Data...)
			if e.Kind == exec.MapWrite && sinks[e.Site] == "" {
				sinks[e.Site] = "map"
			}
		}
	}
	for _, use := range f.ix.Machine.Uses {
		if sink := cmp.Or(sinks[use.Site], "branch"); sink != "map" {
			check(use, Fact{Name: sink})
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
}

// unsetIn adds the runs on which unset stack gets to one use.
func (f *finder) unsetIn(use exec.Use, sink Fact) {
	ix := f.ix
	ix.Tracer.Want(use.From, everyBit, term.True)
	sure := term.False
	for _, source := range ix.Tracer.Sources() {
		if source.Load.Kind != exec.Unset {
			continue
		}
		cond := term.False
		for _, d := range source.Demands {
			cond = ix.B.Or(cond, d.Cond)
		}
		switch {
		case source.Via != nil:
			f.unseen = append(f.unseen, ix.MayHappen(use.Point, term.True, ix.DoubtOf(source.Via)))
		case use.Unseen != nil:
			f.unseen = append(f.unseen, ix.MayHappen(use.Point, cond, ix.DoubtOf(use.Unseen)))
		default:
			sure = ix.B.Or(sure, cond)
		}
	}
	if sure != term.False {
		sink.When = ix.Happens(use.Point, sure)
		f.add(use.Site, sink)
	}
}

// holdsUnset reports whether a provenance term leads to a marker of unset stack at all. Few do, and the rest need no tracing.
func (ix *Index) holdsUnset(from term.Term, known map[term.Term]bool) bool {
	n := *ix.B.Node(from)
	if n.Flags&term.Origin == 0 {
		return false
	}
	holds, ok := known[from]
	if ok {
		return holds
	}
	if n.Op != term.OpVar {
		holds = ix.holdsUnset(n.A, known) || ix.holdsUnset(n.B, known) || ix.holdsUnset(n.C, known)
	} else {
		// What a summary computes may be made from itself, so it is left to the Tracer.
		load := ix.Machine.Variables[ix.B.Var(from).Tag].Load
		holds = load.Kind == exec.Unset || load.Kind == exec.Lost || ix.holdsUnset(load.Through, known)
	}
	known[from] = holds
	return holds
}
