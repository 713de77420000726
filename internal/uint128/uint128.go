// Package uint128 is arithmetic on the values of fields, of which an IPv6 address is the widest.
//
// A Uint128 is a plain value: it is compared with ==, and no operation allocates. Everything wraps modulo 2^128;
// Truncate wraps a result at a field's own width. For example, the prefix 10.0.0.0/8 holds the address a if
//
//	a.Xor(From64(0x0a000000)).BitLen() <= 32-8
package uint128

import (
	"cmp"
	"encoding/binary"
	"math/big"
	"math/bits"
	"strconv"
)

// Uint128 is an unsigned number of up to 128 bits.
type Uint128 struct{ Hi, Lo uint64 }

// From64 widens n.
func From64(n uint64) Uint128 { return Uint128{Lo: n} }

// FromBytes reads a big-endian number. Of more than 16 bytes it keeps the last 16.
func FromBytes(data []byte) Uint128 {
	var b [16]byte
	data = data[max(0, len(data)-len(b)):]
	copy(b[len(b)-len(data):], data)
	return Uint128{binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])}
}

// Parse reads digits in a base, with no sign or prefix. Its error is strconv.ErrSyntax or strconv.ErrRange.
func Parse(digits string, base int) (Uint128, error) {
	n, ok := new(big.Int).SetString(digits, base)
	switch {
	case !ok || digits[0] == '+' || digits[0] == '-':
		return Uint128{}, strconv.ErrSyntax
	case n.BitLen() > 128:
		return Uint128{}, strconv.ErrRange
	}
	return FromBytes(n.Bytes()), nil
}

// Ones has its low width bits set.
func Ones(width int) Uint128 { return Uint128{}.Not().Shift(min(width, 128) - 128) }

// Bit has only bit i set.
func Bit(i int) Uint128 { return From64(1).Shift(i) }

// Shift moves u up by n bits, or down if n is negative.
func (u Uint128) Shift(n int) Uint128 {
	switch {
	case n >= 64:
		return Uint128{Hi: u.Lo << (n - 64)}
	case n >= 0:
		return Uint128{u.Hi<<n | u.Lo>>(64-n), u.Lo << n}
	case n > -64:
		return Uint128{u.Hi >> -n, u.Lo>>-n | u.Hi<<(64+n)}
	}
	return Uint128{Lo: u.Hi >> (-n - 64)}
}

// And is u & v.
func (u Uint128) And(v Uint128) Uint128 { return Uint128{u.Hi & v.Hi, u.Lo & v.Lo} }

// Or is u | v.
func (u Uint128) Or(v Uint128) Uint128 { return Uint128{u.Hi | v.Hi, u.Lo | v.Lo} }

// Xor is u ^ v.
func (u Uint128) Xor(v Uint128) Uint128 { return Uint128{u.Hi ^ v.Hi, u.Lo ^ v.Lo} }

// Not is ^u.
func (u Uint128) Not() Uint128 { return Uint128{^u.Hi, ^u.Lo} }

// Add is u + v.
func (u Uint128) Add(v Uint128) Uint128 {
	lo, carry := bits.Add64(u.Lo, v.Lo, 0)
	return Uint128{u.Hi + v.Hi + carry, lo}
}

// Sub is u - v.
func (u Uint128) Sub(v Uint128) Uint128 {
	lo, borrow := bits.Sub64(u.Lo, v.Lo, 0)
	return Uint128{u.Hi - v.Hi - borrow, lo}
}

// Mul is u * v.
func (u Uint128) Mul(v Uint128) Uint128 {
	hi, lo := bits.Mul64(u.Lo, v.Lo)
	return Uint128{hi + u.Hi*v.Lo + u.Lo*v.Hi, lo}
}

// Truncate keeps the low width bits.
func (u Uint128) Truncate(width int) Uint128 { return u.And(Ones(width)) }

// Cmp returns -1, 0 or 1 as u is less than, equal to or greater than v.
func (u Uint128) Cmp(v Uint128) int { return cmp.Or(cmp.Compare(u.Hi, v.Hi), cmp.Compare(u.Lo, v.Lo)) }

// IsZero reports whether no bit is set.
func (u Uint128) IsZero() bool { return u == Uint128{} }

// Has reports whether bit i is set.
func (u Uint128) Has(i int) bool { return u.Shift(-i).Lo&1 != 0 }

// BitLen is how many bits it takes to write u.
func (u Uint128) BitLen() int {
	if u.Hi != 0 {
		return 64 + bits.Len64(u.Hi)
	}
	return bits.Len64(u.Lo)
}

// OnesCount is how many bits are set.
func (u Uint128) OnesCount() int { return bits.OnesCount64(u.Hi) + bits.OnesCount64(u.Lo) }

// Bytes returns u in big-endian order.
func (u Uint128) Bytes() (b [16]byte) {
	binary.BigEndian.PutUint64(b[:], u.Hi)
	binary.BigEndian.PutUint64(b[8:], u.Lo)
	return b
}

// Text writes u in a base, with no prefix.
func (u Uint128) Text(base int) string {
	b := u.Bytes()
	return new(big.Int).SetBytes(b[:]).Text(base)
}
