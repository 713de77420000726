package execution

import "yaksha/analyzer/internal/sym/exec"

// Copy is a view of x whose outgoing packet is the copy that a Clone event sends. If clone is nil, it is an arbitrary
// packet that the code behind the gap g may send.
func (x *Execution) Copy(clone *exec.Event, g *exec.Gap) *Execution {
	var key any = g
	if clone != nil {
		key = clone
	}
	if c := x.copies[key]; c != nil {
		return c
	}
	c := *x
	c.copies, c.routes[1] = nil, nil
	if clone != nil {
		c.Outcome = &exec.Outcome{Frame: clone.Frame, Context: clone.Context, Port: clone.Value.Term}
	} else {
		c.Outcome = x.Machine.ForgottenOutcome(g)
	}
	if x.copies == nil {
		x.copies = map[any]*Execution{}
	}
	x.copies[key] = &c
	return &c
}
