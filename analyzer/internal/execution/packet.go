package execution

import (
	"errors"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/table"
)

// Packet takes apart the packet as it arrives, or as it leaves.
func (x *Execution) Packet(out bool) *place.Routes {
	which, frame := 0, x.Machine.Arriving()
	if out && x.Outcome.Frame != frame {
		which, frame = 1, x.Outcome.Frame
	}
	if x.routes[which] == nil {
		x.routes[which] = x.RoutesOf(frame)
	}
	return x.routes[which]
}

// RoutesOf takes apart the packet at some point.
func (x *Execution) RoutesOf(frame exec.Frame) *place.Routes {
	b := x.B
	view := place.NewView(b, func(offset term.Term) term.Term {
		return x.Machine.Byte(frame, b.Offset(b.Add(b.Offset(frame.Head), offset)))
	})
	return place.NewRoutes(x.Table, view, frame)
}

// Stretch finds the payload, or a header's options.
func (x *Execution) Stretch(routes *place.Routes, f schema.Field) (at place.Found, size term.Term) {
	if f.Header() == nil {
		return routes.Payload()
	}
	return routes.Options(f.Header(), f.Inner())
}

// Carries is true where the packet has a field, as it arrives or as it leaves.
func (x *Execution) Carries(f schema.Field, out bool) term.Term {
	routes := x.Packet(out)
	if f.Quoted() {
		routes = routes.Quoted()
	}
	if f.Header() == nil || f.Def() != nil && f.Def() == f.Header().Options {
		at, _ := x.Stretch(routes, f)
		return at.Cond
	}
	return routes.Header(f.Header(), f.Inner()).Cond
}

// Framing is the table by which to take apart the bytes of a frame, as they are on a run.
func (x *Execution) Framing(run *term.Evaluator, frame exec.Frame) *table.Table {
	if !x.Table.NoLink {
		return x.Table
	}
	for _, h := range place.FirstHeaders(x.Table, x.RoutesOf(frame).View, frame) {
		if run.Holds(h.Cond) {
			return x.Table.StartingWith(h.Protocol)
		}
	}
	return x.Table.StartingWith(nil)
}

// setLink tells a packet whether it has a link header. All the programs that it goes through must agree on that.
func setLink(in *exec.Input, members []Member) {
	for _, m := range members {
		if m.Stage != nil && !in.SetLink(m.Stage.NoLink) {
			panic(claim.Abort{Err: errors.New("the NFs get the same packet, but only some have `link none`; add it to all, or to none")})
		}
	}
}
