package execution

import (
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/sym/valid"
	"yaksha/analyzer/internal/table"
)

// Space holds the terms, the solver and the Executions that one question can speak of together.
type Space struct {
	*claim.Space
	Guards *guard.Tree
	Schema *schema.Table
	Table  *table.Table
	Passes *exec.Space

	executions []*Execution
	sideQueries
}

// NewSpace makes a Space for about that many instructions.
func NewSpace(t *schema.Table, instructions int) *Space {
	const termsPerInstruction = 3
	sp := &Space{Schema: t, Table: schema.Definitions(t)}
	sp.answers = map[term.Term]Settlement{}
	sp.Space = claim.NewSpace(256+termsPerInstruction*instructions, sp)
	sp.Guards = guard.NewTree(sp.B)
	sp.Passes = exec.NewSpace(sp.B, sp.Guards, sp.Table, sp.Solver)
	sp.Passes.Theory.Solver = sp.NewSolver
	sp.Solver.Use(sp.Passes.Theory)
	return sp
}

// Ordinary is what a run finds in memory unless its question needs something else.
func (sp *Space) Ordinary(array int32) []byte {
	if array < 0 {
		return nil
	}
	switch a := &sp.Passes.Arrays[array]; a.Kind {
	case exec.PacketArray:
		return schema.OrdinaryPacket(sp.Schema)
	case exec.MapArray:
		return a.Map.Data
	default:
		return nil
	}
}

// Doubt explains why the terms are unknown on a run: by the gap behind a forgotten value that one of them depends on,
// or else by the first gap that the run reaches.
func (sp *Space) Doubt(run *term.Evaluator, terms ...term.Term) *claim.Doubt {
	for _, t := range terms {
		if lost := run.Doubt(t); lost != term.False {
			return sp.DoubtOf(sp.Passes.GapOf(lost))
		}
	}
	for _, x := range sp.executions {
		for _, g := range x.Machine.Gaps {
			if run.Holds(x.Reached) && run.Holds(g.Path.All) {
				return sp.DoubtOf(g)
			}
		}
	}
	return &claim.Doubt{What: "it depends on a value that the analyzer lost track of"}
}

// Execution is what one member of a Step does.
type Execution struct {
	*Space
	Hook    object.Hook
	Table   *table.Table // the Space's, or that without a link header
	Stage   *exec.Stage  // nil if it is not eBPF
	Machine *exec.Machine
	Outcome *exec.Outcome
	Tracer  *origin.Tracer
	// Reached is true of the runs that get to it, and Ends of those among them that its verdict ends.
	Reached, Ends term.Term

	routes   [2]*place.Routes         // as the packet arrives, and as it leaves
	copies   map[any]*Execution       // by Clone event or Gap
	uses     map[term.Term]Settlement // see SettleUse; nil until they are needed
	receipts map[receipt]*valid.Packet
}

// execute runs one member.
func (sp *Space) execute(member Member, in *exec.Input, w *exec.World) *Execution {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case exec.Error:
			panic(claim.Abort(r))
		default:
			panic(r)
		}
	}()
	sp.Passes.MaxTerms = sp.TermsPerPass()
	x := &Execution{Space: sp, Hook: in.Hook, Stage: member.Stage, Machine: sp.Passes.New(in, w), Reached: term.True}
	x.Table = sp.Table
	if in.NoLink {
		x.Table = sp.Table.WithoutLink()
	}
	x.Tracer = origin.NewTracer(sp.B, &x.Machine.Pass)
	if member.Stage == nil {
		x.Machine.External = member.Name
		for _, bits := range member.Updates {
			x.havoc(bits)
		}
		x.Outcome = x.Machine.Outcome()
	} else {
		x.Outcome = x.Machine.Run(member.Stage)
	}
	sp.executions, sp.Size = append(sp.executions, x), sp.Size+len(x.Machine.Visits)
	return x
}
