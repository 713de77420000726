package exec

import (
	"math"
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Limits on the solver's work for the invariants of the whole pass, and on the candidates of one loop.
const (
	maxInvariantQueries = 4_000
	maxInVain           = 2_000
	maxHalves           = 32
	maxConstants        = 6
)

// invariant is what holds of 32 bits at the start of every round. The zero one says nothing.
type invariant struct {
	listed    bool // the value is the one at the entry, or among constants
	constants []uint64
	lo, short uint64 // it is at least lo, and at least short below the largest
	aligned   int    // so many low bits stay as they are
}

// meet is what two invariants of one value say together.
func (x invariant) meet(y invariant) invariant {
	if !x.listed || y.listed && len(y.constants) < len(x.constants) {
		x.listed, x.constants = y.listed, y.constants
	}
	x.lo, x.short, x.aligned = max(x.lo, y.lo), max(x.short, y.short), max(x.aligned, y.aligned)
	return x
}

// allows is true where t meets an invariant.
func (w *widener) allows(inv invariant, entry, t term.Term) term.Term {
	b := w.m.b
	among := b.Or(term.Bool(!inv.listed), b.Eq(t, entry))
	for _, k := range inv.constants {
		among = b.Or(among, b.Is(t, k))
	}
	if inv.aligned > 0 {
		among = b.And(among, b.Eq(b.Extract(t, 0, inv.aligned), b.Extract(entry, 0, inv.aligned)))
	}
	return b.All(among, b.Ule(b.Const(32, inv.lo), t), b.Ule(t, b.Const(32, math.MaxUint32-inv.short)))
}

// anyWithin stands for every value that an invariant allows, if that says anything.
func (w *widener) anyWithin(inv invariant, entry term.Term) (term.Term, bool) {
	m, t := w.m, entry
	if inv.listed {
		for _, k := range inv.constants {
			t = m.b.Ite(m.forgotten(w.gap, 1), m.b.Const(32, k), t)
		}
		return t, true
	} else if inv.lo == 0 && inv.short == 0 && inv.aligned == 0 {
		return t, false
	}
	lo, hi := inv.lo>>inv.aligned, (math.MaxUint32-inv.short)>>inv.aligned
	t = m.b.Const(32-inv.aligned, lo)
	if lo < hi {
		t = m.b.NewVar(term.Var{Width: 32 - inv.aligned, Lo: lo, Hi: hi, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: w.gap})})
	}
	if inv.aligned > 0 {
		t = m.b.Concat(t, m.b.Extract(entry, 0, inv.aligned))
	}
	return t, true
}

// half is 32 bits of a register or a stack slot that rounds change, with candidate invariants that are true at the entry.
type half struct {
	entry, before, after term.Term
	candidates           []invariant
	proved               *invariant
}

// boundNumbers finds inductive invariants as Houdini does, and reports whether there are any. It assumes all candidates
// before a round, drops those that may be false after it, and repeats until none is dropped.
func (w *widener) boundNumbers(start, back *state) (found bool) {
	b, halves := w.m.b, w.halves(start, back)
	for refuted := true; refuted; {
		refuted = false
		assumed := back.path.All
		for _, h := range halves {
			for _, candidate := range h.candidates {
				assumed = b.And(assumed, w.allows(candidate, h.entry, h.before))
			}
		}
		for _, h := range halves {
			count := len(h.candidates)
			h.candidates = slices.DeleteFunc(h.candidates, func(candidate invariant) bool {
				w.m.invariantQueries++
				return w.m.invariantQueries > maxInvariantQueries || w.mayBreak(assumed, w.allows(candidate, h.entry, h.after))
			})
			refuted = refuted || len(h.candidates) < count
		}
	}
	for _, h := range halves {
		for _, candidate := range h.candidates {
			*h.proved, found = h.proved.meet(candidate), true
		}
	}
	return found
}

// mayBreak is false only if a candidate holds after every round. Most proofs are short, so once much work has gone into
// searches that gave none, the rest get little.
func (w *widener) mayBreak(assumed, holds term.Term) bool {
	allowed := max(maxInVain-w.m.inVain, glanceBudget)
	left := allowed
	possible := w.m.oracle.PossibleWithin(&left, assumed, w.m.b.Not(holds))
	if possible && left <= 0 {
		w.m.inVain += allowed
	}
	return possible
}

