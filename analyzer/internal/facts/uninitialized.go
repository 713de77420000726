package facts

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// uninitialized finds UsesUninitialized. Stack that a run has not set carries a marker, as a load does,
// so the question is whether such a marker is among the sources of a use or of a store.
func (f *finder) uninitialized() {
	ix := f.ix
	reaches := map[exec.Site]string{}
	for _, e := range ix.Machine.Events {
		switch {
		case e.Kind == exec.Call:
			reaches[e.Site] = e.Name
		case e.Kind == exec.Exit:
			reaches[e.Site] = "the verdict"
		case e.Kind == exec.MapWrite && reaches[e.Site] == "":
			reaches[e.Site] = e.Map.Name
		}
	}
	tainted := map[term.Term]bool{}
	for _, e := range ix.Machine.Events {
		if e.Kind != exec.Write || !ix.holdsUnset(e.Value.From, tainted) {
			continue
		}
		target := "the packet"
		if e.Field != nil {
			target = e.Field.Name
		}
		f.unsetIn(exec.Use{Point: e.Point, From: e.Value.From}, target)
	}
	for _, use := range ix.Machine.Uses {
		if !ix.holdsUnset(use.From, tainted) {
			continue
		}
		target := reaches[use.Site]
		if target == "" {
			target = "a branch or an address"
		}
		f.unsetIn(use, target)
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
}

// unsetIn adds the runs on which unset stack gets to one use.
func (f *finder) unsetIn(use exec.Use, target string) {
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
		f.add(use.Site, Fact{Name: target, When: ix.Happens(use.Point, sure)})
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
