package analyzer

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/solve"
	"yaksha/analyzer/internal/term"
	"yaksha/analyzer/internal/wire"
)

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
