package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
)

const portWidth = 32

// number is an operand in two halves of 64 bits, on the runs on which it is present.
type number struct {
	hi, lo  term.Term
	present Claim
}

// Meets is the Claim that a run meets c.
func (m *Model) Meets(c Condition) Claim {
	defer m.lock()()
	return m.meets(c)
}

// Ports is the number of ways in which a run may send the packet somewhere. A run that clones it takes several.
func (m *Model) Ports() int {
	defer m.lock()()
	return len(m.ports())
}

// ports lists the places that a run may send the packet to.
func (m *Model) ports() []number {
	b, out := m.b, m.outcome
	if out == nil || m.machine.Context == nil {
		return []number{m.narrow(term.False, Claim{})}
	}
	m.allot(Pattern{})
	port, sent := b.Resize(out.Port, 64), b.And(out.HasPort, m.acts(out.Verdict, "redirects"))
	if m.hook == object.XDP {
		ingress, _ := m.table.Field("xdp_md.ingress_ifindex")
		back := m.acts(out.Verdict, "tx")
		port, sent = b.Ite(back, m.contextField(ingress, false).lo, port), b.Or(back, sent)
	}
	ports := []number{m.narrow(port, certain(sent))}
	for _, e := range m.machine.Events {
		if e.Kind == exec.Clone && e.Loop == nil {
			ports = append(ports, m.narrow(e.Value.Term, m.happens(e.Point, term.True)))
		} else if e.Kind == exec.Clone {
			ports = append(ports, m.narrow(m.machine.Forgotten(e.Loop, portWidth), m.happens(e.Point, term.True)))
		}
	}
	for _, g := range m.machine.Gaps {
		if g.Reach&exec.CallsHelpers != 0 && m.hook == object.TC {
			ports = append(ports, m.narrow(m.machine.Forgotten(g, portWidth), m.mayHappen(g.Point, term.True, m.doubtOf(g))))
		}
	}
	return ports
}

func (m *Model) narrow(t term.Term, present Claim) number {
	return number{m.b.Const(64, 0), m.b.Resize(t, 64), present}
}

func (m *Model) meets(c Condition) Claim {
	b, left, width := m.b, m.operand(c.Left), c.Left.Field.Width()
	if c.Left.Port > 0 {
		width = portWidth
	}
	if c.Op == Present || width == 0 {
		return left.present
	}
	right, present := m.narrow(term.False, Claim{}), left.present
	for _, o := range c.Right {
		next := m.operand(o)
		// Only arithmetic wraps: a wider field on its own is compared whole.
		if present = m.and(present, next.present); len(c.Right) == 1 && !o.Negate {
			right = next
		} else {
			right = m.slice(m.plus(right, next, o.Negate, width), 0, width)
		}
	}
	var holds term.Term
	switch c.Op {
	case Equal, NotEqual:
		left, right = m.slice(left, c.IgnoreLow, 128), m.slice(right, c.IgnoreLow, 128)
		holds = b.Xor(b.And(b.Eq(left.hi, right.hi), b.Eq(left.lo, right.lo)), term.Bool(c.Op == NotEqual))
	case Less, GreaterOrEqual:
		holds = b.Xor(m.less(left, right), term.Bool(c.Op == GreaterOrEqual))
	default:
		holds = b.Xor(m.less(right, left), term.Bool(c.Op == LessOrEqual))
	}
	return m.and(present, certain(holds))
}

// slice clears the bits outside lo up to hi.
func (m *Model) slice(n number, lo, hi int) number {
	mask := ones(hi).and(ones(128).shifted(lo))
	return number{hi: m.b.And(n.hi, m.b.Const(64, mask.Hi)), lo: m.b.And(n.lo, m.b.Const(64, mask.Lo))}
}

func (m *Model) less(x, y number) term.Term {
	return m.b.Or(m.b.Ult(x.hi, y.hi), m.b.And(m.b.Eq(x.hi, y.hi), m.b.Ult(x.lo, y.lo)))
}

