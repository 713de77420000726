package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// lengthBits bounds the packet's length at 16 MiB, far above the largest that the kernel builds.
const lengthBits = 24

// maxCPUs is the most that Linux can be built for.
const maxCPUs = 8192

// Input is what a run is handed: one packet, its context and its CPU.
type Input struct {
	Number   int // among the packets of the Space
	Hook     object.Hook
	Context  *table.Protocol // nil for a program that is handed no packet
	Arrival  []term.Term     // the context, by field; set by the first Machine that takes the Input
	NoLink   bool            // the packet starts at its network header; see SetLink
	Length   term.Term
	MetaSize term.Term
	CPU      term.Term
	// PacketArray and MetaArray hold the bytes as they came off the wire, before any member of a chain changed them.
	PacketArray, MetaArray int32

	start     *state // has only scalars and the context
	calls     callLog
	splice    *spliced // set if it is another Input after an edit
	linkKnown bool
	member    int // how many members of a chain the packet has been through
	producer  *Machine
	bytes     map[term.Term]term.Term // of the producer's packet, by offset
}

// NewInput is any packet, with any context, on any CPU.
func (sp *Space) NewInput(hook object.Hook) *Input {
	b := sp.b
	in := &Input{Hook: hook, PacketArray: sp.newArray(Array{Kind: PacketArray}), MetaArray: sp.newArray(Array{Kind: MetaArray})}
	in.Length = b.NewVar(term.Var{Width: lengthBits, Lo: abi.EthernetSize, Hi: term.Mask(lengthBits), Prefer: 64, Flags: term.Length})
	in.MetaSize = b.Concat(b.NewVar(term.Var{Width: 6, Hi: abi.MaxMetadata / 4}), b.Const(2, 0))
	in.CPU, in.Number = b.NewVar(term.Var{Width: 32, Hi: maxCPUs - 1}), len(sp.inputs)
	sp.inputs = append(sp.inputs, in)
	for _, c := range sp.table.Contexts {
		if c.Hook == string(hook) {
			in.Context = c
		}
	}
	return in
}

// Output is the packet and the context that m's runs leave, as the Input of the next member of a chain.
// Its offsets count from the packet's new start.
func (m *Machine) Output() *Input {
	b, end := m.b, m.current
	in := *m.Input
	in.producer, in.bytes, in.Arrival = m, map[term.Term]term.Term{}, nil
	in.calls, in.member = m.called, m.member+1
	in.start = &state{scalars: end.scalars, context: end.context}
	in.start.scalars[head], in.start.scalars[tail] = m.number(0), b.Sub(end.scalars[tail], end.scalars[head])
	in.Length, in.MetaSize = b.Extract(in.start.scalars[tail], 0, lengthBits), b.Extract(end.scalars[metaSize], 0, b.Width(m.MetaSize))
	// Bytes that nobody has changed need not be looked for through every member before.
	if end.packet == nil && end.meta == nil && end.scalars[head] == m.number(0) {
		in.producer, in.bytes = m.producer, m.bytes
	}
	return &in
}

// firstState is how the runs of m begin.
func (m *Machine) firstState() *state {
	s := &state{path: m.guards.Root}
	if m.start == nil {
		s.scalars[head] = m.number(0)
		s.scalars[tail] = m.b.Resize(m.Length, 64)
		s.scalars[metaSize] = m.b.Resize(m.MetaSize, 64)
		s.scalars[network] = m.number(m.linkSize())
		m.arrive(s)
		if m.splice != nil {
			m.inheritContext(s)
		}
		m.start = &state{scalars: s.scalars, context: slices.Clone(s.context)}
	}
	s.scalars, s.context, s.contextFrom = m.start.scalars, m.start.context, make([]term.Term, len(m.start.context))
	s.scalars[port], s.scalars[tailCalls] = m.b.Const(32, 0), m.b.Const(8, 0)
	s.scalars[hasPort], s.scalars[broadcast], s.scalars[shrinkFailed], s.scalars[thrown] = term.False, term.False, term.False, term.False
	s.scalars[budgetSpent], s.scalars[cancelled] = term.False, term.False
	if m.Arrival == nil {
		m.Arrival = m.contextTerms(s)
	}
	return s
}

// AsArrived reports whether the Input's bytes are those of its arrays, which no edit and no member of a chain has changed.
func (in *Input) AsArrived() bool { return in.producer == nil && in.splice == nil }

// ArrivingMeta is the byte of the metadata at a negative offset from the packet's start, as the runs of m find it.
func (m *Machine) ArrivingMeta(offset int) term.Term { return m.arrivingByte(m.meta, m.word(offset)) }

// FirstTerm is the oldest term that m may have made.
func (m *Machine) FirstTerm() term.Term { return term.Term(m.firstTerm) }
