package execution

import (
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

// Bits are some bits of a field. A zero Mask means all.
type Bits struct {
	Field schema.Field
	Mask  schema.Value
}

// havoc gives some bits arbitrary values, for a member that is not eBPF and declares that it updates them.
func (x *Execution) havoc(bits Bits) {
	b, f, frame := x.B, bits.Field, x.Machine.Outcome().Frame
	if f.Width() == 0 && len(f.Parts()) > 0 {
		for _, part := range f.Parts() {
			x.havoc(Bits{Field: part})
		}
		return
	}
	mask := bits.Mask
	if mask == (schema.Value{}) {
		mask = uint128.Ones(f.Width())
	}
	if f.Hook() != "" {
		x.Machine.ClobberMember(f.Def(), schema.MemoryOrder(f.Def(), mask.Lo))
		return
	}
	routes, head := x.RoutesOf(frame), b.Offset(frame.Head)
	if f.Width() == 0 {
		at, size := x.Stretch(routes, f)
		x.Machine.ClobberRange(b.Offset(b.Add(head, at.Start)), b.Ite(at.Cond, size, b.Const(32, 0)))
		return
	}
	h := routes.Header(f.Header(), f.Inner())
	for i := f.Def().Offset / 8; 8*i < f.Def().Offset+f.Width(); i++ {
		if own := mask.Shift(8*i+8-f.Def().Offset-f.Width()).Lo & 0xff; own != 0 {
			x.Machine.ClobberByte(h.Cond, b.Offset(b.Plus(b.Add(head, h.Start), i)), uint8(own))
		}
	}
}
