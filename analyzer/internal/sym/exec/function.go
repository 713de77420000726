package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// control walks the control-flow graph: blocks in weak topological order, calls, loops and tail calls.
type control struct {
	instructions

	families  []family
	described describedHelpers

	active     []*activation
	enqueued   []enqueuing
	summarised map[Site]bool // the loops that were too long to unroll
	summary    *tailSummary
	timers     []Site // the callbacks that are being followed
	throw      *Gap   // the latest call to bpf_throw

	// What counts towards the budgets.
	steps, firstTerm, invariantQueries int
}

// activation is one visit to a function.
type activation struct {
	unit    int32
	first   int32      // the function's first block
	pending [][]*state // by block, from first
	frame   *callFrame
}

// callFrame is what a function shares with the programs that take its place by tail calls.
type callFrame struct {
	returns []*state
	tails   map[*object.Program]*[]*state
}

// enqueuing is the length that a worklist had before a state was added, so that undo can take the state out again.
type enqueuing struct {
	list *[]*state
	size int
}

// enqueue adds a state to the worklist of a block, of a return or of a tail call.
func (m *control) enqueue(list *[]*state, s *state) {
	if s != nil {
		m.enqueued = append(m.enqueued, enqueuing{list, len(*list)})
		*list = append(*list, s)
	}
}

// dequeue empties a worklist, and returns the join of its states.
func (m *control) dequeue(list *[]*state) *state {
	s := m.join(*list)
	*list = nil
	return s
}

// enterProgram sets up the registers and the frame at a depth as the kernel does for a program.
func (m *control) enterProgram(s *state, depth int) {
	s.registers = [12]Value{1: {Term: m.pointer(m.context, m.number(0))}}
	s.depth = depth
	m.newFrame(s)
}

// function runs the function at an instruction, and the programs that it tail-calls. It returns nil if no run comes back.
func (m *control) function(s *state, unit, entry int32) *state {
	frame := &callFrame{}
	m.body(s, unit, entry, frame)
	m.runTails(frame)
	for _, r := range frame.returns {
		r.frames[r.depth] = frame.returns[0].frames[r.depth]
		clear(r.registers[1:])
	}
	return m.dequeue(&frame.returns)
}

// body runs the blocks of one function. Its returns and tail calls are left in frame.
func (m *control) body(s *state, unit, entry int32, frame *callFrame) {
	u := m.Units[unit]
	a := &activation{unit: unit, first: u.Graph.BlockOf[entry], frame: frame}
	blocks := int32(len(u.Graph.Blocks)) - a.first
	for _, f := range u.Code.Funcs {
		if f.Start <= int(entry) && int(entry) < f.End {
			a.first = u.Graph.BlockOf[f.Start]
			blocks = u.Graph.BlockOf[f.End-1] + 1 - a.first
		}
	}
	a.pending = make([][]*state, blocks)
	m.enqueue(a.at(u.Graph.BlockOf[entry]), s)
	m.active = append(m.active, a)
	m.visit(a, u.Graph.Order(u.Graph.BlockOf[entry]))
	m.active = m.active[:len(m.active)-1]
}

func (a *activation) at(block int32) *[]*state { return &a.pending[block-a.first] }

// visit runs blocks and loops in the order given.
func (m *control) visit(a *activation, steps []flow.Step) {
	for i := range steps {
		step := &steps[i]
		s := m.arrivals(a, step.Block)
		if !step.Loop {
			m.block(a, step.Block, s)
			continue
		}
		round := func(s *state) *state {
			m.block(a, step.Block, s)
			m.visit(a, step.Body)
			return m.arrivals(a, step.Block)
		}
		// The first round also takes the runs that jump into the middle of the loop.
		m.iterate(round(s), Site{a.unit, m.Units[a.unit].Graph.Blocks[step.Block].Start}, maxRounds, round)
	}
}

// arrivals joins the states that wait at a block. It clears dead registers first, which saves building their terms.
func (m *control) arrivals(a *activation, block int32) *state {
	if waiting := *a.at(block); len(waiting) > 0 {
		live := m.Units[a.unit].Graph.Live(block)
		for _, s := range waiting {
			for r := range framePointer {
				if live>>r&1 == 0 {
					s.registers[r] = Value{}
				}
			}
		}
	}
	return m.dequeue(a.at(block))
}

// block runs a basic block, and sends the state on.
func (m *control) block(a *activation, index int32, s *state) {
	if s == nil {
		return
	}
	u := m.Units[a.unit]
	block := &u.Graph.Blocks[index]
	m.site = Site{a.unit, block.Start}
	m.oracle.Poll()
	m.steps += int(block.End - block.Start)
	if m.exhausted() {
		m.giveUp(s, a.frame, "is too large to follow to its end", "check its parts as programs of their own")
		return
	}
	s.packet = m.refineLog(s, s.packet)
	visit := len(m.Visits)
	m.Visits = append(m.Visits, Visit{Point: m.point(s)})
	for i := block.Start; i < block.End && s != nil; i++ {
		in := &u.Code.Insns[i]
		m.site = Site{a.unit, i}
		switch class, code := in.Op&abi.ClassMask, in.Op&abi.CodeMask; {
		case class != abi.ClassJMP && class != abi.ClassJMP32:
			s = m.nonJump(s, in, a.frame)
		case code == abi.Call:
			s = m.unwind(m.callInstruction(s, in, a.frame), a.frame)
		case code == abi.Exit:
			m.leave(s, a.frame)
			return
		case code != abi.JA:
			if code == abi.MayGoto {
				s = m.spendBudget(s, a.frame)
			}
			c := m.condition(s, in)
			m.use(s, c)
			v := &m.Visits[visit]
			v.Jump, v.Tests, v.Branches, v.AtJump = c.Term, c.From, true, s.path
			taken, rest := m.split(s, c.Term)
			m.enqueue(a.at(block.Next[0]), taken)
			s = rest
		}
	}
	if len(block.Next) > 0 {
		m.enqueue(a.at(block.Next[len(block.Next)-1]), s)
	}
}

