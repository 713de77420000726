package exec

import (
	"cmp"
	"fmt"
	"maps"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// Past any of these limits on the whole pass, the rest of a run is unknown.
const (
	maxSteps    = 600_000
	maxLogReads = 20_000_000
)

// Machine makes the pass over one program, on one Input and one World. It is not safe for concurrent use.
// It is the top of the layers that the package overview lists, and adds only what other packages ask of a finished pass.
type Machine struct {
	control

	External string // names what clobbers bits in place of a program
	current  *state // before the pass, and after it
}

// Error is a program that cannot be analyzed at all.
type Error struct{ Err error }

// New makes a Machine whose runs start with in and w.
func (sp *Space) New(in *Input, w *World) *Machine {
	m := &Machine{}
	m.Pass, m.world, m.startsWith = Pass{Space: sp, Input: in, serial: sp.machines}, w, &m.mapContents
	sp.machines++
	m.hook, m.called, m.firstTerm = in.Hook, in.calls.clone(), sp.b.Len()
	m.units, m.summarised, m.followsLost = map[*object.Program]int32{}, map[Site]bool{}, map[Site]bool{}
	m.logs, m.shares, m.ghosts = []*backing{allMaps: nil}, map[share]*Memory{}, map[any]*region{}
	m.handles, m.backings, m.finals = map[*object.Map]*region{}, map[Instance]*backing{}, map[int32]*region{}
	m.targets, m.kernelPointers, m.members = map[term.Term][]target{}, map[term.Term]bool{}, map[string]int{}
	m.registerHelpers()
	if in.Context != nil {
		for i, f := range in.Context.Fields {
			m.members[shortName(f)] = i
		}
	}
	m.context = m.newRegion(region{kind: contextRegion})
	m.packet = m.newRegion(region{kind: packetRegion, row: sp.b.NewRow(in.PacketArray, nil, 0)})
	m.meta = m.newRegion(region{kind: metaRegion, row: sp.b.NewRow(in.MetaArray, nil, 0)})
	// Versions that are compared need their loads written out, to match them with each other.
	if in.AsArrived() && !in.calls.shared {
		m.imageOf = m.packetImage
	}
	m.current = m.firstState()
	return m
}

// Run makes the pass, once. It panics with an Error for a program that cannot be read.
func (m *Machine) Run(stage *Stage) *Outcome {
	own := *stage // the pass adds to its tail-call tables
	own.Tails = maps.Clone(stage.Tails)
	m.stage, m.stages = &own, append(m.stages, stage)
	m.enterProgram(m.current, 0)
	if m.called.shared {
		m.current.frames[0].sharedAs = fmt.Sprintf("stack of member %d on input %d, slot ", m.member, m.called.owner)
	}
	s := m.function(m.current, m.unit(stage.Program), 0)
	if s == nil {
		panic(Error{fmt.Errorf("no run of %s ever ends, so the kernel would refuse it", stage.Program.Name)})
	}
	s.path, m.current, m.freeStates = m.guards.Root, s, nil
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
		Port: s.scalars[port], HasPort: s.scalars[hasPort], Broadcast: s.scalars[broadcast], ShrinkFailed: s.scalars[shrinkFailed],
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

// After is the World that m's runs leave. Where reached is false, m has not run.
func (m *Machine) After(reached term.Term) *World {
	if !m.leavesChanges() || reached == term.False {
		return m.world
	}
	return &World{before: m.world, ran: m, reached: reached, number: m.world.number, logs: map[*backing]*Memory{}, stored: map[storedKey]storedByte{}}
}

func (m *Machine) leavesChanges() bool {
	for i, log := range m.current.maps {
		if log != nil && (i == allMaps || !m.Unshared[m.logs[i].instance]) {
			return true
		}
	}
	return false
}

// ForgottenOutcome is a packet, a context and a port that stand for any that g may hide.
func (m *Machine) ForgottenOutcome(g *Gap) *Outcome {
	s := *m.current
	m.havocScalar(&s, g, tail)
	out := &Outcome{Frame: Frame{Memory: m.record(Memory{op: opHavoc, row: m.lostArray(g)}), Head: m.number(0), Tail: s.scalars[tail]}, Port: m.forgotten(g, 32)}
	if m.NoLink {
		out.Frame.Linked, out.Frame.EtherType = m.forgotten(g, 1), m.forgotten(g, 16)
	}
	out.Context = m.contextTerms(&s)
	for i, t := range out.Context {
		if t != term.False && !Constant(m.Context.Fields[i]) {
			out.Context[i] = m.forgotten(g, m.b.Width(t))
		}
	}
	return out
}

// IdleReading is what a run that reads no clock would get from one; an empty name means the usual one.
// It comes after all that the pass has met.
func (m *Machine) IdleReading(clock string) term.Term {
	clock = cmp.Or(clock, clocks[0])
	if m.called.shared {
		return m.sharedReading(clock, m.b.Const(16, 0))
	}
	return m.advance(clock)
}

// Clocks is the clocks as the runs of m leave them.
func (m *Machine) Clocks() Clocks { return m.called.clocks }
