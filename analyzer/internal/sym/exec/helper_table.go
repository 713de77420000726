package exec

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// describedHelpers stands for the helpers that have no model: it does what the table says, or else the worst.
type describedHelpers struct{ *calls }

// tableHelper does what the table says of a helper that has no model.
// Everything that comes out of it counts as made from everything that goes in.
func (m *describedHelpers) tableHelper(s *state, c *call) {
	if c.Result == term.False {
		c.Result = m.anyResult(c.helper.Result)
	}
	var inputs Value
	if m.Context != nil {
		inputs = m.tableReads(s, c.helper)
	}
	n := slices.IndexFunc(c.helper.Args, func(a table.Arg) bool { return table.MapRead <= a.Kind && a.Kind <= table.MapOther })
	switch {
	case c.helper.GetsStorage():
		m.eachMap(s, c, 1, func(s *state, handle *region) { m.getStorage(s, c, handle.backing) })
	case n >= 0:
		m.eachMap(s, c, n+1, func(s *state, handle *region) { m.tableArguments(s, c, handle.backing, inputs) })
	default:
		m.tableArguments(s, c, &backing{}, inputs)
	}
	if m.Context != nil {
		m.tableUpdates(s, c.helper, Value{From: s.registers[0].From})
	}
}

// storageOf is the key of the rows in which a storage map keeps each kernel object's entry.
type storageOf struct{ *backing }

// getStorage is bpf_sk_storage_get or one of its kin. An entry is keyed by the pointer to its owner.
// Two pointers may lead to one owner, and a run is free to make them equal.
func (m *describedHelpers) getStorage(s *state, c *call, st *backing) {
	b, owner, creates := m.b, []Value{{Term: m.number(0)}}, term.False
	if len(c.helper.Args) == 4 {
		owner[0] = m.madeFrom(m.useArg(s, c, 2, 64), m.arg(c, 2))
		creates = m.hasAny(m.useArg(s, c, 4, 64), abi.StorageCreate)
	}
	if m.ghosts[storageOf{st}] == nil {
		m.ghosts[storageOf{st}] = m.buffer(nil)
	}
	array := m.ghosts[storageOf{st}].backing.array
	if m.called.shared { // runs that are compared find the same entries
		array = m.sharedArray(Array{Kind: ResultArray, Name: "storage " + st.named.Name, Input: m.called.owner})
	}
	row := b.NewRow(array, []term.Term{owner[0].Term}, 0)
	entry := m.newRegion(region{kind: valueRegion, backing: st, key: owner, row: row})
	there := m.nonzero(c.Result)
	added := b.All(there, creates, m.chosenBit())
	m.emit(s, &Event{Kind: Lookup, Map: st.named, Key: owner, Hit: b.And(there, b.Not(added)), Searches: true})
	m.when(s, creates, func(s *state) {
		var first []Value
		m.within(s, m.nonzero(m.arg(c, 3).Term), func() { first = m.useBytes(s, m.arg(c, 3), m.number(st.valueSize())) })
		m.emit(s, &Event{Kind: MapWrite, Map: st.named, Key: owner, Data: first})
		m.when(s, added, func(s *state) {
			rest := int32(zeroes)
			if first != nil && st.valueSize() > maxFollowed {
				rest = m.lostRow(m.tooLong(s, &extent{end: maxFollowed}))
			}
			log := m.fill(m.logOf(s, st), entry, m.word(0), m.word(st.valueSize()), rest)
			for i, piece := range first {
				piece = m.choose(m.nonzero(m.arg(c, 3).Term), piece, Value{Term: b.Const(b.Width(piece.Term), 0)})
				log = m.storeCells(s, log, entry, m.word(8*i), piece)
			}
			s.setLog(st.log, log)
		})
	})
	s.registers[0] = m.pointerOrNull(there, entry)
}

