package exec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

const (
	tailCallID = 12
	// Programs that call each other in a cycle are followed round it while the pass is below this many steps.
	maxCycleSteps = 4_000
	// Past this many, to ask whether any run goes round costs more than to summarise the cycle.
	maxAskedSteps = 12_000
	// Programs that subprograms tail-call nest in the pass; this bounds that.
	maxActive = 24
)

// tailSummary is the programs that run, each from a forgotten state, to stand for a cycle of tail calls.
type tailSummary struct {
	frame    *callFrame
	programs []*object.Program
}

// tailCall sends runs to the programs in a prog_array, and returns those on which the call fails.
func (m *control) tailCall(s *state, c *call, frame *callFrame) *state {
	index := m.slice(m.arg(c, 3), 0, 32)
	m.use(s, index, m.arg(c, 1))
	targets := m.follow(s, m.arg(c, 2))
	s.returnFromCall(Value{Term: m.anyValue(64)})
	for _, t := range targets {
		going := m.b.Ult(m.scalar(s, tailCalls), m.b.Const(8, abi.MaxTailCalls))
		if len(targets) > 1 {
			going = m.b.And(going, t.cond)
		}
		if t.region == nil || t.region.backing == nil || t.region.backing.spec == nil {
			var gone *state
			gone, s = m.split(s, m.b.And(going, m.anyValue(1)))
			if gone != nil {
				m.giveUp(gone, frame, "makes a tail call through a table that is not known", simplify)
			}
		} else {
			s = m.callSlots(s, going, t.region.backing.spec, index.Term, frame)
		}
		if s == nil {
			break
		}
	}
	return s
}

func (m *control) slotsOf(table *object.Map) *Slots {
	if slots := m.stage.Tails[table]; slots != nil {
		return slots
	}
	return &Slots{Fixed: table.Slots}
}

func (m *control) callSlots(s *state, going term.Term, table *object.Map, index term.Term, frame *callFrame) *state {
	b, slots := m.b, m.slotsOf(table)
	var gone *state
	for _, slot := range slices.Sorted(maps.Keys(slots.Fixed)) {
		gone, s = m.split(s, b.And(going, b.Is(index, uint64(slot))))
		if gone != nil {
			m.jump(gone, slots.Fixed[slot], frame)
		}
		if s == nil {
			return nil
		}
	}
	if slots.None {
		return s
	}
	if table.MaxEntries > 0 {
		going = b.And(going, b.Ult(index, m.word(int(table.MaxEntries))))
	}
	for _, slot := range slices.Sorted(maps.Keys(slots.Fixed)) {
		going = b.And(going, b.Not(b.Is(index, uint64(slot))))
	}
	holder := b.Select(b.NewRow(m.slotArray(table), []term.Term{index}, 0), m.word(0), 16)
	if !slots.Any {
		gone, s = m.split(s, b.And(going, b.Not(b.Is(holder, 0))))
		if gone != nil {
			m.unknownSlot(gone, table, index, frame)
		}
		return s
	}
	for i, p := range m.stage.Candidates {
		gone, s = m.split(s, b.And(going, b.Is(holder, uint64(i+1))))
		if gone != nil {
			m.jump(gone, p, frame)
		}
		if s == nil {
			return nil
		}
	}
	return s
}

func (m *control) unknownSlot(s *state, table *object.Map, index term.Term, frame *callFrame) {
	slot, what := "N", table.Name
	if k, ok := m.b.Value(index); ok {
		slot, what = fmt.Sprint(k), fmt.Sprintf("%s[%d]", table.Name, k)
	}
	m.giveUp(s, frame, "makes a tail call to "+what+", which may hold any program",
		fmt.Sprintf("add `tail %[1]s[%[2]s] = PROGRAM`, `tail %[1]s = *` or `tail %[1]s = none` to the nf declaration", table.Name, slot),
	).TailMap = table.Name
}

// jump hands the runs of s to a program, which takes the place of the current function.
func (m *control) jump(s *state, p *object.Program, frame *callFrame) {
	m.emit(s, &Event{Kind: Enter, Size: int(m.unit(p))})
	if sum := m.summary; sum != nil && sum.frame == frame {
		if !slices.Contains(sum.programs, p) {
			sum.programs = append(sum.programs, p)
		}
		return
	}
	if len(m.active) > maxActive {
		m.giveUp(s, frame, "makes tail calls from subprograms in a cycle", "make them from the main function")
		return
	}
	if frame.tails == nil {
		frame.tails = map[*object.Program]*[]*state{}
	}
	if frame.tails[p] == nil {
		frame.tails[p] = new([]*state)
	}
	s.scalars[tailCalls] = m.b.Plus(s.scalars[tailCalls], 1)
	s.registers, s.frames[s.depth] = [12]Value{}, nil
	m.enqueue(frame.tails[p], s)
}

