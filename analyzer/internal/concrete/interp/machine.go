package interp

import (
	"context"
	"errors"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// Limits of one run.
const (
	maxInstructions = 1 << 22
	maxSteps        = 1 << 18
	maxFrames       = 8
)

// ErrTooLong is a run that passes one of those limits.
var ErrTooLong = errors.New("the run is too long to follow")

// machine executes instructions and calls. What they act on is in its kernel.
type machine struct {
	kernel
	ctx context.Context

	depth  int      // of calls
	stacks []uint64 // the frame pointer of each depth

	instructions, calls, tailCalls int
}

// frame holds the registers of one function call.
type frame struct {
	reg     [11]uint64
	defined uint16 // a bit for each register that has a value
}

func (m *machine) get(f *frame, r uint8) uint64 {
	if f.defined&(1<<r) == 0 {
		m.fail("r%d has no value", r)
	}
	return f.reg[r]
}

func (m *machine) set(f *frame, r uint8, v uint64) {
	if r == 10 {
		m.fail("r10 is read-only")
	}
	f.reg[r] = v
	f.defined |= 1 << r
}

// argumentRegisters are the bits of r1 to r5.
const argumentRegisters = 0b111110

// returned gives a frame the result of a call, which leaves nothing in r1 to r5.
func (f *frame) returned(r0 uint64) {
	f.reg[0] = r0
	f.defined = f.defined&^argumentRegisters | 1
}

func arguments(values ...uint64) frame {
	var f frame
	copy(f.reg[1:], values)
	f.defined = 1<<(len(values)+1) - 2
	return f
}

// runProgram runs p from its entry, at the current depth.
func (m *machine) runProgram(p *object.Program) uint64 {
	code, err := p.Code()
	if err != nil {
		panic(fault{err})
	}
	m.program, m.code = p, code
	return m.execute(0, arguments(contextAddress))
}

// invoke calls the function at entry and comes back to the current instruction.
func (m *machine) invoke(entry int, f frame) uint64 {
	// A program behind a tail call may have as many frames again.
	if m.depth+1 >= maxFrames*(m.tailCalls+1) {
		m.fail("more than %d calls are nested", maxFrames)
	}
	program, code, pc := m.program, m.code, m.pc
	m.depth++
	r0 := m.execute(entry, f)
	m.depth--
	m.program, m.code, m.pc = program, code, pc
	return r0
}

// execute runs one function to its exit.
func (m *machine) execute(entry int, f frame) uint64 {
	if m.depth == len(m.stacks) {
		m.stacks = append(m.stacks, m.allocate(region{kind: plainMemory, data: make([]byte, abi.StackSize), set: make([]bool, abi.StackSize)})+abi.StackSize)
	}
	stack, _ := m.resolve(m.stacks[m.depth])
	clear(stack.set)
	f.reg[10] = m.stacks[m.depth]
	f.defined |= 1 << 10
	for next := entry; ; {
		m.pc = next
		next++
		m.tick()
		ins := &m.code.Insns[m.pc]
		switch class := ins.Op & abi.ClassMask; {
		case class == abi.ClassALU || class == abi.ClassALU64:
			m.alu(&f, ins)
		case class == abi.ClassLDX:
			m.load(&f, ins)
		case class == abi.ClassST || class == abi.ClassSTX:
			m.store(&f, ins)
		case ins.Op == abi.OpWideLoad:
			m.set(&f, ins.Dst, m.wideValue(ins))
		case class == abi.ClassLD:
			if !m.legacyLoad(&f, ins) {
				return 0
			}
		case ins.Op == abi.OpExit && m.depth > 0:
			return f.reg[0] // a subprogram may return nothing
		case ins.Op == abi.OpExit:
			return m.get(&f, 0)
		case ins.Op == abi.OpCall:
			if target := m.call(&f, ins); target != nil {
				// The target takes over this frame, so behind a subprogram it returns to that one's caller.
				return m.runProgram(target)
			}
		case m.jumps(&f, ins):
			next = int(ins.Target)
		}
	}
}

func (m *machine) tick() {
	m.instructions++
	if m.instructions%4096 != 1 {
		return
	}
	if err := m.ctx.Err(); err != nil {
		panic(fault{err})
	}
	if m.instructions > maxInstructions {
		m.fail("%w: it takes more than %d instructions", ErrTooLong, maxInstructions)
	}
}

func (m *machine) wideValue(ins *object.Insn) uint64 {
	switch ins.Ref {
	case object.RefMap:
		return m.storeOf(ins.Map).address
	case object.RefMapValue:
		return m.valueAddress(m.storeOf(ins.Map).find(make([]byte, 4))) + uint64(ins.Imm)
	case object.RefFunc:
		return m.allocate(region{kind: function, code: m.code, entry: int(ins.Target)})
	case object.RefExtern, object.RefKfunc:
		return m.in.Externs[ins.Symbol]
	default:
		return uint64(ins.Imm)
	}
}
