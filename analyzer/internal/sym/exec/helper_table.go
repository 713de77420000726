package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// tableHelper does what the table says of a helper that has no model.
func (m *Machine) tableHelper(s *state, c *call) {
	has := func(kinds ...table.ArgKind) bool {
		return slices.ContainsFunc(c.helper.Args, func(a table.Arg) bool { return slices.Contains(kinds, a.Kind) })
	}
	if c.Result == term.False {
		c.Result = m.anyResult(c.helper.Result)
	}
	// What a helper that consults only its arguments gives back is made from them.
	pure := !has(table.Context, table.MapRead, table.MapWrite, table.MapDelete, table.MapOther)
	if n := slices.IndexFunc(c.helper.Args, func(a table.Arg) bool { return table.MapRead <= a.Kind && a.Kind <= table.MapOther }); n >= 0 {
		m.eachMap(s, c, n+1, func(s *state, handle *region) { m.tableArguments(s, c, handle.store, pure) })
	} else {
		m.tableArguments(s, c, &store{}, pure)
	}
	if m.Context != nil {
		m.tableReads(s, c.helper)
		m.tableUpdates(s, c.helper)
	}
	if has(table.Callback) && !m.timerCallback(s, c) {
		m.handOver(s, c, "calls "+c.name+", whose callback the analyzer does not follow", "call the function directly, or through bpf_loop")
	}
}

func (m *Machine) argumentSize(s *state, c *call, arg table.Arg, st *store) term.Term {
	switch {
	case arg.Kind == table.Key && !st.isBloomFilter():
		return m.number(st.keySize())
	case arg.Kind == table.Key || arg.Kind == table.Value || arg.Kind == table.ValueOut:
		return m.number(st.valueSize())
	case arg.SizeArg > 0:
		return m.natural(s, c, arg.SizeArg)
	}
	return m.number(arg.Size)
}

// tableArguments reads and writes a helper's arguments, of which st is the map, and sets r0.
func (m *Machine) tableArguments(s *state, c *call, st *store, pure bool) {
	var key, data, sources []Value
	args := c.helper.Args
	switch c.name {
	case "bpf_trace_printk": // the registers that its format does not ask for are left over from before
		args, data = args[:2], m.printed(s, m.arg(c, 1), c.args[2:])
	case "bpf_trace_vprintk":
		data = m.printed(s, m.arg(c, 1), m.read(s, m.arg(c, 3), m.extent(s, m.natural(s, c, 4), m.arg(c, 3))))
	case "bpf_snprintf":
		data = m.printed(s, m.arg(c, 3), m.read(s, m.arg(c, 4), m.extent(s, m.natural(s, c, 5), m.arg(c, 4))))
	}
	peeks := c.name == "bpf_map_peek_elem"
	if peeks && st.isBloomFilter() {
		args = []table.Arg{args[0], {Kind: table.Key}} // the value is what it looks for
	}
	for i, arg := range args {
		switch arg.Kind {
		case table.Scalar:
			m.use(s, c.args[i])
		case table.Key:
			key = m.consumeBytes(s, m.arg(c, i+1), m.argumentSize(s, c, arg, st))
		case table.Value, table.In, table.InOut:
			data = append(data, m.consumeBytes(s, m.arg(c, i+1), m.argumentSize(s, c, arg, st))...)
		default:
		}
	}
	if pure {
		sources = data
	}
	s.registers[0] = m.madeFrom(c.Result, sources...)
	for i, arg := range args {
		switch arg.Kind {
		case table.MapRead:
			if e := m.emit(s, &Event{Kind: Lookup, Map: st.named, Key: key}); peeks {
				e.Hit, e.Searches = m.b.Is(c.Result, 0), true
			}
		case table.MapDelete:
			m.emit(s, &Event{Kind: MapDelete, Map: st.named, Key: key})
			m.forgetKeyed(s, c, st)
		case table.MapWrite:
			m.emit(s, &Event{Kind: MapWrite, Map: st.named, Key: key, Data: data})
			if m.forgetKeyed(s, c, st); c.helper.Result.Kind == table.Pointer {
				s.registers[0] = m.pointerOrNull(m.nonzero(c.Result), m.buffer(st.named))
			}
		case table.ValueOut:
			found := m.mark(m.emit(s, &Event{Kind: MapLoad, Map: st.named}), m.number(0))
			m.output(s, c, i, m.argumentSize(s, c, arg, st), found)
		case table.Out, table.InOut:
			m.output(s, c, i, m.argumentSize(s, c, arg, st), sources...)
		default:
		}
	}
}

