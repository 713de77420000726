package table

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"net/netip"
	"strings"
)

// Text writes a value of width bits, given as its high and low halves.
func (f Format) Text(width int, hi, lo uint64) string {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], hi)
	binary.BigEndian.PutUint64(b[8:], lo)
	switch f {
	case Hex:
		return fmt.Sprintf("0x%0*x", (width+3)/4, new(big.Int).SetBytes(b[:]))
	case MAC:
		return strings.ReplaceAll(fmt.Sprintf("% x", b[10:]), " ", ":")
	case IPv4:
		return netip.AddrFrom4([4]byte(b[12:])).String()
	case IPv6:
		return netip.AddrFrom16(b).String()
	}
	return new(big.Int).SetBytes(b[:]).String()
}