// tableArguments reads and writes a helper's arguments, of which st is the map, and sets r0.
func (m *describedHelpers) tableArguments(s *state, c *call, st *backing, inputs Value) {
	var key, data []Value
	sources := []Value{inputs}
	args := c.helper.Args
	switch c.name {
	case "bpf_trace_printk": // the registers that its format does not ask for are left over from before
		args, data = args[:2], m.printed(s, m.arg(c, 1), c.args[2:])
	case "bpf_trace_vprintk":
		data = m.printed(s, m.arg(c, 1), m.read(s, m.arg(c, 3), m.extent(s, m.unsignedArg(s, c, 4), m.arg(c, 3))))
	case "bpf_snprintf":
		data = m.printed(s, m.arg(c, 3), m.read(s, m.arg(c, 4), m.extent(s, m.unsignedArg(s, c, 5), m.arg(c, 4))))
	}
	peeks := c.name == "bpf_map_peek_elem"
	if peeks && st.isBloomFilter() {
		args = []table.Arg{args[0], {Kind: table.Key}} // the value is what it looks for
	}
	for i, arg := range args {
		switch arg.Kind {
		case table.Scalar:
			m.use(s, c.args[i])
			sources = append(sources, c.args[i])
		case table.Key:
			key = m.useBytes(s, m.arg(c, i+1), m.argumentSize(s, c, arg, st))
		case table.Value, table.In, table.InOut:
			data = append(data, m.useBytes(s, m.arg(c, i+1), m.argumentSize(s, c, arg, st))...)
		default:
		}
	}
	sources = slices.Concat(sources, key, data)
	// What bpf_skb_set_tunnel_key is given, bpf_skb_get_tunnel_key gives back, and likewise for the other such pairs.
	if before, after, sets := strings.Cut(c.name, "_set_"); sets {
		m.addToGhost(s, before+"_get_"+after, sources...)
	}
	sources = append(sources, m.ghost(s, c.name))
	s.registers[0] = m.madeFrom(c.Result, sources...)
	for i, arg := range args {
		switch arg.Kind {
		case table.MapRead:
			if e := m.emit(s, &Event{Kind: Lookup, Map: st.named, Key: key}); peeks {
				e.Hit, e.Searches = m.b.Is(c.Result, 0), true
			}
		case table.MapDelete:
			m.emit(s, &Event{Kind: MapDelete, Map: st.named, Key: key})
			m.havocKeyed(s, c, st)
		case table.MapWrite:
			m.emit(s, &Event{Kind: MapWrite, Map: st.named, Key: key, Data: data})
			m.addToGhost(s, st, data...)
			m.havocKeyed(s, c, st)
			if c.helper.Result.Kind == table.Pointer {
				s.registers[0] = m.pointerOrNull(m.nonzero(c.Result), m.buffer(st.named))
			}
		case table.ValueOut:
			found := m.mark(m.emit(s, &Event{Kind: MapLoad, Map: st.named, Through: m.ghost(s, st).From}), m.number(0))
			m.output(s, c, i, m.argumentSize(s, c, arg, st), found)
		case table.Out, table.InOut:
			m.output(s, c, i, m.argumentSize(s, c, arg, st), sources...)
		default:
		}
	}
}

// havocKeyed forgets a map that a helper with no model changes, unless it has no keys to look up.
func (m *describedHelpers) havocKeyed(s *state, c *call, st *backing) {
	if st.keySize() > 0 && (st.spec == nil || st.spec.Type != abi.PerfEventArray) {
		g := m.gap(s, 0, "calls "+c.name+", whose change to "+st.named.Name+" is not modelled", "look the map up before the call")
		m.havocBacking(s, g, st)
	}
}

// output overwrites the argument with that index with bytes that the run chooses.
func (m *describedHelpers) output(s *state, c *call, index int, size term.Term, sources ...Value) {
	p := m.arg(c, index+1)
	e := m.extent(s, size, p)
	for 8*len(c.Out[index]) < e.end {
		c.Out[index] = append(c.Out[index], m.anyValue(64))
	}
	values := make([]Value, len(e.pieces))
	for i, piece := range e.pieces {
		values[i] = m.madeFrom(m.b.Extract(c.Out[index][piece.at/8], piece.at%8*8, 8*piece.size), sources...)
	}
	e.rest = m.madeFrom(m.number(0), sources...)
	m.write(s, p, e, values)
}

// applies is false for a field of another hook's context.
func (m *describedHelpers) applies(f *table.Field) bool {
	return f.Protocol == nil || f.Protocol.Hook == "" || f.Protocol == m.Context
}

