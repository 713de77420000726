package analyzer

import (
	"context"
	"maps"
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/solve"
	"yaksha/analyzer/internal/term"
	"yaksha/analyzer/internal/wire"
)

const (
	roomyLength = 128 // holds any ordinary headers
	fullFrame   = 1514
	// wishBudget is the solver work spent on making a run ordinary in one respect.
	wishBudget = 300
)

type question struct {
	Claim
	budget int
}

// Witness finds an ordinary run that satisfies c, or nil. It does not depend on earlier questions, and is cached.
func (m *Model) Witness(ctx context.Context, c Claim, budget int) (run *Run, err error) {
	err = m.during(ctx, func() {
		var known bool
		if run, known = m.witnesses[question{c, budget}]; known {
			return
		}
		if values := m.ordinaryRun(m.b.Sure(c.must), budget); values != nil {
			run = m.describe(values)
		}
		m.witnesses[question{c, budget}] = run
	})
	return run, err
}

// Shows reports whether r, a Witness of this Model, satisfies c.
func (m *Model) Shows(r *Run, c Claim) bool {
	defer m.lock()()
	return r != nil && r.values != nil && m.solver.On(r.values).Holds(m.b.Sure(c.must))
}

// wishes lists what makes a run ordinary, the most important first.
func (m *Model) wishes() []term.Term {
	b, length := m.b, m.machine.Length
	seen, succeeds := term.True, term.True
	for _, g := range m.machine.Gaps {
		if g.Loop == nil {
			seen = b.And(seen, b.Not(b.Sure(g.Path.All)))
		}
	}
	for _, e := range m.machine.Events {
		if e.Kind == exec.Call {
			succeeds = b.And(succeeds, b.Not(e.Choice.Fail))
		}
	}
	wishes := []term.Term{b.Sure(seen), succeeds}
	if m.machine.Context == nil {
		return wishes
	}
	size := func(n int) term.Term { return b.Const(b.Width(length), uint64(n)) }
	is := func(offset, width int, value uint64) term.Term {
		return b.Is(m.packet(false).Bits(b.Const(32, uint64(offset)), 0, width), value)
	}
	const ipv4, ipv6, vlan, qinq = 0x0800, 0x86dd, 0x8100, 0x88a8
	wishes = append(wishes, b.Is(m.machine.MetaSize, 0), b.Eq(length, size(roomyLength)),
		b.Ule(length, size(fullFrame)), b.Ule(length, size(1<<16)), b.Ule(size(54), length), b.Ule(size(34), length))
	// Each round is for one more VLAN tag.
	tagged := term.True
	for at := 12; at <= 20; at += 4 {
		v4, tag := b.And(tagged, is(at, 16, ipv4)), b.Or(is(at, 16, vlan), is(at, 16, qinq))
		wishes = append(wishes,
			b.Implies(tagged, is(at, 16, ipv4)), b.Implies(tagged, b.Or(is(at, 16, ipv4), is(at, 16, ipv6))),
			b.Implies(tagged, b.Not(tag)), b.Implies(tagged, b.Not(is(at, 16, qinq))),
			b.Implies(v4, is(at+2, 8, 0x45)), b.Implies(v4, b.Or(is(at+2, 8, 0x45), is(at+2, 8, 0x46))), b.Implies(v4, is(at+8, 16, 0)))
		tagged = b.And(tagged, tag)
	}
	return wishes
}

// ordinaryRun asks a solver of its own, and grants each wish that it can.
func (m *Model) ordinaryRun(goal term.Term, budget int) *solve.Run {
	s, wishes := solve.New(m.solver.Context, m.b, m.ordinary), m.wishes()
	try := func(goals []term.Term, budget int) *solve.Run {
		run, _ := s.Search(goals, &budget)
		return run
	}
	goals := []term.Term{goal}
	run := try(append(goals, wishes...), wishBudget)
	if run != nil {
		return m.tidy(run, m.b.All(goal, wishes[0], wishes[1]))
	} else if run = try(goals, budget); run == nil {
		return nil
	}
	for i, wish := range wishes {
		if !s.On(run).Holds(wish) {
			better := try(append(goals, wish), wishBudget)
			if better == nil {
				continue
			}
			run = better
		}
		if goals = append(goals, wish); i < 2 {
			goal = m.b.And(goal, wish)
		}
	}
	return m.tidy(run, goal)
}

