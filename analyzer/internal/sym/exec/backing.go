package exec

import "yaksha/analyzer/internal/bpf/object"

// backing is the contents of one map, of all the inner maps of one, or of one buffer.
type backing struct {
	named     *object.Map // what facts call it; nil for a buffer that is no map's
	spec      *object.Map // nil if its layout is not known
	array     int32
	log       int
	replaces  bool // an update makes a new element
	stage     *Stage
	instance  Instance // zero for a buffer
	untracked *Gap     // why later runs cannot tell what was stored in a buffer
	given     *Given   // nil if it may start with anything
	otherCPUs *backing // the values of a per-CPU map that a run asks for by the CPU's number
	matches   map[matchKey]match
	lifetimes map[lifetimeKey]lifetime
}

// allMaps is the index of the log that records only when all maps were havocked at once.
const allMaps = 0

type share struct {
	all *Memory
	st  *backing
}

func (m *histories) newBacking(named, spec *object.Map, array int32) *backing {
	st := &backing{named: named, spec: spec, array: array, log: len(m.logs), stage: m.stage}
	m.logs = append(m.logs, st)
	st.replaces = spec != nil && !st.isArray() && !st.perCPU()
	return st
}

// buffer is new memory with any contents. Stores to it count as writes to the map named, if there is one.
func (m *histories) buffer(named *object.Map) *region {
	st := m.newBacking(named, nil, m.newArray(Array{Kind: OtherArray}))
	return m.newRegion(region{kind: valueRegion, backing: st, row: m.b.NewRow(st.array, nil, 0)})
}

// logOf is the log of a backing on the runs of s.
func (m *histories) logOf(s *state, st *backing) *Memory {
	if st.section() && st.spec.ReadOnly {
		return nil
	}
	if log := s.log(st.log); log != nil {
		return m.refineLog(s, log)
	}
	return m.sinceHavoc(s.log(allMaps), st)
}

// sinceHavoc is the log of a map that the run has not written. It mirrors the allMaps log, with an array of its own
// for each havoc, so that havocking all maps need not know which there are.
func (m *histories) sinceHavoc(all *Memory, st *backing) *Memory {
	if all == nil {
		return nil
	}
	log := m.shares[share{all, st}]
	if log == nil {
		if all.op == opJoin {
			log = m.joinMemory(all.cond, m.sinceHavoc(all.prev, st), m.sinceHavoc(all.other, st))
		} else {
			log = m.havocMemory(m.lostRows[-1-all.row], nil)
		}
		m.shares[share{all, st}] = log
	}
	return log
}

// stored has the provenance of everything that a log has stored.
func (m *histories) stored(log *Memory) Value {
	if log == nil {
		return Value{}
	}
	if !log.summed {
		parts := append([]Value{m.stored(log.prev), m.stored(log.other), m.stored(log.source), log.value}, log.data...)
		switch log.op {
		case opHavoc:
			parts = append(parts, m.outputOf(m.lostRows[-1-log.row], m.number(0)))
		case opInsert:
			parts = append(parts, m.cellOf(log.rest, m.word(0)))
		case opFill:
			if log.row != zeroes {
				parts = append(parts, m.cellOf(log.row, m.word(0)))
			}
		default:
		}
		log.summed, log.sources = true, m.madeFrom(m.number(0), parts...).From
	}
	return Value{From: log.sources}
}

// havocMemory is a log in which every byte is forgotten, and may be made from what old had stored.
func (m *histories) havocMemory(g *Gap, old *Memory) *Memory {
	if g.Reach != anything {
		m.flowInto(g, m.stored(old))
	}
	return m.record(Memory{op: opHavoc, row: m.lostArray(g)})
}