// tableReads records the reads that the table lists, and returns their provenance.
func (m *describedHelpers) tableReads(s *state, h *table.Helper) (inputs Value) {
	read := func(e *Event, stored Value) {
		e.Through = stored.From
		inputs = m.madeFrom(m.number(0), inputs, Value{From: m.marker(e, 64)})
	}
	for _, f := range h.Reads {
		if !m.applies(f) {
			continue
		}
		e := m.emit(s, &Event{Kind: Read, Field: f, Shift: -1, Frame: m.packetFrame(s)})
		if f.Protocol == m.Context {
			read(e, m.madeFrom(m.number(0), s.member(m.members[shortName(f)]), m.ghost(s, shortName(f))))
		} else {
			read(e, m.stored(s.packet))
		}
	}
	if h.ReadsPacket {
		read(m.touchPacket(s, Read, m.fromHead(s, m.number(0)), m.b.Offset(m.length(s))), m.stored(s.packet))
	}
	return inputs
}

// tableUpdates forgets what the table says that a helper updates. The new values are made from inputs.
func (m *describedHelpers) tableUpdates(s *state, h *table.Helper, inputs Value) {
	if !h.UpdatesPacket && !slices.ContainsFunc(h.Updates, m.applies) {
		return
	}
	g := m.gap(s, 0, "calls "+h.Name+", whose changes the table names but does not give", "ask about the fields that it updates, not their values")
	if h.UpdatesPacket {
		g.Reach = WritesPacket
	}
	m.flowInto(g, inputs)
	var inPacket []*table.Field
	for _, f := range h.Updates {
		if !m.applies(f) {
			continue
		}
		m.emit(s, &Event{Kind: Write, Field: f, Shift: -1, Frame: m.packetFrame(s), Value: inputs})
		if f.Protocol != m.Context {
			inPacket = append(inPacket, f)
			continue
		}
		switch name := shortName(f); name {
		case "data":
			m.havocScalar(s, g, head)
			m.havocScalar(s, g, network)
		case "data_end", "len":
			m.havocScalar(s, g, tail)
		case "data_meta":
			m.havocScalar(s, g, metaSize)
			s.meta = m.havocMemory(g, s.meta)
		default:
			if i := m.members[name]; s.context[i] != term.False {
				s.setMember(i, m.madeFrom(m.b.Resize(m.forgotten(g, storedBits(f)), f.Width), inputs))
			}
		}
	}
	if h.UpdatesPacket {
		s.packet = m.havocMemory(g, s.packet)
	} else if len(inPacket) > 0 {
		m.havocFields(s, g, inPacket)
	}
}

// havocFields forgets fields of the outer IP header to the bit. For any other field, or behind many tags, all the packet goes.
func (m *describedHelpers) havocFields(s *state, g *Gap, fields []*table.Field) {
	const maxTags = 2
	etherTypes := map[string]uint64{"ipv4": abi.ProtocolIPv4, "ipv6": abi.ProtocolIPv6}
	elsewhere := func(f *table.Field) bool {
		return f.Protocol == nil || etherTypes[f.Protocol.Name] == 0 || f.Width == 0
	}
	b, before, tagged := m.b, s.packet, term.True
	for tags := 0; tags <= maxTags && !slices.ContainsFunc(fields, elsewhere); tags++ {
		start := m.fromHead(s, m.number(abi.EthernetSize+tags*abi.VLANSize))
		etherType := m.loadCells(before, m.packet, b.Plus(start, -2), 2).Term
		for _, f := range fields {
			here := b.And(tagged, b.Is(etherType, etherTypes[f.Protocol.Name]))
			for bit, end := f.Offset, f.Offset+f.Width; bit < end; bit = bit&^7 + 8 {
				offset, width := b.Plus(start, bit/8), min(bit&^7+8, end)-bit
				old := m.cell(s.packet, m.packet, offset)
				changed := Value{b.Ite(here, b.Replace(old.Term, 8-bit%8-width, m.forgotten(g, width)), old.Term), m.madeFrom(old.Term, old, m.outputOf(g, old.Term)).From}
				s.packet = m.storeCells(s, s.packet, m.packet, offset, changed)
			}
		}
		tagged = b.And(tagged, m.isVLAN(etherType))
	}
	// The helper may go by the kernel's offset of the network header, which bpf_skb_change_head leaves where it was.
	m.when(s, b.Or(tagged, b.Not(b.Is(m.scalar(s, network), abi.EthernetSize))), func(s *state) { s.packet = m.havocMemory(g, before) })
}
