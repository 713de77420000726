package origin

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Bit is one bit of the value that a load gave.
type Bit struct {
	Load *exec.Event
	Bit  int
}

// Copy is true where a bit of a provenance term is a plain copy of a loaded bit, and accept is true of that.
func (t *Tracer) Copy(from term.Term, bit int, accept func(Bit) term.Term) term.Term {
	var memo map[[2]int]term.Term
	var copies func(from term.Term, bit int) term.Term
	copies = func(from term.Term, bit int) term.Term {
		from, bit = t.carry(from, bit)
		n := *t.b.Node(from)
		switch {
		case n.Flags&term.Origin == 0:
			return term.False
		case n.Op == term.OpVar:
			return accept(Bit{t.pass.Variables[t.b.Var(from).Tag].Load, bit})
		case n.Op != term.OpIte || t.b.Has(n.A, term.Origin):
			return term.False
		}
		key := [2]int{int(from), bit}
		r, ok := memo[key]
		if !ok {
			r = t.b.Ite(n.A, copies(n.B, bit), copies(n.C, bit))
			if memo == nil {
				memo = map[[2]int]term.Term{}
			}
			memo[key] = r
		}
		return r
	}
	return copies(from, bit)
}

// Loaded returns the loaded bit that a bit of a provenance term is, on every run.
func (t *Tracer) Loaded(from term.Term, bit int) (Bit, bool) {
	from, bit = t.carry(from, bit)
	if n := t.b.Node(from); n.Op != term.OpVar || n.Flags&term.Origin == 0 {
		return Bit{}, false
	}
	return Bit{t.pass.Variables[t.b.Var(from).Tag].Load, bit}, true
}

// carry follows a bit through the operations that leave it as it is.
func (t *Tracer) carry(from term.Term, bit int) (term.Term, int) {
	for {
		n := t.b.Node(from)
		x, y := t.b.Node(n.A), t.b.Node(n.B)
		// An operand leaves the bit alone if it is neutral there and, in a sum, no carry can arrive.
		neutralX, neutralY, need := x.Zeros, y.Zeros, uint64(1)<<bit
		switch n.Op {
		case term.OpExtract:
			from, bit = n.A, bit+int(n.K)
			continue
		case term.OpConcat:
			from = n.B
			if bit >= int(y.Width) {
				from, bit = n.A, bit-int(y.Width)
			}
			continue
		case term.OpSignExt:
			from, bit = n.A, min(bit, int(x.Width)-1)
			continue
		case term.OpAnd:
			neutralX, neutralY = x.Ones, y.Ones
		case term.OpOr, term.OpXor:
		case term.OpAdd:
			if ^x.Zeros&^y.Zeros&(need-1) != 0 {
				return from, bit
			}
		default:
			return from, bit
		}
		switch {
		case neutralY&need != 0:
			from = n.A
		case neutralX&need != 0:
			from = n.B
		default:
			return from, bit
		}
	}
}
