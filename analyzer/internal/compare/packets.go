package compare

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// departure is a packet as it leaves a side. Its offsets count from the first byte of the packet that arrived.
type departure struct {
	head, tail term.Term // 32 bits
	byteAt     func(offset term.Term) term.Term
	changed    []term.Term
	// ranges is true where more has changed than is listed, and lost is unknown where anything may have.
	ranges term.Term
	lost   claim.Claim
}

// comparedWhenMoved is how many bytes are compared one by one where two packets start at different offsets.
const comparedWhenMoved = 64

// packets is true where both sides forward the packet, or send a clone of it, and it is not the same.
func (p *Pair) packets() claim.Claim {
	x, y := p.Sides[0], p.Sides[1]
	if x.Input.Context == nil {
		return claim.Claim{}
	}
	contexts := p.contextsDiffer(func(field int) [2]term.Term {
		value := func(e *execution.Execution) term.Term { return e.Outcome.Context[field] }
		return [2]term.Term{x.Leaving(value), y.Leaving(value)}
	})
	differs := p.Or(p.bytesDiffer(p.leaving(x), p.leaving(y)), contexts, p.metadataDiffers())
	clones := sequencesDiffer(p, p.clones(), func(x, y clone) claim.Claim {
		contexts := p.contextsDiffer(func(field int) [2]term.Term { return [2]term.Term{x.Context[field], y.Context[field]} })
		return p.Or(p.bytesDiffer(p.sent(x.step, x.member, x.Frame), p.sent(y.step, y.member, y.Frame)), contexts)
	})
	sameCount := p.Not(sequencesDiffer(p, p.clones(), func(clone, clone) claim.Claim { return claim.Claim{} }))
	return p.Or(p.And(claim.Certain(p.B.And(x.Forwards(), y.Forwards())), differs), p.And(sameCount, clones), p.unseenClones())
}

// sent is the packet at some point of a member.
func (p *Pair) sent(step *execution.Step, member int, frame exec.Frame) departure {
	b, base := p.B, p.B.Const(32, 0)
	var d departure
	for i, x := range step.Members[:member+1] {
		own := x.Outcome.Frame
		if i == member {
			own = frame
		}
		f := x.Machine.PacketFootprint(own)
		for _, offset := range f.Offsets {
			d.changed = append(d.changed, b.Offset(b.Add(base, offset)))
		}
		for _, g := range f.Lost {
			d.lost = p.Or(d.lost, p.at(x, g))
		}
		d.ranges = b.Or(d.ranges, b.And(x.Reached, f.Ranges))
		if i < member {
			base = b.Offset(b.Add(base, b.Offset(own.Head)))
		}
	}
	d.head, d.tail = b.Offset(b.Add(base, b.Offset(frame.Head))), b.Offset(b.Add(base, b.Offset(frame.Tail)))
	d.byteAt = func(offset term.Term) term.Term {
		return step.Members[member].Machine.Byte(frame, b.Offset(b.Sub(offset, base)))
	}
	return d
}

// leaving is the packet as the last member that it gets to leaves it.
func (p *Pair) leaving(step *execution.Step) departure {
	ends := map[*execution.Execution]departure{}
	var d departure
	for i, x := range step.Members {
		d = p.sent(step, i, x.Outcome.Frame)
		ends[x] = d
	}
	d.head = step.Leaving(func(x *execution.Execution) term.Term { return ends[x].head })
	d.tail = step.Leaving(func(x *execution.Execution) term.Term { return ends[x].tail })
	d.byteAt = func(offset term.Term) term.Term {
		return step.Leaving(func(x *execution.Execution) term.Term { return ends[x].byteAt(offset) })
	}
	return d
}

// bytesDiffer is true where two packets are not the same.
func (p *Pair) bytesDiffer(x, y departure) claim.Claim {
	b := p.B
	length, aligned := b.Offset(b.Sub(x.tail, x.head)), b.Eq(x.head, y.head)
	nth := func(n term.Term) term.Term {
		return b.And(b.Ult(n, length), p.unequal(x.byteAt(b.Offset(b.Add(x.head, n))), y.byteAt(b.Offset(b.Add(y.head, n)))))
	}
	parts := []term.Term{p.unequal(length, b.Offset(b.Sub(y.tail, y.head)))}
	changed := slices.Concat(x.changed, y.changed)
	slices.Sort(changed)
	for _, offset := range slices.Compact(changed) {
		parts = append(parts, b.All(aligned, b.Sle(x.head, offset), b.Slt(offset, x.tail), p.unequal(x.byteAt(offset), y.byteAt(offset))))
	}
	// Packets of one length start at different offsets only if one side has also moved the end.
	moved := b.And(b.Not(aligned), p.unequal(x.tail, y.tail))
	for n := 0; n < comparedWhenMoved && moved != term.False; n++ {
		parts = append(parts, b.And(moved, nth(b.Const(32, uint64(n)))))
	}
	differs := p.Or(p.anyOf(parts), x.lost, y.lost)
	inBulk := b.Or(moved, b.Or(x.ranges, y.ranges))
	if inBulk == term.False {
		return differs
	}
	// A proof covers every value of this offset. It counts as forgotten, so that no run is shown to be equal by it.
	why := &claim.Doubt{What: "the two move or overwrite more bytes than are compared one by one", Fix: "compare the verdicts and the maps, or single fields"}
	anywhere := p.Sides[0].Members[0].Machine.Unchosen(32, why.What, why.Fix)
	return p.Or(differs, p.UnknownWhere(b.And(inBulk, nth(anywhere)), why))
}

func (p *Pair) contextsDiffer(values func(field int) [2]term.Term) claim.Claim {
	var parts []term.Term
	for i, f := range p.Sides[0].Input.Context.Fields {
		if !strings.Contains(f.Name, ".data") {
			both := values(i)
			parts = append(parts, p.unequal(both[0], both[1]))
		}
	}
	return p.anyOf(parts)
}

// metadataDiffers compares the bytes in front of the packet that the next program would get.
func (p *Pair) metadataDiffers() claim.Claim {
	b := p.B
	sizeOf := func(x *execution.Execution) term.Term { return b.Resize(x.Machine.Output().MetaSize, 32) }
	size := p.Sides[0].Leaving(sizeOf)
	parts, lost := []term.Term{p.unequal(size, p.Sides[1].Leaving(sizeOf))}, claim.Claim{}
	var changed []term.Term
	for _, side := range p.Sides {
		for _, x := range side.Members {
			f := x.Machine.MetaFootprint()
			changed = append(changed, f.Offsets...)
			for i := 1; f.Ranges != term.False && i <= abi.MaxMetadata; i++ {
				changed = append(changed, b.Const(32, uint64(-i)))
			}
			for _, g := range f.Lost {
				lost = p.Or(lost, p.at(x, g))
			}
		}
	}
	slices.Sort(changed)
	for _, offset := range slices.Compact(changed) {
		value := func(x *execution.Execution) term.Term { return x.Machine.LeavingMeta(offset) }
		inside := b.Ult(b.Not(offset), size)
		parts = append(parts, b.And(inside, p.unequal(p.Sides[0].Leaving(value), p.Sides[1].Leaving(value))))
	}
	return p.Or(p.anyOf(parts), lost)
}