// variant is a run with another packet. Its map entries follow their keys.
type variant struct {
	*solve.Run
	b      *term.Builder
	base   *term.Evaluator
	packet []byte
}

func (v *variant) Leaf(e *term.Evaluator, t term.Term) uint64 {
	if v.b.Node(t).Op != term.OpSelect {
		return v.Run.Leaf(e, t)
	}
	cell := v.CellOf(e, t)
	if cell.Array == int32(exec.PacketArray) && uint64(cell.Offset) < uint64(len(v.packet)) {
		return uint64(v.packet[cell.Offset])
	}
	if _, ok := v.Cells[cell]; !ok {
		v.Cells[cell] = solve.Bits{Value: v.base.Eval(t)}
	}
	return v.Cells[cell].Value
}

// tidier makes a run more ordinary, a step at a time, for as long as it keeps a goal true.
type tidier struct {
	m           *Model
	goal        term.Term
	base, trial *term.Evaluator
	best        *variant
	fixed       []byte // the bits of best's packet that the goal may need
}

func (t *tidier) try(packet []byte, vars map[term.Term]uint64) bool {
	v := &variant{t.m.solver.Ordinary(), t.m.b, t.base, packet}
	v.Vars = maps.Clone(vars)
	v.Vars[t.m.machine.Length] = uint64(len(packet))
	if t.trial.Reset(v); !t.trial.Holds(t.goal) {
		return false
	}
	t.best = v
	return true
}

// tryFixed tries the most ordinary packet of a length that keeps some bits of the best one.
func (t *tidier) tryFixed(fixed []byte, length int) bool {
	if !t.try(wire.Tidy(t.m.table.t, t.best.packet[:length], fixed[:length], false), t.best.Vars) {
		return false
	}
	t.fixed = fixed[:length]
	return true
}

func (m *Model) tidy(run *solve.Run, goal term.Term) *solve.Run {
	t := &tidier{m: m, goal: goal, base: m.b.NewEvaluator(run), trial: m.b.NewEvaluator(run)}
	packet := make([]byte, t.base.Eval(m.machine.Length))
	t.fixed = make([]byte, len(packet))
	for i := range packet {
		cell := solve.Cell{Array: int32(exec.PacketArray), Offset: uint32(i), Width: 8}
		packet[i], t.fixed[i] = byte(run.At(cell)), byte(run.Cells[cell].Fixed)
	}
	if !t.try(packet, run.Vars) {
		return run
	}
	t.tryFixed(t.fixed, len(packet))
	t.freeFields()
	t.shorten()
	for _, v := range slices.Sorted(maps.Keys(t.best.Vars)) {
		if vars := maps.Clone(t.best.Vars); vars[v] != m.b.Var(v).Prefer && v != m.machine.Length {
			delete(vars, v)
			t.try(t.best.packet, vars)
		}
	}
	for i, value := range t.best.packet {
		t.best.Cells[solve.Cell{Array: int32(exec.PacketArray), Offset: uint32(i), Width: 8}] = solve.Bits{Value: uint64(value)}
	}
	return t.best.Run
}

// freeFields lets each field in turn have its ordinary value.
func (t *tidier) freeFields() {
	for i := 0; ; i++ {
		headers := wire.Parse(t.m.table.t, t.best.packet)
		if i >= min(len(headers), 8) {
			return
		}
		h := headers[i]
		for _, f := range h.Protocol.Fields {
			fixed := slices.Clone(t.fixed)
			for bit := 8*h.Start + f.Offset; bit < 8*h.Start+f.Offset+f.Width && bit/8 < len(fixed); bit++ {
				fixed[bit/8] &^= 0x80 >> (bit % 8)
			}
			if !slices.Equal(fixed, t.fixed) && (f.Width > 64 || f.Counts || h.Value(t.best.packet, f) != f.Default) {
				t.tryFixed(fixed, len(fixed))
			}
		}
	}
}

// shorten cuts the payload.
func (t *tidier) shorten() {
	headers := wire.Parse(t.m.table.t, t.best.packet)
	for end, extra := headers[len(headers)-1].End(), 0; end+extra < len(t.best.packet); extra = max(2*extra, 8) {
		if t.tryFixed(t.fixed, end+extra) {
			return
		}
	}
}
