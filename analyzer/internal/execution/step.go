package execution

import (
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Member is a program or, if Stage is nil, something else that overwrites bits with any value.
type Member struct {
	Stage   *exec.Stage
	Updates []Bits
	Proceed []string // the verdicts after which the packet goes on
}

// Step is what happens to one packet: in one program, or in a chain of them.
type Step struct {
	*Space
	Hook    object.Hook
	Input   *exec.Input
	Members []*Execution
	// Before is the World that it starts in, and After the one that it leaves.
	Before, After *exec.World
	// Prev is the Step that left Before, if any did.
	Prev *Step
	// FallsThrough is true where every member lets the packet go on. Its verdict is then Otherwise.
	FallsThrough term.Term
	Otherwise    string
	// Unfinished says that the last member has not been run, so that it is only known who is reached.
	Unfinished bool
}

// Run takes a packet through members.
func (sp *Space) Run(in *exec.Input, w *exec.World, members []Member) *Step {
	b := sp.B
	step := &Step{Space: sp, Hook: in.Hook, Input: in, Before: w, After: w, FallsThrough: term.True}
	for i, member := range members {
		if i > 0 {
			in = step.Members[i-1].Machine.Output()
		}
		x := sp.execute(member, in, step.After)
		proceeds := term.Bool(member.Stage == nil)
		for _, name := range member.Proceed {
			if member.Stage != nil {
				proceeds = b.Or(proceeds, x.VerdictIs(x.Outcome.Verdict, name))
			}
		}
		x.Reached, x.Ends = step.FallsThrough, b.Not(proceeds)
		step.Members, step.After, step.FallsThrough = append(step.Members, x), x.Machine.After(x.Reached), b.And(x.Reached, proceeds)
	}
	return step
}

// Alone is the Execution of a Step that is one program and no chain, or else nil.
func (st *Step) Alone() *Execution {
	if len(st.Members) == 1 && st.Otherwise == "" && !st.Unfinished {
		return st.Members[0]
	}
	return nil
}

// Last is true of the runs in which the packet leaves as that member leaves it.
func (st *Step) Last(member int) term.Term {
	x := st.Members[member]
	if member == len(st.Members)-1 {
		return x.Reached
	}
	return st.B.And(x.Reached, x.Ends)
}
