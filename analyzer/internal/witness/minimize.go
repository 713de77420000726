package witness

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

func (a arrival) packetCell(offset int) solve.Cell {
	return solve.Cell{Array: a.Machine.PacketArray, Offset: uint32(offset), Width: 8}
}

// packetOf is the first bytes of a run's arriving packet, and the bits of them that its goal may need.
func (a arrival) packetOf(run *solve.Run, length int) (packet, fixed []byte) {
	packet, fixed = make([]byte, length), make([]byte, length)
	solve.InRanges{Run: run}.Fill(packet, a.Machine.PacketArray, 0)
	for cell, bits := range run.Cells {
		if cell == a.packetCell(int(cell.Offset)) && int(cell.Offset) < length {
			fixed[cell.Offset] = byte(bits.Fixed)
		}
	}
	return packet, fixed
}

// setPacket gives a run its arriving packet. It leaves out the bytes that are right already, which is most of a long one.
func (a arrival) setPacket(run *solve.Run, packet []byte) {
	before, _ := a.packetOf(run, len(packet))
	for i, value := range packet {
		if before[i] != value {
			run.Cells[a.packetCell(i)] = solve.Bits{Value: uint64(value)}
		}
	}
}

// variant is a candidate of the minimizer: the run before, with another packet. If that changes the key of a lookup,
// the entry that it found moves to the new key.
type variant struct {
	*solve.Run
	b        *term.Builder
	base     *term.Evaluator
	before   *solve.Run
	array    int32
	packet   []byte
	governed bool // it has cells that a theory computes
}

func (v *variant) Leaf(e *term.Evaluator, t term.Term) uint64 {
	if v.b.Node(t).Op != term.OpSelect {
		return v.Run.Leaf(e, t)
	}
	cell := v.CellOf(e, t)
	if cell.Array == v.array && uint64(cell.Offset) < uint64(len(v.packet)) {
		return uint64(v.packet[cell.Offset])
	}
	if _, ok := v.Cells[cell]; !ok {
		v.Cells[cell] = solve.Bits{Value: v.base.Eval(t), Fixed: v.before.Cells[cell].Fixed}
	}
	if !v.Governs(cell.Array) {
		return v.Cells[cell].Value
	}
	// While the run is a draft, a computed cell has its stored value. Once it is complete, try confirms it.
	v.governed = true
	return v.At(cell)
}

func (v *variant) Fill(bytes []byte, array int32, from uint32) bool {
	return array == v.array && uint64(from) < uint64(len(v.packet)) && copy(bytes, v.packet[from:]) == len(bytes)
}

// minimizer makes a run more ordinary one change at a time, and keeps each change that leaves the goal true.
type minimizer struct {
	arrival
	goal        term.Term
	base, trial *term.Evaluator
	before      *solve.Run
	best        *variant
	fixed       []byte // the bits of best's packet that the goal may need
}

func (t *minimizer) try(packet []byte, vars map[term.Term]uint64) bool {
	v := &variant{t.Solver.Ordinary(), t.B, t.base, t.before, t.Machine.PacketArray, packet, false}
	v.Vars = maps.Clone(vars)
	v.Vars[t.Machine.Length] = uint64(len(packet))
	v.Draft = true
	t.trial.Reset(v)
	holds := t.trial.Holds(t.goal)
	v.Draft = false
	if !holds || v.governed && !t.confirm(v) {
		return false
	}
	t.best = v
	return true
}

// confirm evaluates the goal on a variant with the cells that a theory computes. A statement about all keys of a map
// may depend on entries that the goal never reads, so on failure it restores those and tries again.
func (t *minimizer) confirm(v *variant) bool {
	holds := func() bool {
		run := v.Clone()
		t.setPacket(run, v.packet)
		t.trial.Reset(solve.InRanges{Run: run})
		return t.trial.Holds(t.goal) && !run.Undecided
	}
	if holds() {
		return true
	}
	for cell, bits := range t.before.Cells {
		if _, kept := v.Cells[cell]; !kept && cell.Key != "" {
			v.Cells[cell] = bits
		}
	}
	return holds()
}

// framing is the table by which to take apart the best packet.
func (t *minimizer) framing() *table.Table {
	if t.Table.NoLink {
		t.trial.Reset(t.best)
	}
	return t.Framing(t.trial, t.Machine.Arriving())
}

// tryFixed tries the most ordinary packet of a length that keeps some bits of the best one.
func (t *minimizer) tryFixed(fixed []byte, length int) bool {
	if !t.try(wire.Tidy(t.framing(), t.best.packet[:length], fixed[:length], false), t.best.Vars) {
		return false
	}
	t.fixed = fixed[:length]
	return true
}

func (a arrival) minimize(run *solve.Run, goal term.Term) *solve.Run {
	t := &minimizer{arrival: a, before: run, goal: goal, base: a.B.NewEvaluator(solve.InRanges{Run: run}), trial: a.B.NewEvaluator(run)}
	packet, fixed := a.packetOf(run, int(t.base.Eval(a.Machine.Length)))
	t.fixed = fixed
	if !t.try(packet, run.Vars) {
		return run
	}
	t.tryFixed(t.fixed, len(packet))
	t.freeFields()
	t.shorten()
	for _, v := range slices.Sorted(maps.Keys(t.best.Vars)) {
		if vars := maps.Clone(t.best.Vars); vars[v] != a.B.Var(v).Prefer && a.B.Var(v).Flags&term.Length == 0 {
			delete(vars, v)
			t.try(t.best.packet, vars)
		}
	}
	a.setPacket(t.best.Run, t.best.packet)
	// Keep all bytes of a sequence's other packets, not only those that the goal reads.
	for cell, bits := range run.Cells {
		if cell.Array >= 0 && cell.Array != a.Machine.PacketArray && a.Passes.Arrays[cell.Array].Kind == exec.PacketArray {
			t.best.Cells[cell] = bits
		}
	}
	return t.best.Run
}

// freeFields lets each field in turn have its ordinary value, and then the options and the payload.
func (t *minimizer) freeFields() {
	const maxHeaders = 8
	for i := range maxHeaders {
		headers := wire.Parse(t.framing(), t.best.packet)
		if i >= len(headers) {
			t.free(8*headers[len(headers)-1].End(), 8*len(t.fixed))
			return
		}
		h := headers[i]
		for _, f := range h.Protocol.Fields {
			if f.Width > 64 || f.Counts || h.Value(t.best.packet, f) != f.Default {
				t.free(8*h.Start+f.Offset, 8*h.Start+f.Offset+f.Width)
			}
		}
		t.free(8*(h.Start+h.Protocol.Size), 8*h.End())
	}
}

// free tries ordinary values for the bits from one up to another.
func (t *minimizer) free(from, to int) {
	fixed := slices.Clone(t.fixed)
	for bit := from; bit < min(to, 8*len(fixed)); bit += 8 - bit%8 {
		fixed[bit/8] &^= 0xff >> (bit % 8) &^ (0xff >> min(to-bit/8*8, 8))
	}
	if !slices.Equal(fixed, t.fixed) {
		t.tryFixed(fixed, len(fixed))
	}
}

// shorten cuts the payload.
func (t *minimizer) shorten() {
	headers := wire.Parse(t.framing(), t.best.packet)
	for end, extra := max(headers[len(headers)-1].End(), abi.EthernetSize), 0; end+extra < len(t.best.packet); extra = max(2*extra, 8) {
		if t.tryFixed(t.fixed, end+extra) {
			return
		}
	}
}
