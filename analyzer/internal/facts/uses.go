package facts

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// usesOf is the bits of a load that matter, and the runs on which they do.
func (ix *Index) usesOf(e *exec.Event) []origin.Demand {
	if e.Value.From == 0 {
		return []origin.Demand{{Mask: everyBit, Cond: term.True}}
	}
	if ix.uses == nil {
		var stores []*exec.Event
		for _, e := range ix.Machine.Events {
			if e.Kind == exec.Write && len(ix.changesOf(e)) > 0 {
				stores = append(stores, e)
			}
		}
		for _, e := range stores {
			for _, d := range ix.changesOf(e) {
				ix.Tracer.Want(e.Value.From, d.Mask, ix.B.And(e.Path.All, d.Cond))
			}
		}
		for _, use := range ix.Machine.Uses {
			ix.Tracer.Want(use.From, everyBit, use.Path.All)
		}
		ix.uses = map[*exec.Event][]origin.Demand{}
		// What a later load finds of a store is wanted above already, unless it is the field as it was.
		sources, _ := ix.Tracer.SourcesWithin(0)
		for _, source := range sources {
			ix.uses[source.Load] = append(ix.uses[source.Load], source.Demands...)
		}
	}
	return ix.uses[e]
}

// allUses lists the conditions under which the program uses what it loads, but for those that hold wherever it loads.
func (ix *Index) allUses() (all []term.Term) {
	for _, e := range ix.Machine.Events {
		if e.Kind != exec.Read {
			continue
		}
		for _, d := range ix.usesOf(e) {
			if d.Cond != e.Path.All {
				all = append(all, d.Cond)
			}
		}
	}
	return all
}

// usedBits is the bits of a load, among those wanted, that some run uses, and the uses of others that are not settled.
func (ix *Index) usedBits(e *exec.Event, wanted uint64) (used uint64, unsettled []origin.Demand) {
	for _, d := range ix.usesOf(e) {
		if d.Mask&wanted&^used == 0 {
			continue
		}
		switch ix.settleUse(e, d.Cond) {
		case solve.Found:
			used |= d.Mask
		case solve.Exhausted:
			unsettled = append(unsettled, d)
		case solve.Impossible:
		}
	}
	for i := range unsettled {
		unsettled[i].Mask &^= used
	}
	return used, unsettled
}

// settleUse says whether some run gets to a use of a load. One that only a summary allows may not exist.
func (ix *Index) settleUse(load *exec.Event, use term.Term) solve.Result {
	if use == load.Path.All {
		return solve.Found
	}
	answer := ix.SettleUse(use, ix.allUses)
	if answer.Lost != term.False && ix.SettleUse(ix.B.Sure(use), ix.allUses).Result != solve.Found {
		return solve.Exhausted
	}
	return answer.Result
}

// touching is the Claim that a touch happens at a point. A read whose use is not settled is sure only on the runs that use it.
func (ix *Index) touching(t touch, at exec.Point, cond term.Term) claim.Claim {
	happens := ix.Happens(at, cond)
	if t.unsettledUse == term.False {
		return happens
	}
	site := ix.Site(t.at.Site)
	doubt := &claim.Doubt{What: "loads bits whose use is too costly to settle", Fix: "ask about one field by its name", Site: &site}
	if lost := ix.SettleUse(t.unsettledUse, ix.allUses).Lost; lost != term.False {
		doubt = ix.DoubtOf(ix.Machine.GapOf(lost))
	}
	return ix.And(happens, ix.Between(t.unsettledUse, term.True, doubt))
}