// plus is right in its low width bits.
func (m *Model) plus(x, y number, negate bool, width int) number {
	b, op := m.b, term.OpAdd
	if negate {
		op = term.OpSub
	}
	if width <= 64 {
		return m.narrow(b.Binary(op, b.Extract(x.lo, 0, width), b.Extract(y.lo, 0, width)), Claim{})
	}
	lo := b.Binary(op, x.lo, y.lo)
	carry := b.Ult(lo, x.lo)
	if negate {
		carry = b.Ult(x.lo, y.lo)
	}
	return number{hi: b.Binary(op, b.Binary(op, x.hi, y.hi), b.Resize(carry, 64)), lo: lo}
}

func (m *Model) operand(o Operand) number {
	b, f := m.b, o.Field
	switch {
	case o.Port > 0:
		return m.ports()[o.Port-1]
	case f == Field{}:
		return number{b.Const(64, o.Value.Hi), b.Const(64, o.Value.Lo), certain(term.True)}
	case m.machine.Context == nil:
		return m.narrow(term.False, Claim{})
	case o.Out && m.outcome == nil:
		return m.narrow(term.False, m.unknownWhere(term.True, &Doubt{What: "a chain has no one packet that leaves", Fix: "ask about one NF"}))
	case f.Hook() != "":
		return m.contextField(f, o.Out)
	}
	routes := m.packet(o.Out)
	if f.header == nil || f.field != nil && f.field == f.header.Options {
		at, _ := m.stretch(routes, f)
		return m.narrow(term.False, certain(at.Cond))
	}
	h := routes.Header(f.header, f.inner)
	switch width := f.Width(); {
	case width == 0:
		return m.narrow(term.False, certain(h.Cond))
	case width <= 64:
		return m.narrow(routes.Bits(h.Start, f.field.Offset, width), certain(h.Cond))
	default:
		hi, lo := routes.Bits(h.Start, f.field.Offset, width-64), routes.Bits(h.Start, f.field.Offset+width-64, 64)
		return number{b.Resize(hi, 64), lo, certain(h.Cond)}
	}
}

func (m *Model) contextField(f Field, out bool) number {
	if f.Hook() != m.Hook() {
		return m.narrow(term.False, Claim{})
	}
	i, values := slices.Index(m.machine.Context.Fields, f.field), m.machine.Arrival
	if out {
		values = m.outcome.Context
	}
	switch {
	case f.Width() == 0:
		return m.narrow(term.False, certain(term.True))
	case i < 0 || values[i] == term.False:
		// No program of this hook can load it, so it may be anything.
		half := func(name string) term.Term { return m.b.NamedVar(f.Name()+name, term.Var{Width: 64}) }
		return m.slice(number{hi: half("hi"), lo: half("lo")}, 0, f.Width()).with(certain(term.True))
	case swappedBits(f.field) > 0:
		return m.narrow(m.b.Swap(m.b.Extract(values[i], 0, swappedBits(f.field))), certain(term.True))
	}
	return m.narrow(values[i], certain(term.True))
}

func (n number) with(present Claim) number { return number{n.hi, n.lo, present} }

// packet takes apart the packet as it arrives, or as it leaves.
func (m *Model) packet(out bool) *place.Routes {
	which, frame := 0, m.machine.Arriving()
	if out && m.outcome.Frame != frame {
		which, frame = 1, m.outcome.Frame
	}
	if m.routes[which] == nil {
		m.routes[which] = m.routesOf(frame)
	}
	return m.routes[which]
}

func (m *Model) routesOf(frame exec.Frame) *place.Routes {
	b := m.b
	view := place.NewView(b, func(offset term.Term) term.Term {
		return m.machine.Byte(frame, b.Offset(b.Add(b.Offset(frame.Head), offset)))
	})
	return place.NewRoutes(m.table.t, view, b.Offset(b.Sub(frame.Tail, frame.Head)))
}
