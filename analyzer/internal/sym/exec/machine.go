package exec

import (
	"fmt"
	"maps"

	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Past any of these limits on the whole pass, the rest of a run is unknown.
const (
	maxSteps   = 600_000
	maxTerms   = 2_500_000
	maxRecalls = 20_000_000
)

// Machine makes the pass over one program, on one Input and one World. It is not safe for concurrent use.
type Machine struct {
	Pass

	world     *World
	hook      object.Hook
	firstTerm int

	stage   *Stage
	current *state // before the pass, and after it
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

	uncovered []uncoveredMeta
	called    oracleCalls
	drawing   *drawing

	units   map[*object.Program]int32
	stacks  [maxFrames]*region
	handles map[*object.Map]*region
	stores  map[Instance]*store
	finals  map[int32]*region // by row
	logs    []*store
	shares  map[share]*Memory
	context *region
	packet  *region
	meta    *region
	members map[string]int
	ghosts  map[any]*region
	nodes   int32
	cells   term.Memo[recollection] // by change, region and offset
	keys    term.Memo[term.Term]    // whether a key is present, by change and row
	targets map[term.Term][]target
	foreign map[term.Term]bool // forgotten values that can point only into the kernel
}

// Error is a program that cannot be analyzed at all.
type Error struct{ Err error }

// New makes a Machine whose runs start with in and w.
func (sp *Space) New(in *Input, w *World) *Machine {
	m := &Machine{
		Pass: Pass{Space: sp, Input: in, serial: sp.machines}, world: w, called: in.calls.clone(), hook: in.Hook, firstTerm: sp.b.Len(),
		endless: map[Site]bool{}, strays: map[Site]bool{}, units: map[*object.Program]int32{}, handles: map[*object.Map]*region{},
		stores: map[Instance]*store{}, finals: map[int32]*region{}, logs: []*store{allMaps: nil}, shares: map[share]*Memory{},
		targets: map[term.Term][]target{}, foreign: map[term.Term]bool{}, members: map[string]int{}, ghosts: map[any]*region{},
	}
	sp.machines++
	if in.Context != nil {
		for i, f := range in.Context.Fields {
			m.members[shortName(f)] = i
		}
	}
	m.context = m.newRegion(region{kind: contextRegion})
	m.packet = m.newRegion(region{kind: packetRegion, row: sp.b.NewRow(in.PacketArray, nil, 0)})
	m.meta = m.newRegion(region{kind: metaRegion, row: sp.b.NewRow(in.MetaArray, nil, 0)})
	m.current = m.firstState()
	return m
}

// Run makes the pass, once. It panics with an Error for a program that cannot be read.
func (m *Machine) Run(stage *Stage) *Outcome {
	own := *stage // the pass adds to its tail-call tables
	own.Tails = maps.Clone(stage.Tails)
	m.stage, m.stages = &own, append(m.stages, stage)
	m.enterProgram(m.current, 0)
	s := m.function(m.current, m.unit(stage.Program), 0)
	if s == nil {
		panic(Error{fmt.Errorf("no run of %s ever ends, so the kernel would refuse it", stage.Program.Name)})
	}
	s.path, m.current, m.spare = m.guards.Root, s, nil
	m.reportUncoveredMeta(s)
	out := m.Outcome()
	out.Verdict = m.b.Extract(m.register(s, 0).Term, 0, 32)
	return out
}

// Outcome is how the runs stand, but for their verdict. A member of a chain that is not eBPF has no other.
func (m *Machine) Outcome() *Outcome {
	s := m.current
	return &Outcome{
		Frame: m.framed(Frame{Memory: s.packet, Head: s.scalars[head], Tail: s.scalars[tail]}, s), Context: m.contextTerms(s),
		Port: s.scalars[port], HasPort: s.scalars[hasPort], Broadcast: s.scalars[broadcast], Spoiled: s.scalars[spoiled],
	}
}

// Arriving is the packet as it arrives.
func (m *Machine) Arriving() Frame {
	return m.framed(Frame{Head: m.number(0), Tail: m.start.scalars[tail]}, m.start)
}

// Byte is the byte of a packet at a 32-bit offset.
func (m *Machine) Byte(f Frame, offset term.Term) term.Term {
	return m.cell(f.Memory, m.packet, offset).Term
}

// Scramble gives any value to the masked bits of a packet byte, where cond is true. It takes the place of Run.
func (m *Machine) Scramble(cond, offset term.Term, mask uint8) {
	s := m.current
	old := m.cell(s.packet, m.packet, offset).Term
	value := m.b.Ite(cond, m.scrambled(old, uint64(mask)), old)
	s.packet = m.storeCells(s, s.packet, m.packet, offset, Value{Term: value})
}

// ScrambleRange gives any value to count packet bytes.
func (m *Machine) ScrambleRange(offset, count term.Term) {
	m.current.packet = m.fill(m.current.packet, m.packet, offset, count, m.otherRow())
}

// ScrambleMember gives any value to the masked bits of a context field.
func (m *Machine) ScrambleMember(f *table.Field, mask uint64) {
	for i, member := range m.Context.Fields {
		if s := m.current; member == f && s.context[i] != term.False {
			s.setContext(i, m.scrambled(s.context[i], mask))
		}
	}
}

func (m *Machine) scrambled(old term.Term, mask uint64) term.Term {
	width := m.b.Width(old)
	chosen := m.b.NewVar(term.Var{Width: width, Tag: m.tag(Variable{Bits: true})})
	return m.b.Xor(old, m.b.And(chosen, m.b.Const(width, mask)))
}

// Forgotten is a value that stands for any that g may hide.
func (m *Machine) Forgotten(g *Gap, width int) term.Term {
	return m.b.NamedVar(fmt.Sprintf("gap %d %d %d", g.Pass.serial, g.Index, width), term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: g})})
}

// Unchosen is a forgotten value that no instruction makes.
func (m *Machine) Unchosen(width int, what, fix string) term.Term {
	return m.forgotten(&Gap{Point: Point{Path: m.guards.Root}, What: what, Fix: fix}, width)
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
	unit := &Unit{Program: p, Code: code, Graph: flow.New(code)}
	if len(m.Units) > 0 {
		last := m.Units[len(m.Units)-1]
		unit.FirstBlock = last.FirstBlock + len(last.Graph.Blocks)
	}
	m.Units = append(m.Units, unit)
	return m.units[p]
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
			m.Uses = append(m.Uses, Use{Point: m.point(s), From: v.From})
		}
	}
}

// mayUse records that the values may matter to what g hides.
func (m *Machine) mayUse(s *state, g *Gap, values ...Value) {
	first := len(m.Uses)
	m.use(s, values...)
	for i := first; i < len(m.Uses); i++ {
		m.Uses[i].Unseen = g
	}
}

// mark gives a load its value and its marker.
func (m *Machine) mark(e *Event, t term.Term) Value {
	e.Value = Value{t, m.marker(e, m.b.Width(t))}
	return e.Value
}

func (m *Machine) marker(load *Event, width int) term.Term {
	return m.b.NewVar(term.Var{Width: width, Flags: term.Origin, Tag: m.tag(Variable{Load: load})})
}

func (m *Machine) gap(s *state, reach Reach, what, fix string) *Gap {
	g := &Gap{Point: m.point(s), Reach: reach, What: what, Fix: fix, Index: len(m.Gaps), Pass: &m.Pass}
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
	return m.b.NewVar(term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: g})})
}

func (m *Machine) exhausted() bool {
	return m.steps > maxSteps || m.b.Len()-m.firstTerm > maxTerms || m.recalls > maxRecalls
}
