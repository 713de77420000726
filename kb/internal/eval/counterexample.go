package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// Counterexample is a run that makes an assertion fail, or several that do so together.
type Counterexample struct {
	NF    *ir.NF        // the first that runs; for reaches, the member that is reached
	Chain string        // set if Run is a run of a whole chain, whose packet is the one that enters it
	Run   *analyzer.Run // of several, the first, with the maps and globals as they are before it

	Form Form
	Runs []StoryRun // each program that ran, in order; empty for one run of one NF

	// State writes its maps and globals by member. ShowsChanges says that the statement speaks of what a run leaves in them.
	State        ir.States
	ShowsChanges bool

	model *analyzer.Model
}

// Form is what the runs of a Counterexample have to do with each other.
type Form string

// The forms.
const (
	OneRun     Form = ""           // one run of one NF, or the way to a member that reaches asks about
	ChainRun   Form = "chain"      // one packet through a chain
	Sequence   Form = "sequence"   // one packet after another
	Comparison Form = "comparison" // one packet through each side of a differs
)

// StoryRun is the run of one program in a Counterexample that has several.
type StoryRun struct {
	Run   *analyzer.Run
	NF    *ir.NF
	Chain string // the chain as whose member it runs, if any
	// Packet numbers the packets of a sequence, or the sides of a comparison, from 1.
	Packet int
	// Step is the step of the sequence as it is written, from 1. It is 0 for a run that `later` lets come in between.
	Step int
}

// Confirm repeats the runs in the running kernel.
func (c *Counterexample) Confirm() analyzer.Confirmation {
	return c.model.Confirm(c.Run)
}

// Packets lists the packets that are sent, in order.
func (c *Counterexample) Packets() [][]byte {
	packets := [][]byte{c.Run.Packet}
	for i := 1; c.Form == Sequence && i < len(c.Runs); i++ {
		if c.Runs[i].Packet != c.Runs[i-1].Packet {
			packets = append(packets, c.Runs[i].Run.Packet)
		}
	}
	return packets
}

func (e *engine) counterexample(p proof, run *analyzer.Run) *Counterexample {
	c := &Counterexample{NF: p.nf, Run: run, model: p.model}
	steps, between := []*ir.NF{p.nf}, []*ir.NF(nil)
	switch scope := e.storyRuns[p.model]; {
	case scope != nil:
		between = scope.story.between
		c.Form, steps = Sequence, scope.story.nfs()
		if scope.story.compared {
			c.Form = Comparison
		}
	case p.chain != nil:
		steps[0] = p.chain.Whole
	case p.nf.Chain != nil:
		c.Form = ChainRun
	}
	packet := 0
	for i, part := range run.Runs {
		if i == 0 || part.Step < 0 || part.Step != run.Runs[i-1].Step {
			packet++
		}
		told := StoryRun{Run: part, Packet: packet, Step: part.Step + 1}
		if part.Step < 0 {
			told.NF = between[part.Member]
		} else {
			told.NF, told.Chain = steps[part.Step].Members()[part.Member], chainName(steps[part.Step])
		}
		c.Runs = append(c.Runs, told)
	}
	c.Chain = chainName(steps[0])
	if c.Form != OneRun {
		c.NF = steps[0].Members()[0]
	}
	return c
}

func chainName(n *ir.NF) string {
	if n.Chain == nil {
		return ""
	}
	return n.Name
}

// exitOf says which member of n ended its part in a witness, and how. It is nil if no program did.
func (e *engine) exitOf(n *ir.NF, m *analyzer.Model, witness *analyzer.Run) (member *ir.NF, run *analyzer.Run) {
	if len(witness.Runs) == 0 {
		return n, witness
	}
	step := 0
	if scope := e.storyRuns[m]; scope != nil {
		step = slices.Index(scope.story.runs, scope)
	}
	for _, part := range witness.Runs {
		if part.Step == step {
			member, run = n.Members()[part.Member], part
		}
	}
	return member, run
}
