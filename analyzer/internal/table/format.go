package table

import (
	"fmt"
	"net/netip"
	"strings"

	"yaksha/internal/uint128"
)

// Text writes a value of width bits, given as its high and low halves.
func (f Format) Text(width int, hi, lo uint64) string {
	value := uint128.Uint128{Hi: hi, Lo: lo}
	b := value.Bytes()
	switch f {
	case Hex:
		return fmt.Sprintf("0x%0*s", (width+3)/4, value.Text(16))
	case MAC:
		return strings.ReplaceAll(fmt.Sprintf("% x", b[10:]), " ", ":")
	case IPv4:
		return netip.AddrFrom4([4]byte(b[12:])).String()
	case IPv6:
		return netip.AddrFrom16(b).String()
	}
	return value.Text(10)
}
