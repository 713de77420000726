package ir

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/uint128"
	"yaksha/kb/internal/diag"
)

// Number is a value as a spec writes it.
type Number struct {
	analyzer.Value
	Negative  bool
	Width     int // of an address: 32, 48 or 128; 0 for a plain number
	Prefix    bool
	ignoreLow int // the bits that a prefix leaves out
}

const longestNumber = 64 // characters

// LooksNumeric reports whether text is meant as a number or an address.
func LooksNumeric(text string) bool {
	return text != "" && (text[0] >= '0' && text[0] <= '9' || text[0] == '-' || strings.Count(text, ":") >= 2)
}

// ParseNumber reads a number, an address or a prefix.
func ParseNumber(text string) (Number, *diag.Problem) {
	if !LooksNumeric(text) || len(text) > longestNumber {
		return Number{}, badNumber(text)
	}
	if mac, ok := parseMAC(text); ok {
		return Number{Value: analyzer.Value{Lo: mac}, Width: 48}, nil
	}
	if strings.ContainsAny(text, ".:") {
		return parseAddress(text)
	}
	digits, negative := strings.CutPrefix(strings.ToLower(text), "-")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	n, err := uint128.Parse(digits, base)
	if errors.Is(err, strconv.ErrRange) {
		return Number{}, diag.Problemf("value-too-wide", "%s is wider than 128 bits", text)
	} else if err != nil {
		return Number{}, badNumber(text)
	}
	return Number{Value: n, Negative: negative && !n.IsZero()}, nil
}

func badNumber(text string) *diag.Problem {
	return diag.Problemf("bad-value", `%s is not a value; write it like 80, 0x800, 10.0.0.1, 10.0.0.0/8, "2001:db8::1" or "02:00:00:00:00:01"`, text)
}

func parseMAC(text string) (mac uint64, ok bool) {
	if !strings.ContainsAny(text, ":-") {
		return 0, false
	}
	octets := strings.Split(strings.ReplaceAll(text, "-", ":"), ":")
	for _, octet := range octets {
		n, err := strconv.ParseUint(octet, 16, 8)
		if err != nil {
			return 0, false
		}
		mac = mac<<8 | n
	}
	return mac, len(octets) == 6
}

func parseAddress(text string) (Number, *diag.Problem) {
	host, length, prefix := strings.Cut(text, "/")
	addr, err := netip.ParseAddr(host)
	if err != nil || addr.Zone() != "" {
		return Number{}, badNumber(text)
	}
	n := Number{Value: uint128.FromBytes(addr.AsSlice()), Width: addr.BitLen(), Prefix: prefix}
	if prefix {
		bits, err := strconv.ParseUint(length, 10, 8)
		if err != nil || int(bits) > n.Width {
			return Number{}, diag.Problemf("bad-value", "the length of the prefix %s must be from 0 to %d", text, n.Width)
		}
		n.ignoreLow = n.Width - int(bits)
	}
	return n, nil
}

// Fit checks that n, written as text, is a value of a field of that name and width.
func (n Number) Fit(text, field string, width int) *diag.Problem {
	switch {
	case n.Negative:
		return diag.Problemf("bad-value", "%s is negative, but %s is unsigned; write it from 0 to %s", text, field, uint128.Ones(width).Text(10))
	case n.BitLen() > width:
		return diag.Problemf("value-too-wide", "%s is too wide for %s, which has %s; write a value from 0 to %s", text, field, diag.Count(width, "bit"), uint128.Ones(width).Text(10))
	case n.Width != 0 && n.Width != width:
		return diag.Problemf("bad-value", "%s is an address of %d bits, but %s has %d; test a field of that family", text, n.Width, field, width)
	}
	return nil
}

// matches reports whether v is n, or lies in the prefix n.
func (n Number) matches(v analyzer.Value) bool {
	if n.ignoreLow == 0 {
		return !n.Negative && n.Value == v
	}
	return n.Xor(v).BitLen() <= n.ignoreLow
}

// Bytes lays n out as a global of that size holds it: an address in network order, a number little-endian.
func (n Number) Bytes(size int) ([]byte, bool) {
	out, fill := make([]byte, size), byte(0)
	value := n.Value
	switch {
	case n.Prefix, n.Width > 8*size, n.BitLen() > 8*size:
		return nil, false
	case n.Width != 0:
		all := value.Bytes()
		copy(out, all[len(all)-n.Width/8:])
		return out, true
	case n.Negative:
		if value = value.Sub(uint128.From64(1)); value.BitLen() >= 8*size {
			return nil, false
		}
		value, fill = value.Not(), 0xff
	}
	all := value.Bytes()
	for i := range out {
		out[i] = fill
		if i < len(all) {
			out[i] = all[len(all)-1-i]
		}
	}
	return out, true
}

// trailingZeros counts the zero bits at the low end of a mask. It is 0 for no mask.
func trailingZeros(mask analyzer.Value) int {
	return max(mask.Xor(mask.Sub(uint128.From64(1))).And(mask).BitLen()-1, 0)
}
