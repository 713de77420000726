// Package analyzer turns one program of an eBPF object into a Model, and answers questions about its runs.
//
// Open an object, Analyze a program, get Claims from Facts and Meets, join them with And, Or and Not, and Ask whether
// some run satisfies the result. False is a proof; for True, Witness gives the run. A Scenario holds several Models
// whose Claims can be joined: the packets of a sequence, or two versions side by side.
//
// This package is a facade. docs/analyzer.md explains the packages behind it.
package analyzer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/sym/exec"
)

// Config says which program to analyze, and what its loader fixes.
type Config struct {
	Program int                  // index into Object.Programs
	Hook    string               // "xdp" or "tc"; empty for the program's own
	Set     map[string][]byte    // a global's bytes, of its exact size
	SetBits map[string]SomeBits  // some bits of the globals that are not in Set
	Maps    map[string]*Contents // what maps start with; the others may hold anything
	Tails   []Tail
	NoLink  bool         // the device has no Ethernet header, so that packets start at IP
	Assume  []Assumption // only runs that meet all of these count
	Table   *Table       // nil for the built-in one
	// MemoryLimit is about how many bytes the analysis may take; what would take more is unknown. Zero is DefaultMemoryLimit.
	MemoryLimit int64
}

// Assumption is a Test that a run must pass to count.
type Assumption = cond.Assumption

// DefaultMemoryLimit is in bytes. Memory is counted in work, so a limit has the same effect on every machine.
const DefaultMemoryLimit = claim.DefaultMemoryLimit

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
	scenario *Scenario
	step     *execution.Step
	facts    *facts.Catalogue
	scope    *cond.Scope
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
	s := newScenario(c.Table, len(code.Insns))
	s.space.MemoryLimit = cmp.Or(c.MemoryLimit, DefaultMemoryLimit)
	return s.only(ctx, hook, []execution.Member{{Stage: stage}})
}

func (o *Object) stage(program *object.Program, hook object.Hook, c Config) (*exec.Stage, error) {
	stage := &exec.Stage{Object: o.elf, Program: program, Set: c.Set, Tails: map[*object.Map]*exec.Slots{}}
	stage.SetBits, stage.Given = c.SetBits, map[*object.Map]*exec.Given{}
	stage.NoLink = c.NoLink
	if len(c.Assume) > 0 {
		stage.Assumes = cond.Assumptions(c.Assume)
	}
	for name, given := range c.Maps {
		spec := o.mapNamed(name)
		if spec == nil || spec.KeySize != given.Table.Map.KeySize || spec.ValueSize != given.Table.Map.ValueSize {
			return nil, fmt.Errorf("the object has no map %q that those contents fit", name)
		}
		stage.Given[spec] = given
	}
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
		slots.Any, slots.None = slots.Any || tail.Any, slots.None || tail.None
		if !tail.Any && !tail.None {
			slots.Fixed[tail.Slot] = o.elf.Programs[tail.Program]
		}
	}
	return stage, nil
}

// Hook is "xdp", "tc" or "other". A Model of "other" has only map and helper facts.
func (m *Model) Hook() string { return string(m.step.Hook) }

// Dump prints the terms and events of the Model's programs, for someone who debugs the analyzer. Its form is no promise.
func (m *Model) Dump(w io.Writer) {
	defer m.step.Lock()()
	for _, x := range m.step.Members {
		x.Dump(w)
	}
}
