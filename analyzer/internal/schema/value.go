package schema

import (
	"math/bits"

	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

// Value is an unsigned number of up to 128 bits, as a person reads it.
type Value = uint128.Uint128

// MemoryOrder converts between a context field as a person reads it and as a program loads it.
func MemoryOrder(f *table.Field, v uint64) uint64 {
	if width := SwappedBits(f); width > 0 {
		return bits.ReverseBytes64(v) >> (64 - width)
	}
	return v
}

// SwappedBits is how many low bits of a context field are in network order.
func SwappedBits(f *table.Field) int {
	switch {
	case !f.NetworkOrder || f.Width > 64:
		return 0
	case f.Format == table.Hex: // an EtherType
		return 16
	}
	return f.Width
}
