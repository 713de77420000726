package exec

import (
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// noQueue and all above it are not stored in sk_buff.queue_mapping.
const noQueue = 0xffff

func shortName(f *table.Field) string { return f.Name[strings.IndexByte(f.Name, '.')+1:] }

// storedBits is how many bits the kernel keeps of a context field.
func storedBits(f *table.Field) int {
	switch shortName(f) {
	case "vlan_present":
		return 1
	case "pkt_type":
		return 3
	case "queue_mapping", "vlan_tci", "vlan_proto", "tc_index", "tc_classid", "gso_segs", "gso_size":
		return 16
	}
	return f.Width
}

// arrive fills the context. A field that follows from the packet's bounds stays False.
func (m *regionAccess) arrive(s *state) {
	if m.Context == nil {
		return
	}
	s.context, s.contextFrom = make([]term.Term, len(m.Context.Fields)), make([]term.Term, len(m.Context.Fields))
	for i, f := range m.Context.Fields {
		switch shortName(f) {
		case "data", "data_end", "data_meta", "len":
		case "protocol":
			s.context[i] = m.b.Resize(m.arrivingProtocol(i), 32)
		default:
			if f.Width > 64 {
				continue
			}
			v := term.Var{Width: storedBits(f), Prefer: f.Default, Tag: m.tag(Variable{Field: f, Input: m.Number})}
			s.context[i] = m.b.Resize(m.b.NewVar(v), f.Width)
		}
	}
	if m.hook == object.TC {
		// Without a stripped tag, its members are zero. With one, it is of a kind that the kernel strips.
		tagged, protocol, tci := m.nonzero(m.memberValue(s, "vlan_present")), m.members["vlan_proto"], m.members["vlan_tci"]
		kind := m.b.Ite(m.b.Is(s.context[protocol], abi.ProtocolQinQ), m.word(abi.ProtocolQinQ), m.word(abi.ProtocolVLAN))
		s.context[protocol], s.context[tci] = m.b.Ite(tagged, kind, m.word(0)), m.b.Ite(tagged, s.context[tci], m.word(0))
	}
}

// contextTerms lists the context's fields, with offsets in place of pointers.
func (m *regionAccess) contextTerms(s *state) []term.Term {
	terms := make([]term.Term, len(s.context))
	for i := range terms {
		terms[i] = m.memberTerm(s, i)
		if n := *m.b.Node(terms[i]); n.Op == term.OpPtr {
			terms[i] = m.b.Extract(n.A, 0, 32)
		}
	}
	return terms
}

func (m *regionAccess) memberTerm(s *state, i int) term.Term {
	if s.context[i] != term.False {
		return s.context[i]
	}
	switch shortName(m.Context.Fields[i]) {
	case "data":
		return m.pointer(m.packet, m.scalar(s, head))
	case "data_end":
		return m.pointer(m.packet, m.scalar(s, tail))
	case "data_meta":
		return m.pointer(m.meta, m.b.Sub(m.number(0), m.scalar(s, metaSize)))
	case "len":
		return m.b.Extract(m.length(s), 0, 32)
	}
	return term.False
}

// Constant reports whether no program and no helper can change a context field.
func Constant(f *table.Field) bool {
	return strings.HasSuffix(f.Name, "ifindex") || f.Name == "xdp_md.rx_queue_index"
}

func (m *regionAccess) field(name string) *table.Field { return m.Context.Fields[m.members[name]] }

// memberAt finds the field that holds the byte at offset, and how many of its bits lie below that byte.
func (m *regionAccess) memberAt(offset term.Term) (index, shift int, ok bool) {
	if at, fixed := m.b.Value(offset); fixed && m.Context != nil {
		for i, f := range m.Context.Fields {
			if shift := 8*int(at) - f.Offset; shift >= 0 && shift < f.Width {
				return i, shift, true
			}
		}
	}
	return 0, 0, false
}

const strayContext = "uses the context at an offset that is not known"

func (m *regionAccess) loadContext(s *state, offset term.Term, size int) Value {
	if n := *m.b.Node(offset); n.Op == term.OpIte {
		return m.eitherLoad(s, n, func(offset term.Term) Value { return m.loadContext(s, offset, size) })
	}
	i, shift, ok := m.memberAt(offset)
	if _, fixed := m.b.Value(offset); !fixed && m.Context != nil {
		return Value{Term: m.forgotten(m.gap(s, UsesContext, strayContext, simplify), 8*size)}
	} else if !ok {
		return Value{Term: m.anyValue(8 * size)}
	}
	f := m.Context.Fields[i]
	width := min(8*size, f.Width-shift)
	e := m.emit(s, &Event{Kind: Read, Field: f, Shift: shift})
	var v Value
	switch t := m.memberTerm(s, i); {
	case m.b.Has(t, term.Pointer):
		if shortName(f) == "data_meta" {
			t = m.unlessMetaLost(s, t, func(*Gap) term.Term { return m.pointer(m.meta, m.number(0)) })
		}
		return m.madeFrom(t, m.mark(e, m.b.Const(width, 0)), m.ghost(s, shortName(f)))
	case t == term.False:
		v = m.mark(e, m.anyValue(width))
	default:
		v = m.mark(e, m.b.Extract(t, shift, width))
		e.Through = s.contextFrom[i]
		if s.context[i] == term.False {
			e.Through = m.madeFrom(t, m.ghost(s, shortName(f))).From
		}
	}
	if width < 8*size {
		v = m.concat(m.resize(m.loadContext(s, m.b.Plus(offset, width/8), size-width/8), 8*size-width), v)
	}
	return v
}

func (m *regionAccess) eitherLoad(s *state, choice term.Node, load func(term.Term) Value) Value {
	var x, y Value
	m.within(s, choice.A, func() { x = m.resize(load(choice.B), 64) })
	m.within(s, m.b.Not(choice.A), func() { y = m.resize(load(choice.C), 64) })
	if x.Term == 0 {
		return y
	} else if y.Term == 0 {
		return x
	}
	return m.choose(choice.A, x, y)
}

func (m *regionAccess) storeContext(s *state, offset term.Term, v Value) {
	if n := *m.b.Node(offset); n.Op == term.OpIte {
		m.when(s, n.A, func(s *state) { m.storeContext(s, n.B, v) })
		m.when(s, m.b.Not(n.A), func(s *state) { m.storeContext(s, n.C, v) })
		return
	}
	i, shift, ok := m.memberAt(offset)
	if !ok {
		m.use(s, v)
		if m.Context != nil {
			m.havoc(s, m.gap(s, UsesContext, strayContext, simplify))
		}
		return
	}
	f, width := m.Context.Fields[i], m.b.Width(v.Term)
	if first := f.Width - shift; first < width {
		m.storeContext(s, m.b.Plus(offset, first/8), m.slice(v, first, width-first))
		v = m.slice(v, 0, first)
	}
	m.emit(s, &Event{Kind: Write, Field: f, Shift: shift, Value: v})
	if s.context[i] == term.False {
		return
	}
	v = m.combine(s.member(i), v, func(old, part term.Term) term.Term { return m.b.Replace(old, shift, part) })
	kept := m.resize(m.slice(v, 0, storedBits(f)), f.Width)
	if shortName(f) == "queue_mapping" {
		kept = m.choose(m.b.Ult(v.Term, m.word(noQueue)), kept, s.member(i))
	}
	s.setMember(i, kept)
}

// useMember is a context field on which a helper's outcome depends, so that the program reads it.
func (m *regionAccess) useMember(s *state, name string) term.Term {
	m.use(s, m.loadMember(s, name))
	return m.memberValue(s, name)
}

// memberValue is a context field, and records no read.
func (m *regionAccess) memberValue(s *state, name string) term.Term {
	return m.guards.Refine(s.path, s.context[m.members[name]])
}

// loadMember is a context field that a helper computes with. It counts as read if what comes of it is used.
func (m *regionAccess) loadMember(s *state, name string) Value {
	f := m.field(name)
	return m.loadContext(s, m.word(f.Offset/8), f.Width/8)
}

// assignMember is a helper's change to a context field.
func (m *regionAccess) assignMember(s *state, name string, v Value) {
	f := m.field(name)
	m.storeContext(s, m.word(f.Offset/8), m.resize(v, f.Width))
}

// changed records a helper's change to fields whose value follows from elsewhere.
func (m *regionAccess) changed(s *state, fields ...*table.Field) {
	for _, f := range fields {
		m.emit(s, &Event{Kind: Write, Field: f, Shift: -1})
	}
}