// nonJump runs an instruction that is no jump.
func (m *control) nonJump(s *state, in *object.Insn, frame *callFrame) *state {
	switch class := in.Op & abi.ClassMask; {
	case class == abi.ClassALU || class == abi.ClassALU64:
		m.alu(s, in)
	case class == abi.ClassLDX:
		m.loadInstruction(s, in)
	case class != abi.ClassLD:
		m.storeInstruction(s, in)
	case in.Op&abi.ModeMask == abi.ModeIMM:
		s.registers[in.Dst] = Value{Term: m.wideLoad(in)}
	default:
		offset := Value{Term: m.word(int(in.Imm))}
		if in.Op&abi.ModeMask == abi.ModeIND {
			offset = m.combine(m.slice(m.refine(s, m.register(s, in.Src)), 0, 32), offset, m.b.Add)
		}
		loaded, outside := m.absoluteLoad(s, offset, abi.AccessSize(in.Op))
		if outside != nil {
			outside.registers[0] = Value{Term: m.number(0)}
			m.leave(outside, frame)
		}
		return loaded
	}
	return s
}

// spendBudget is the count that may_goto keeps. It runs out only after millions of rounds, which only a summary stands for.
// Then an older kernel takes this jump and every later one. A newer one cancels the run, and drops the packet.
func (m *control) spendBudget(s *state, frame *callFrame) *state {
	if m.loop == nil {
		return s
	}
	s.scalars[budgetSpent] = m.forgotten(m.loop, 1)
	s.scalars[cancelled] = m.forgotten(m.loop, 1)
	return m.unwind(s, frame)
}

// unwind takes the cancelled runs of s out of the current function, and returns the others.
func (m *control) unwind(s *state, frame *callFrame) *state {
	if s == nil || s.scalars[cancelled] == term.False {
		return s
	}
	ended, rest := m.split(s, s.scalars[cancelled])
	if ended != nil {
		verdict := abi.XDPAborted
		if m.hook == object.TC {
			verdict = abi.TCShot
		}
		ended.scalars[cancelled], ended.registers[0] = term.True, Value{Term: m.number(verdict)}
		m.leave(ended, frame)
	}
	if rest != nil {
		rest.scalars[cancelled] = term.False
	}
	return rest
}

// leave returns from a function; from the outermost one, that is the verdict.
func (m *control) leave(s *state, frame *callFrame) {
	if s.depth == 0 {
		if s.scalars[thrown] != term.False {
			s.registers[0] = m.choose(s.scalars[thrown], Value{Term: m.forgotten(m.throw, 64)}, m.register(s, 0))
		}
		s.registers[0] = m.refine(s, m.register(s, 0))
		verdict := m.slice(s.registers[0], 0, 32)
		m.use(s, verdict)
		m.emit(s, &Event{Kind: Exit, Value: verdict})
	}
	m.enqueue(&frame.returns, s)
}

// giveUp lets the rest of a function do anything.
func (m *control) giveUp(s *state, frame *callFrame, what, fix string) *Gap {
	g := m.gap(s, anything, what, fix)
	m.mayUse(s, g, s.registers[:]...)
	m.havoc(s, g)
	for depth := range s.depth {
		m.havocStack(s, g, depth, 0, abi.StackSize)
	}
	s.registers[0] = Value{Term: m.forgotten(g, 64)}
	m.leave(s, frame)
	return g
}

func (s *state) returnFromCall(result Value) {
	clear(s.registers[:6])
	s.registers[0] = result
}

// subprogram runs a function whose arguments are in place. It returns nil if no run comes back.
func (m *control) subprogram(s *state, entry Site) *state {
	saved, site, path := s.registers, m.site, s.path
	if s.depth+1 == maxFrames {
		g := m.gap(s, anything, "nests calls deeper than the kernel allows", "remove the recursion")
		m.havoc(s, g)
		s.returnFromCall(Value{Term: m.forgotten(g, 64)})
		return s
	}
	s.depth++
	clear(s.registers[6:])
	s.registers[0] = Value{}
	m.newFrame(s)
	s = m.function(s, entry.Unit, entry.Insn)
	m.site = site
	if s != nil {
		s.depth--
		result := s.registers[0]
		s.registers, s.path = saved, path // every run that calls a function comes back
		s.returnFromCall(result)
	}
	return s
}

func (m *control) exhausted() bool {
	return m.steps > maxSteps || m.b.Len()-m.firstTerm > m.MaxTerms || m.logReads > maxLogReads
}
