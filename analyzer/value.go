package analyzer

import (
	"math/bits"

	"yaksha/analyzer/internal/table"
)

// Value is an unsigned number of up to 128 bits, as a person reads it.
type Value struct{ Hi, Lo uint64 }

func ones(width int) Value { return Value{^uint64(0), ^uint64(0)}.shifted(width - 128) }

// shifted moves v up by n bits, or down if n is negative.
func (v Value) shifted(n int) Value {
	switch {
	case n >= 64:
		return Value{Hi: v.Lo << (n - 64)}
	case n >= 0:
		return Value{v.Hi<<n | v.Lo>>(64-n), v.Lo << n}
	case n > -64:
		return Value{v.Hi >> -n, v.Lo>>-n | v.Hi<<(64+n)}
	}
	return Value{Lo: v.Hi >> (-n - 64)}
}

func (v Value) and(w Value) Value { return Value{v.Hi & w.Hi, v.Lo & w.Lo} }

func (v Value) or(w Value) Value { return Value{v.Hi | w.Hi, v.Lo | w.Lo} }

func (v Value) isZero() bool { return v == Value{} }

func (v Value) has(bit int) bool { return v.shifted(-bit).Lo&1 != 0 }

func onlyBit(bit int) Value { return Value{Lo: 1}.shifted(bit) }

// memoryOrder converts between a context field as a person reads it and as a program loads it.
func memoryOrder(f *table.Field, v uint64) uint64 {
	if width := swappedBits(f); width > 0 {
		return bits.ReverseBytes64(v) >> (64 - width)
	}
	return v
}

// swappedBits is how many low bits of a context field are in network order.
func swappedBits(f *table.Field) int {
	switch {
	case !f.NetworkOrder || f.Width > 64:
		return 0
	case f.Format == table.Hex: // an EtherType
		return 16
	}
	return f.Width
}