// runTails runs the programs that a function's runs were handed to, callers first, so that each runs once.
func (m *control) runTails(frame *callFrame) {
	if frame.tails == nil {
		return
	}
	order := m.tailOrder(frame)
	for sweep := 0; sweep == 0 || m.steps < maxCycleSteps && sweep <= abi.MaxTailCalls; sweep++ {
		for _, p := range order {
			if list := frame.tails[p]; list != nil && len(*list) > 0 {
				s := m.dequeue(list)
				if sweep == 0 || m.oracle.Possible(s.path.All) {
					m.enterProgram(s, s.depth)
					m.body(s, m.unit(p), 0, frame)
				}
			}
		}
	}
	var cycling []*state
	sum := &tailSummary{frame: frame}
	for _, p := range order {
		if list := frame.tails[p]; list != nil && len(*list) > 0 {
			if s := m.dequeue(list); m.steps > maxAskedSteps || m.oracle.Possible(s.path.All) {
				cycling, sum.programs = append(cycling, s), append(sum.programs, p)
			}
		}
	}
	if len(cycling) > 0 {
		m.summariseTails(m.join(cycling), sum)
	}
}

func (m *control) summariseTails(s *state, sum *tailSummary) {
	m.site = Site{m.unit(sum.programs[0]), 0}
	g := m.gap(s, anything, "is entered again by a cycle of tail calls", "name the table's programs in a `tail` clause, without the cycle")
	m.havoc(s, g)
	g.Reach = 0 // the summary shows all that the programs can do
	s.scalars[tailCalls] = m.forgotten(g, 8)
	outerLoop, outerSummary := m.loop, m.summary
	m.summary = sum
	if outerLoop == nil {
		m.loop = g
	}
	last := m.forgotten(g, 16)
	for i := 0; i < len(sum.programs); i++ {
		run := m.fork(s)
		run.path = m.guards.Child(s.path, m.b.Is(last, uint64(i)))
		m.enterProgram(run, run.depth)
		m.body(run, m.unit(sum.programs[i]), 0, sum.frame)
	}
	m.loop, m.summary = outerLoop, outerSummary
}

// tailOrder lists every program that the pending tail calls can lead to, callers before callees where there is no cycle.
func (m *control) tailOrder(frame *callFrame) []*object.Program {
	programs := m.stage.Object.Programs
	root := int32(len(programs))
	edges := map[int32][]int32{}
	next := func(v int32) []int32 {
		if _, ok := edges[v]; !ok {
			var callees map[*object.Program]bool
			if v != root {
				callees = m.likelyCallees(programs[v])
			}
			edges[v] = nil
			for i, p := range programs {
				if callees[p] || v == root && frame.tails[p] != nil {
					edges[v] = append(edges[v], int32(i))
				}
			}
		}
		return edges[v]
	}
	var order []*object.Program
	var flatten func([]flow.Step)
	flatten = func(steps []flow.Step) {
		for _, step := range steps {
			if step.Block != root {
				order = append(order, programs[step.Block])
			}
			flatten(step.Body)
		}
	}
	flatten(flow.Order(len(programs)+1, root, next))
	// The scan for callees is a guess, so every other program gets a turn too.
	for i, p := range programs {
		if _, seen := edges[int32(i)]; !seen {
			order = append(order, p)
		}
	}
	return order
}

// likelyCallees guesses where a program's tail calls go, from the constant that each puts in r3.
func (m *control) likelyCallees(p *object.Program) map[*object.Program]bool {
	code, err := p.Code()
	if err != nil {
		return nil
	}
	callees := map[*object.Program]bool{}
	slot := int64(-1)
	for i := range code.Insns {
		in := &code.Insns[i]
		class := in.Op & abi.ClassMask
		if in.Dst == 3 && (class == abi.ClassALU || class == abi.ClassALU64 || class == abi.ClassLDX) {
			slot = -1
			if in.Op&abi.CodeMask == abi.Mov && in.Op&abi.FromRegister == 0 && class != abi.ClassLDX {
				slot = in.Imm
			}
		}
		if class != abi.ClassJMP || in.Op&abi.CodeMask != abi.Call || in.Ref != object.RefNone || in.Imm != tailCallID {
			continue
		}
		for _, table := range m.stage.Object.Maps {
			for at, callee := range m.slotsOf(table).Fixed {
				callees[callee] = callees[callee] || slot < 0 || slot == int64(at)
			}
		}
	}
	return callees
}

// slotArray says which program each open slot of a table holds. Only user space fills slots, so all runs find the same.
func (m *control) slotArray(table *object.Map) int32 {
	var names strings.Builder
	for _, p := range m.stage.Candidates {
		names.WriteString(p.Name + " ")
	}
	return m.sharedArray(Array{Kind: SlotArray, Map: table, Instance: m.stage.InstanceOf(table), Name: names.String()})
}