func (w *widener) halves(start, back *state) []*half {
	b, limits := w.m.b, w.limits(back)
	var all []*half
	add := func(d *variation, entry, before, after Value) {
		if entry.Term == 0 || after.Term == 0 || len(w.m.resolve(entry.Term)) > 0 || b.Has(after.Term, term.Pointer) {
			return
		}
		for i := range d.halves {
			if d.bytes>>(4*i)&0xf != 0 && len(all) < maxHalves {
				h := &half{proved: &d.halves[i]}
				h.entry, h.before, h.after = b.Extract(entry.Term, 32*i, 32), b.Extract(before.Term, 32*i, 32), b.Extract(after.Term, 32*i, 32)
				h.candidates, all = w.candidatesFor(h, limits), append(all, h)
			}
		}
	}
	for r := range w.registers {
		add(&w.registers[r], w.entry.registers[r], start.registers[r], back.registers[r])
	}
	for depth := range start.depth + 1 {
		for i := range stackSlots {
			add(&w.slots[depth][i], w.entry.frames[depth].slots[i], start.frames[depth].slots[i], back.frames[depth].slots[i])
		}
	}
	return all
}

// candidatesFor proposes that a value stays as it is, stays among some constants, keeps its alignment, or stays within bounds.
func (w *widener) candidatesFor(h *half, limits []uint64) []invariant {
	b := w.m.b
	candidates := []invariant{{listed: true}}
	choices := w.constants([]term.Term{h.after}, func(n *term.Node) []term.Term {
		if n.Op == term.OpIte {
			return []term.Term{n.B, n.C}
		}
		return nil
	})
	if len(choices) > 0 {
		candidates = append(candidates, invariant{listed: true, constants: choices})
	}
	if step := b.Linear(h.after).Const; step != 0 && step%2 == 0 {
		candidates = append(candidates, invariant{aligned: bits.TrailingZeros32(uint32(step))})
	}
	lo, hi := w.m.guards.Range(w.entry.path, h.entry)
	bounds := []uint64{lo, hi, 1, 1 << lengthBits, math.MaxInt32}
	for _, k := range limits {
		bounds = append(bounds, k-1, k, k+1)
	}
	slices.Sort(bounds)
	for _, k := range slices.Compact(bounds) {
		if k > 0 && k <= lo {
			candidates = append(candidates, invariant{lo: k})
		}
		if k < math.MaxUint32 && k >= hi {
			candidates = append(candidates, invariant{short: math.MaxUint32 - k})
		}
	}
	return candidates
}

// limits lists the constants that a round compares forgotten values with.
func (w *widener) limits(back *state) []uint64 {
	var conditions []term.Term
	for p := back.path; p.Depth > w.entry.path.Depth; p = p.Parent {
		conditions = append(conditions, p.Cond)
	}
	return w.constants(conditions, func(n *term.Node) []term.Term {
		if n.Width > 1 || n.Flags&term.Forgotten == 0 || n.Op == term.OpSelect {
			return nil
		}
		return []term.Term{n.A, n.B, n.C}
	})
}

// constants lists the first few constants that a walk from some terms meets.
func (w *widener) constants(work []term.Term, next func(*term.Node) []term.Term) (found []uint64) {
	const maxLooks = 256
	for i := 0; i < min(len(work), maxLooks) && len(found) < maxConstants; i++ {
		n := w.m.b.Node(work[i])
		if n.Op != term.OpConst {
			work = append(work, next(n)...)
		} else if k := n.K & math.MaxUint32; n.Width > 1 && !slices.Contains(found, k) {
			found = append(found, k)
		}
	}
	return found
}

// boundPacket keeps from havoc the bytes of the packet that no round stores to, and reports whether there are any.
func (w *widener) boundPacket(start, back *state) bool {
	part := back.packet.recentStores()
	if !w.packet || part.since != start.packet || part.lo >= part.hi || part.hi-part.lo > math.MaxInt32 {
		return false
	}
	w.written = &part
	return true
}
