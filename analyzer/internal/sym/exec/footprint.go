package exec

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Footprint is the places in one memory that some run changes. Outside it, the memory is as the run found it.
type Footprint struct {
	Offsets []term.Term // of single bytes
	// Ranges is true where a run changes more bytes in bulk than Offsets lists.
	Ranges term.Term
	Lost   []*Gap // after which the memory may hold anything
}

// maxListedRange is the most bytes of one change in bulk that a Footprint lists.
const maxListedRange = 128

// MapFootprint is the Footprint of one element. An update has all the bytes of the value in it.
type MapFootprint struct {
	Element
	Footprint
}

// eachChange visits the changes of a log, each once.
func eachChange(log *Memory, seen map[*Memory]bool, visit func(*Memory)) {
	for ; log != nil && !seen[log]; log = log.prev {
		seen[log] = true
		eachChange(log.other, seen, visit)
		visit(log)
	}
}

// PacketFootprint is what the runs change of the packet's bytes, up to some Frame.
func (m *Machine) PacketFootprint(f Frame) Footprint { return m.footprint(f.Memory) }

// MetaFootprint is what the runs change of the metadata.
func (m *Machine) MetaFootprint() Footprint { return m.footprint(m.current.meta) }

// LeavingMeta is the byte of the metadata at a negative offset from the packet's start, as the runs leave it.
func (m *Machine) LeavingMeta(offset term.Term) term.Term {
	return m.cell(m.current.meta, m.meta, offset).Term
}

func (m *Machine) footprint(log *Memory) (f Footprint) {
	eachChange(log, map[*Memory]bool{}, func(change *Memory) { m.addChange(&f, log, change) })
	slices.Sort(f.Offsets)
	f.Offsets = slices.Compact(f.Offsets)
	return f
}

func (m *Machine) addChange(f *Footprint, log, change *Memory) {
	b := m.b
	switch change.op {
	case opStore:
		for i := range b.Width(change.value.Term) / 8 {
			f.Offsets = append(f.Offsets, b.Plus(change.offset, i))
		}
	case opFill, opCopy:
		_, most := b.Range(change.count)
		for i := range min(most, maxListedRange) {
			f.Offsets = append(f.Offsets, b.Plus(change.offset, int(i)))
		}
		if most > maxListedRange {
			long := b.Ult(m.word(maxListedRange), change.count)
			f.Ranges = b.Or(f.Ranges, b.And(long, m.makes(log, change, map[*Memory]term.Term{})))
		}
	case opHavoc:
		f.Lost = append(f.Lost, m.lostRows[-1-change.row])
	default:
	}
}

// makes is true of the runs whose history has a change.
func (m *Machine) makes(log, change *Memory, seen map[*Memory]term.Term) term.Term {
	if log == nil || log.serial <= change.serial {
		return term.Bool(log == change)
	}
	t, known := seen[log]
	if !known {
		t = m.makes(log.prev, change, seen)
		if log.op == opJoin {
			t = m.b.Ite(log.cond, t, m.makes(log.other, change, seen))
		}
		seen[log] = t
	}
	return t
}

// MapFootprints lists the elements that some run changes. One with no Key stands for a map that was lost sight of.
func (m *Machine) MapFootprints() (all []*MapFootprint) {
	for _, spec := range m.stage.Object.Maps {
		if m.current.log(allMaps) != nil && !spec.ReadOnly {
			m.handle(spec)
		}
	}
	for _, st := range m.logs[1:] {
		if st.instance == (Instance{}) {
			continue
		}
		log, byRow := m.logOf(m.current, st), map[int32]*MapFootprint{}
		eachChange(log, map[*Memory]bool{}, func(change *Memory) {
			row, key := change.row, []term.Term(nil)
			if change.at != nil {
				row = change.at.row
			}
			if change.op == opJoin {
				return
			} else if change.op != opHavoc {
				key = m.b.Row(row).Key
			}
			if byRow[row] == nil {
				byRow[row] = &MapFootprint{Element: Element{st.named, m.Arrays[st.array].Outer, key}}
				all = append(all, byRow[row])
			}
			f := &byRow[row].Footprint
			m.addChange(f, log, change)
			if change.op == opInsert {
				for i := range min(st.valueSize(), maxFollowed+1) {
					f.Offsets = append(f.Offsets, m.word(i))
				}
			}
		})
	}
	return all
}

// Record is something that a run hands to a map with no keys to find it under, such as a ring buffer's event.
type Record struct {
	Happens term.Term
	Map     *object.Map
	Bytes   []term.Term
	Lost    *Gap // if set, it cannot be told on the runs that get there
}

// Records lists what the runs hand to such maps, in program order.
func (m *Machine) Records() (all []Record) {
	var call *Event
	for _, e := range m.Events {
		if e.Kind == Call {
			call = e
		}
		if e.Kind == MapWrite && e.Key == nil && !e.Map.Section && call != nil && call.Site == e.Site && m.takesMap(call.Name) {
			all = append(all, m.handedOver(e))
		}
	}
	for _, st := range m.logs[1:] {
		if st.instance == (Instance{}) && st.named != nil && m.current.log(st.log) != nil {
			all = append(all, m.builtInPlace(st))
		}
	}
	return all
}

func (m *Machine) takesMap(helper string) bool {
	h := m.table.HelperNamed(helper)
	return h != nil && slices.ContainsFunc(h.Args, func(a table.Arg) bool { return table.MapRead <= a.Kind && a.Kind <= table.MapOther })
}

// handedOver is the Record that a helper copies into a map.
func (m *Machine) handedOver(e *Event) Record {
	record := Record{Happens: e.Path.All, Lost: e.Loop, Map: e.Map}
	for _, v := range e.Data {
		for bit := 0; bit+8 <= m.b.Width(v.Term); bit += 8 {
			record.Bytes = append(record.Bytes, m.b.Extract(v.Term, bit, 8))
		}
	}
	if e.Along != nil {
		record.Bytes = append(record.Bytes, m.b.Ite(e.Along.Path.All, e.Along.Count, m.word(0)))
	}
	return record
}

// builtInPlace is the Record that a program stores through a pointer into a map. Bytes that it leaves alone count as zero.
func (m *Machine) builtInPlace(st *backing) Record {
	b, log := m.b, m.logOf(m.current, st)
	record, f, end := Record{Map: st.named}, m.footprint(log), int64(0)
	for _, offset := range f.Offsets {
		_, last := b.SignedRange(offset)
		end = max(end, last+1)
	}
	var whole *region
	eachChange(log, map[*Memory]bool{}, func(change *Memory) { whole = cmp.Or(whole, change.at) })
	if len(f.Lost) > 0 {
		return Record{Map: st.named, Lost: f.Lost[0]}
	} else if end > maxFollowed || f.Ranges != term.False {
		return Record{Map: st.named, Lost: &Gap{Point: Point{Path: m.guards.Root}, What: "fills a record of " + st.named.Name + " that is too long to compare", Fix: "compare the verdicts and the packets"}}
	}
	for i := range int(end) {
		value, c := b.Const(8, 0), m.readLog(log, whole, m.word(i))
		if c.cond != term.False {
			value = b.Ite(c.cond, c.Term, value)
		}
		record.Happens, record.Bytes = b.Or(record.Happens, c.cond), append(record.Bytes, value)
	}
	return record
}
