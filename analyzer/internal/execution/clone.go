package execution

import "yaksha/analyzer/internal/sym/exec"

// Copy is x as if it ended by sending the copy of a Clone event. If that is nil, the copy is any that g may hide.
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
