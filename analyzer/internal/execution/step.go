package execution

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Member is a program or, if Stage is nil, something else that overwrites bits with any value.
type Member struct {
	Stage   *exec.Stage
	Name    string // of one that has no Stage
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
	// Twin is the Step that this one is compared with, if it is the second of two.
	Twin *Step
	// Between says that it is none of a sequence's own steps, but one of the runs that may come between them.
	Between bool
	Program int // which of the programs that may run there it is
	// Time is the first reading that the run gets, or would get, from a clock. Clocks is how it leaves them.
	Time   term.Term
	Clocks exec.Clocks
	// FallsThrough is true where every member lets the packet go on. Its verdict is then Otherwise.
	FallsThrough term.Term
	Otherwise    string
	// Unfinished says that the last member has not been run, so that it is only known who is reached.
	Unfinished bool

	assumed *claim.Claim
}

// Run takes a packet through members.
func (sp *Space) Run(in *exec.Input, w *exec.World, members []Member) *Step {
	return sp.RunWhere(term.True, in, w, members)
}

// RunWhere is Run for a packet that arrives only where happens is true.
func (sp *Space) RunWhere(happens term.Term, in *exec.Input, w *exec.World, members []Member) *Step {
	b := sp.B
	setLink(in, members)
	step := &Step{Space: sp, Hook: in.Hook, Input: in, Before: w, After: w, FallsThrough: happens}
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
	step.readClocks()
	return step
}

func (st *Step) readClocks() {
	var clock string
	for _, x := range slices.Backward(st.Members) {
		if len(x.Machine.Readings) > 0 {
			clock = x.Machine.Readings[0].Clock
		}
	}
	last := st.Members[len(st.Members)-1].Machine
	st.Time, st.Clocks = last.IdleReading(clock), last.Clocks()
	for _, x := range slices.Backward(st.Members) {
		for _, r := range slices.Backward(x.Machine.Readings) {
			path, value := r.Path.All, r.Value
			if r.Loop != nil {
				path, value = r.Loop.Path.All, x.Machine.Forgotten(r.Loop, 64)
			}
			st.Time = st.B.Ite(st.B.And(x.Reached, path), value, st.Time)
		}
	}
}

// Alone is the Execution of a Step that is one program and no chain, or else nil.
func (st *Step) Alone() *Execution {
	if len(st.Members) == 1 && st.Otherwise == "" && !st.Unfinished {
		return st.Members[0]
	}
	return nil
}

// Leaving chooses of(x) for the member x that is the last to see the packet.
func (st *Step) Leaving(of func(*Execution) term.Term) term.Term {
	last := len(st.Members) - 1
	t := of(st.Members[last])
	for _, x := range slices.Backward(st.Members[:last]) {
		t = st.B.Ite(x.Ends, of(x), t)
	}
	return t
}

// finalVerdict chooses of(x, r0) for the member and the verdict that end the run. If every member lets the packet go
// on, r0 is the verdict Otherwise.
func (st *Step) finalVerdict(of func(x *Execution, r0 term.Term) term.Term) term.Term {
	return st.Leaving(func(x *Execution) term.Term {
		otherwise := of(x, x.VerdictValue(st.Otherwise))
		if x.Stage == nil {
			return otherwise
		}
		return st.B.Ite(x.Ends, of(x, x.Outcome.Verdict), otherwise)
	})
}

// Verdict is the value that ends the run. On XDP, one above the last verdict counts as XDP_ABORTED.
func (st *Step) Verdict() term.Term {
	return st.finalVerdict(func(x *Execution, r0 term.Term) term.Term {
		if st.Hook != object.XDP {
			return r0
		}
		return st.B.Ite(x.Acts(r0, "aborts"), st.B.Const(32, 0), r0)
	})
}

// Forwards is true of the runs whose verdict passes the packet or sends it on.
func (st *Step) Forwards() term.Term {
	return st.finalVerdict(func(x *Execution, r0 term.Term) term.Term { return x.Acts(r0, "forwards") })
}
