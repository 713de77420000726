package exec

import (
	"fmt"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Past any of these limits on the whole pass, the rest of a run is unknown.
const (
	maxSteps   = 600_000
	maxTerms   = 2_500_000
	maxRecalls = 20_000_000
)

// lengthBits bounds the packet's length at 16 MiB, far above the largest that the kernel builds.
const lengthBits = 24

// Oracle answers what the guards alone cannot. Its methods may panic to cancel the pass.
type Oracle interface {
	// Possible is false only if no run makes all the terms true.
	Possible(terms ...term.Term) bool
	// Poll is called now and then.
	Poll()
}

// Machine runs the stages of one chain, or just one program. It is not safe for concurrent use.
type Machine struct {
	Pass

	b      *term.Builder
	guards *guard.Tree
	table  *table.Table
	hook   object.Hook
	oracle Oracle

	stage   *Stage
	stages  int
	current *state // between stages; nil once no run goes on
	site    Site
	loop    *Gap
	steps   int
	recalls int // looks at a change in a history
	epoch   int32
	spare   []*state
	sent    []sending
	active  []*activation
	endless map[Site]bool // loops that were too long to unroll
	strays  map[Site]bool // instructions that may follow a lost pointer
	guesses int           // about loops, that the Oracle was asked
	summary *tailSummary
	timers  []Site // the callbacks that are being followed
	throw   *Gap   // the latest call to bpf_throw

	units    map[*object.Program]int32
	regions  []*region
	stacks   [maxFrames]*region
	handles  map[*object.Map]*region
	stores   map[any]*store
	logs     []*store
	shares   map[share]*Memory
	context  *region
	packet   *region
	meta     *region
	members  map[string]int
	nodes    int32
	cells    term.Memo[recollection] // by change, region and offset
	keys     term.Memo[term.Term]    // whether a key is present, by change and row
	targets  map[term.Term][]target
	foreign  map[term.Term]bool // forgotten values that can point only into the kernel
	lostRows []*Gap
}

// Error is a program that cannot be analyzed at all.
type Error struct{ Err error }

// New makes a Machine whose runs start with any packet.
func New(b *term.Builder, guards *guard.Tree, t *table.Table, hook object.Hook, oracle Oracle) *Machine {
	m := &Machine{
		b: b, guards: guards, table: t, hook: hook, oracle: oracle,
		endless: map[Site]bool{}, strays: map[Site]bool{}, units: map[*object.Program]int32{}, handles: map[*object.Map]*region{},
		stores: map[any]*store{}, logs: []*store{allMaps: nil}, shares: map[share]*Memory{},
		targets: map[term.Term][]target{}, foreign: map[term.Term]bool{},
	}
	m.Inputs = []Input{{}}
	m.Arrays = []Array{{Kind: PacketArray}, {Kind: MetaArray}}
	m.Length = b.NewVar(term.Var{Width: lengthBits, Lo: abi.EthernetSize, Hi: term.Mask(lengthBits), Prefer: 64, Flags: term.Length})
	m.MetaSize = b.Concat(b.NewVar(term.Var{Width: 6, Hi: abi.MaxMetadata / 4}), b.Const(2, 0))
	m.context = m.newRegion(region{kind: contextRegion})
	m.packet = m.newRegion(region{kind: packetRegion, row: b.NewRow(int32(PacketArray), nil, 0)})
	m.meta = m.newRegion(region{kind: metaRegion, row: b.NewRow(int32(MetaArray), nil, 0)})
	s := &state{path: guards.Root}
	s.scalars[head] = m.number(0)
	s.scalars[tail] = b.Resize(m.Length, 64)
	s.scalars[metaSize] = b.Resize(m.MetaSize, 64)
	s.scalars[network] = m.number(abi.EthernetSize)
	m.arrive(s)
	m.current = s
	return m
}

// Run runs a stage on the runs that have got this far. It panics with an Error for a program that cannot be read.
func (m *Machine) Run(stage *Stage) *Outcome {
	m.stage = stage
	clear(m.units)
	clear(m.handles)
	defer func() { m.stages++ }()
	s := m.current
	if s == nil {
		return nil
	}
	out := &Outcome{Entry: s.path, FirstEvent: len(m.Events)}
	s.scalars[port], s.scalars[tailCalls] = m.b.Const(32, 0), m.b.Const(8, 0)
	s.scalars[hasPort], s.scalars[broadcast], s.scalars[spoiled], s.scalars[thrown] = term.False, term.False, term.False, term.False
	m.enterProgram(s, 0)
	s = m.function(s, m.unit(stage.Program), 0)
	if m.current = s; s == nil {
		panic(Error{fmt.Errorf("no run of %s ever ends, so the kernel would refuse it", stage.Program.Name)})
	}
	s.path = out.Entry
	out.Verdict = m.b.Extract(m.register(s, 0).Term, 0, 32)
	out.Frame = Frame{s.packet, s.scalars[head], s.scalars[tail]}
	out.Port, out.HasPort = s.scalars[port], s.scalars[hasPort]
	out.Broadcast, out.Spoiled = s.scalars[broadcast], s.scalars[spoiled]
	out.Context, out.EndEvent = m.contextTerms(s), len(m.Events)
	return out
}

// Reached is true of the runs that have got this far.
func (m *Machine) Reached() term.Term {
	if m.current == nil {
		return term.False
	}
	return m.current.path.All
}

// Proceed lets only the runs on which cond is true go on to the next stage.
func (m *Machine) Proceed(cond term.Term) {
	if cond == term.False {
		m.current = nil
	} else if m.current != nil {
		m.current.path = m.guards.Child(m.current.path, cond)
	}
}

// Frame is the packet between two stages.
func (m *Machine) Frame() Frame {
	if m.current == nil {
		return m.Arriving()
	}
	return m.frame(m.current)
}

// Members is the context between two stages, by field.
func (m *Machine) Members() []term.Term {
	if m.current == nil {
		return m.Arrival
	}
	return m.contextTerms(m.current)
}

// Arriving is the packet as it arrives.
func (m *Machine) Arriving() Frame { return Frame{Head: m.number(0), Tail: m.b.Resize(m.Length, 64)} }

// Byte is the byte of a packet at a 32-bit offset.
func (m *Machine) Byte(f Frame, offset term.Term) term.Term {
	return m.cell(f.Memory, m.packet, offset).Term
}

// Scramble gives any value to the masked bits of a packet byte, between two stages, where cond is true.
func (m *Machine) Scramble(cond, offset term.Term, mask uint8) {
	if s := m.current; s != nil {
		old := m.cell(s.packet, m.packet, offset).Term
		value := m.b.Ite(cond, m.scrambled(old, uint64(mask)), old)
		s.packet = m.storeCells(s, s.packet, m.packet, offset, Value{Term: value})
	}
}

// ScrambleRange gives any value to count packet bytes, between two stages.
func (m *Machine) ScrambleRange(offset, count term.Term) {
	if s := m.current; s != nil {
		s.packet = m.fill(s.packet, m.packet, offset, count, m.otherRow())
	}
}

// ScrambleMember gives any value to the masked bits of a context field, between two stages.
func (m *Machine) ScrambleMember(f *table.Field, mask uint64) {
	for i, member := range m.Context.Fields {
		if s := m.current; s != nil && member == f && s.context[i] != term.False {
			s.setContext(i, m.scrambled(s.context[i], mask))
		}
	}
}

func (m *Machine) scrambled(old term.Term, mask uint64) term.Term {
	width := m.b.Width(old)
	chosen := m.b.NewVar(term.Var{Width: width, Tag: m.tag(Input{Bits: true})})
	return m.b.Xor(old, m.b.And(chosen, m.b.Const(width, mask)))
}

// GapOf returns the Gap that a forgotten variable or cell comes from, if it is one of this Machine's.
func (m *Machine) GapOf(t term.Term) *Gap {
	if n := m.b.Node(t); n.Op == term.OpSelect {
		return m.lostRows[-1-m.b.Row(int32(n.K)).Array]
	}
	return m.Inputs[m.b.Var(t).Tag].Gap
}

// Forgotten is a value that stands for any that g may hide.
func (m *Machine) Forgotten(g *Gap, width int) term.Term {
	return m.b.NamedVar(fmt.Sprint("gap ", g.Index, width), term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Input{Gap: g})})
}

