package analyzer

import (
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// usesOf is the bits of a load that matter, and the runs on which they do.
func (m *Model) usesOf(e *exec.Event) []origin.Demand {
	if e.Value.From == 0 {
		return []origin.Demand{{Mask: everyBit, Cond: term.True}}
	}
	if m.uses == nil {
		var stores []*exec.Event
		for _, e := range m.machine.Events {
			if e.Kind == exec.Write && len(m.changesOf(e)) > 0 {
				stores = append(stores, e)
			}
		}
		for _, e := range stores {
			for _, d := range m.changesOf(e) {
				m.tracer.Want(e.Value.From, d.Mask, m.b.And(e.Path.All, d.Cond))
			}
		}
		for _, use := range m.machine.Uses {
			m.tracer.Want(use.From, everyBit, use.Path.All)
		}
		m.uses = map[*exec.Event][]origin.Demand{}
		for _, source := range m.tracer.Sources() {
			m.uses[source.Load] = append(m.uses[source.Load], source.Demands...)
		}
	}
	return m.uses[e]
}

// usedBits is the bits of a load, among those wanted, that some run uses, and the uses of others that are not settled.
func (m *Model) usedBits(e *exec.Event, wanted uint64) (used uint64, unsettled []origin.Demand) {
	for _, d := range m.usesOf(e) {
		if d.Mask&wanted&^used == 0 {
			continue
		}
		switch m.settleUse(e, d.Cond) {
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
func (m *Model) settleUse(load *exec.Event, use term.Term) solve.Result {
	if use == load.Path.All {
		return solve.Found
	}
	answer := m.settle(use, &m.forUses)
	if answer.lost != term.False && m.settle(m.b.Sure(use), &m.forUses).result != solve.Found {
		return solve.Exhausted
	}
	return answer.result
}

// touching is the Claim that a touch happens at a point. A read whose use is not settled is sure only on the runs that use it.
func (m *Model) touching(t touch, at exec.Point, cond term.Term) Claim {
	happens := m.happens(at, cond)
	if t.unsettledUse == term.False {
		return happens
	}
	site := m.site(t.at.Site)
	doubt := &Doubt{What: "loads bits whose use is too costly to settle", Fix: "ask about one field by its name", Site: &site}
	if lost := m.settled[t.unsettledUse].lost; lost != term.False {
		doubt = m.doubtOf(m.machine.GapOf(lost))
	}
	return m.and(happens, m.explained(t.unsettledUse, term.True, reason{doubt: doubt}))
}
