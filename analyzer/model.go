// Package analyzer turns one program of an eBPF object into a Model, and answers questions about its runs.
package analyzer

import (
	"context"
	"fmt"
	"maps"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
	"yaksha/analyzer/internal/sym/place"
)

// Config says which program to analyze, and what its loader fixes.
type Config struct {
	Program int               // index into Object.Programs
	Hook    string            // "xdp" or "tc"; empty for the program's own
	Set     map[string][]byte // a global's bytes, of its exact size
	Tails   []Tail
	Table   *Table // nil for the built-in one
}

// Tail fills tail-call slots of the prog_array Map.
type Tail struct {
	Map     string
	Slot    uint32
	Program int  // index into Object.Programs
	Any     bool // every other slot holds any program of the object with this hook, or none
	None    bool // every other slot is empty
}

// Model is what one program does. Its answers never change, and it is safe for concurrent use.
// A method that takes a context returns its error once it is cancelled, and leaves the Model usable.
type Model struct {
	hook    object.Hook
	table   *Table
	members []member // one, but for a chain
	machine *exec.Machine
	outcome *exec.Outcome // nil for a chain
	blocks  []int         // by unit: the number of its first basic block

	// turn is held for any use of what follows.
	turn   chan struct{}
	b      *term.Builder
	guards *guard.Tree
	solver *solve.Solver
	tracer *origin.Tracer
	namer  *place.Namer
	routes [2]*place.Routes // as the packet arrives, and as it leaves
	claims
	accesses
	pruning
	matches   map[patternKey]*Matches
	witnesses map[question]*Run
}

// member is a program of a Model, with the runs that reach it and how they enter and leave.
type member struct {
	stage   *exec.Stage // nil if it is not eBPF
	reached term.Term
	frame   exec.Frame
	context []term.Term
	outcome *exec.Outcome
}

func newModel(ctx context.Context, hook object.Hook, t *Table, instructions int) *Model {
	const termsPerInstruction = 3
	if t == nil {
		t = Builtin()
	}
	m := &Model{
		hook: hook, table: t, turn: make(chan struct{}, 1), b: term.NewBuilder(256 + termsPerInstruction*instructions),
		claims: newClaims(), pruning: pruning{settled: map[term.Term]settlement{}},
		matches: map[patternKey]*Matches{}, witnesses: map[question]*Run{},
	}
	m.guards = guard.NewTree(m.b)
	m.solver = solve.New(ctx, m.b, m.ordinary)
	m.machine = exec.New(m.b, m.guards, t.t, hook, m.solver)
	m.tracer = origin.NewTracer(m.b, &m.machine.Pass)
	return m
}

// Analyze makes the pass over a program. It asks the solver next to nothing.
func (o *Object) Analyze(ctx context.Context, c Config) (*Model, error) {
	if c.Program < 0 || c.Program >= len(o.Programs) {
		return nil, fmt.Errorf("the object has no program number %d", c.Program)
	}
	program := o.elf.Programs[c.Program]
	code, err := program.Code()
	if err != nil {
		return nil, err
	}
	hook := object.Hook(c.Hook)
	if hook == object.Unknown {
		hook = program.Hook
	}
	if hook == object.Unknown {
		return nil, fmt.Errorf("the hook of %s cannot be told; name it, as xdp or tc", program.Name)
	}
	stage, err := o.stage(program, hook, c)
	if err != nil {
		return nil, err
	}
	m := newModel(ctx, hook, c.Table, len(code.Insns))
	if err := m.during(ctx, func() { m.outcome = m.run(stage) }); err != nil {
		return nil, err
	}
	return m, nil
}

func (o *Object) stage(program *object.Program, hook object.Hook, c Config) (*exec.Stage, error) {
	stage := &exec.Stage{Object: o.elf, Program: program, Set: c.Set, Tails: map[*object.Map]*exec.Slots{}}
	for _, p := range o.elf.Programs {
		if p.Hook == hook || p.Hook == object.Unknown || p == program || p.Inferred && p.Hook == program.Hook {
			stage.Candidates = append(stage.Candidates, p)
		}
	}
	for _, tail := range c.Tails {
		array := o.mapNamed(tail.Map)
		if array == nil || tail.Program < 0 || tail.Program >= len(o.Programs) {
			return nil, fmt.Errorf("the object has no map %q, or no such program to put in it", tail.Map)
		}
		slots := stage.Tails[array]
		if slots == nil {
			slots = &exec.Slots{Fixed: map[uint32]*object.Program{}}
			maps.Copy(slots.Fixed, array.Slots)
			stage.Tails[array] = slots
		}
		if slots.Any, slots.None = slots.Any || tail.Any, slots.None || tail.None; !tail.Any && !tail.None {
			slots.Fixed[tail.Slot] = o.elf.Programs[tail.Program]
		}
	}
	return stage, nil
}

// run adds a program to the Model.
func (m *Model) run(stage *exec.Stage) *exec.Outcome {
	own := *stage // the pass adds to its tables, and a chain runs a stage again
	own.Tails = maps.Clone(stage.Tails)
	next := member{stage: stage, reached: m.machine.Reached(), frame: m.machine.Frame(), context: m.machine.Members()}
	next.outcome = m.machine.Run(&own)
	m.members = append(m.members, next)
	m.numberBlocks()
	return next.outcome
}

// during does work as the Model's only user.
func (m *Model) during(ctx context.Context, work func()) (err error) {
	select {
	case m.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() {
		m.solver.Context = context.Background()
		<-m.turn
		switch r := recover().(type) {
		case nil:
		case solve.Cancelled:
			err = r.Err
		case exec.Error:
			err = r.Err
		default:
			panic(r)
		}
	}()
	m.solver.Context = ctx
	work()
	return nil
}

// lock is for work that cannot be cancelled: `defer m.lock()()`.
func (m *Model) lock() (unlock func()) {
	m.turn <- struct{}{}
	return func() { <-m.turn }
}

// Hook is "xdp", "tc" or "other". A Model of "other" has only map and helper facts.
func (m *Model) Hook() string { return string(m.hook) }

// ordinary is what a run finds in memory unless its question needs something else.
func (m *Model) ordinary(array int32, offset uint32) uint8 {
	var bytes []byte
	if array == int32(exec.PacketArray) {
		bytes = m.table.ordinaryPacket()
	} else if array > 0 && m.machine.Arrays[array].Kind == exec.MapArray {
		bytes = m.machine.Arrays[array].Map.Data
	}
	if uint64(offset) < uint64(len(bytes)) {
		return bytes[offset]
	}
	return 0
}