func (m *Machine) unit(p *object.Program) int32 {
	if u, ok := m.units[p]; ok {
		return u
	}
	code, err := p.Code()
	if err != nil {
		panic(Error{err})
	}
	m.units[p] = int32(len(m.Units))
	m.Units = append(m.Units, &Unit{Program: p, Code: code, Graph: flow.New(code), Stage: m.stages})
	return m.units[p]
}

func (m *Machine) tag(in Input) int32 {
	if last := len(m.Inputs) - 1; m.Inputs[last] == in {
		return int32(last)
	}
	m.Inputs = append(m.Inputs, in)
	return int32(len(m.Inputs) - 1)
}

func (m *Machine) point(s *state) Point { return Point{m.site, s.path, m.loop} }

func (m *Machine) emit(s *state, e *Event) *Event {
	e.Point = m.point(s)
	m.Events = append(m.Events, e)
	return e
}

// use records that every bit of the values matters here.
func (m *Machine) use(s *state, values ...Value) {
	for _, v := range values {
		if v.From != 0 {
			m.Uses = append(m.Uses, Use{m.point(s), v.From})
		}
	}
}

// mark gives a load its value and its marker.
func (m *Machine) mark(e *Event, t term.Term) Value {
	e.Value = Value{t, m.marker(e, m.b.Width(t))}
	return e.Value
}

func (m *Machine) marker(load *Event, width int) term.Term {
	return m.b.NewVar(term.Var{Width: width, Flags: term.Origin, Tag: m.tag(Input{Load: load})})
}

func (m *Machine) gap(s *state, reach Reach, what, fix string) *Gap {
	g := &Gap{Point: m.point(s), Reach: reach, What: what, Fix: fix, Index: len(m.Gaps)}
	m.Gaps = append(m.Gaps, g)
	return g
}

// blindSpot is a Gap that matters only to the runs that depend on what it forgets.
func (m *Machine) blindSpot(what, fix string) *Gap {
	return m.gap(&state{path: m.guards.Root}, 0, what, fix)
}

// anyValue is a value that a run is free to choose.
func (m *Machine) anyValue(width int) term.Term { return m.b.NewVar(term.Var{Width: width}) }

// forgotten is a value that the analyzer lost at g.
func (m *Machine) forgotten(g *Gap, width int) term.Term {
	return m.b.NewVar(term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Input{Gap: g})})
}

func (m *Machine) exhausted() bool {
	return m.steps > maxSteps || m.b.Len() > maxTerms || m.recalls > maxRecalls
}