// forgetKeyed forgets a map that a helper with no model changes, unless it has no keys to look up.
func (m *Machine) forgetKeyed(s *state, c *call, st *store) {
	if st.keySize() > 0 && (st.spec == nil || st.spec.Type != "perf_event_array") {
		g := m.gap(s, 0, "calls "+c.name+", whose change to "+st.named.Name+" is not modelled", "look the map up before the call")
		m.forgetStore(s, g, st)
	}
}

// anyBytes is size bytes that a run is free to choose, in pieces of 8.
func (m *Machine) anyBytes(size int) []Value {
	var pieces []Value
	for at := 0; at < size; at += 8 {
		pieces = append(pieces, Value{Term: m.anyValue(8 * min(size-at, 8))})
	}
	return pieces
}

// output overwrites the argument with that index with bytes that the run chooses.
func (m *Machine) output(s *state, c *call, index int, size term.Term, sources ...Value) {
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
func (m *Machine) applies(f *table.Field) bool {
	return f.Protocol == nil || f.Protocol.Hook == "" || f.Protocol == m.Context
}

func (m *Machine) tableReads(s *state, h *table.Helper) {
	for _, f := range h.Reads {
		if m.applies(f) {
			m.emit(s, &Event{Kind: Read, Field: f, Shift: -1, Frame: m.frame(s)})
		}
	}
	if h.ReadsPacket {
		m.touchPacket(s, Read, m.fromHead(s, m.number(0)), m.b.Offset(m.length(s)))
	}
}

func (m *Machine) tableUpdates(s *state, h *table.Helper) {
	if !h.UpdatesPacket && !slices.ContainsFunc(h.Updates, m.applies) {
		return
	}
	g := m.gap(s, 0, "calls "+h.Name+", whose changes the table names but does not give", "ask about the fields that it updates, not their values")
	if h.UpdatesPacket {
		g.Reach = WritesPacket
	}
	var inPacket []*table.Field
	for _, f := range h.Updates {
		if !m.applies(f) {
			continue
		}
		m.emit(s, &Event{Kind: Write, Field: f, Shift: -1, Frame: m.frame(s)})
		if f.Protocol != m.Context {
			inPacket = append(inPacket, f)
			continue
		}
		switch name := shortName(f); name {
		case "data":
			m.forgetScalar(s, g, head)
			m.forgetScalar(s, g, network)
		case "data_end", "len":
			m.forgetScalar(s, g, tail)
		case "data_meta":
			m.forgetScalar(s, g, metaSize)
			s.meta = m.forgetMemory(g, s.meta)
		default:
			if i := m.members[name]; s.context[i] != term.False {
				s.setMember(i, Value{Term: m.b.Resize(m.forgotten(g, storedBits(f)), f.Width)})
			}
		}
	}
	if h.UpdatesPacket {
		s.packet = m.forgetMemory(g, s.packet)
	} else if len(inPacket) > 0 {
		m.forgetFields(s, g, inPacket)
	}
}

// forgetFields forgets fields of the outer IP header to the bit. For any other field, or behind many tags, all the packet goes.
func (m *Machine) forgetFields(s *state, g *Gap, fields []*table.Field) {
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
				changed := Value{b.Ite(here, b.Replace(old.Term, 8-bit%8-width, m.forgotten(g, width)), old.Term), old.From}
				s.packet = m.storeCells(s, s.packet, m.packet, offset, changed)
			}
		}
		tagged = b.And(tagged, m.isVLAN(etherType))
	}
	m.when(s, tagged, func(s *state) { s.packet = m.forgetMemory(g, before) })
}
