package ir

import (
	"encoding/binary"
	"math/big"
	"net/netip"
	"strconv"
	"strings"

	"yaksha/analyzer"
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
	n, ok := new(big.Int).SetString(digits, base)
	if !ok || strings.ContainsAny(digits, "+-") {
		return Number{}, badNumber(text)
	}
	if n.BitLen() > 128 {
		return Number{}, diag.Problemf("value-too-wide", "%s is wider than 128 bits", text)
	}
	return Number{Value: FromBig(n), Negative: negative && n.Sign() != 0}, nil
}

func badNumber(text string) *diag.Problem {
	return diag.Problemf("bad-value", `%s is not a value; write it like 80, 0x800, 10.0.0.1, 10.0.0.0/8, "2001:db8::1" or "02:00:00:00:00:01"`, text)
}

func parseMAC(text string) (mac uint64, ok bool) {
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
	n := Number{Value: FromBig(new(big.Int).SetBytes(addr.AsSlice())), Width: addr.BitLen(), Prefix: prefix}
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
		return diag.Problemf("bad-value", "%s is negative, but %s is unsigned; write it from 0 to %s", text, field, Ones(width))
	case ToBig(n.Value).BitLen() > width:
		return diag.Problemf("value-too-wide", "%s is too wide for %s, which has %s; write a value from 0 to %s", text, field, diag.Count(width, "bit"), Ones(width))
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
	difference := ToBig(analyzer.Value{Hi: n.Hi ^ v.Hi, Lo: n.Lo ^ v.Lo})
	return difference.BitLen() <= n.ignoreLow
}

// Bytes lays n out as a global of that size holds it: an address in network order, a number little-endian.
func (n Number) Bytes(size int) ([]byte, bool) {
	value, out := ToBig(n.Value), make([]byte, size)
	switch {
	case n.Prefix, n.Width > 8*size, value.BitLen() > 8*size:
		return nil, false
	case n.Width != 0:
		value.FillBytes(out[:n.Width/8])
		return out, true
	case n.Negative:
		if new(big.Int).Sub(value, big.NewInt(1)).BitLen() >= 8*size {
			return nil, false
		}
		value.Sub(new(big.Int).Lsh(big.NewInt(1), uint(8*size)), value)
	}
	for i, octet := range value.FillBytes(make([]byte, size)) {
		out[size-1-i] = octet
	}
	return out, true
}

func ToBig(v analyzer.Value) *big.Int {
	return new(big.Int).SetBytes(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, v.Hi), v.Lo))
}

func FromBig(n *big.Int) analyzer.Value {
	b := n.FillBytes(make([]byte, 16))
	return analyzer.Value{Hi: binary.BigEndian.Uint64(b), Lo: binary.BigEndian.Uint64(b[8:])}
}

// Ones is the number that has its low width bits set.
func Ones(width int) *big.Int {
	n := new(big.Int).Lsh(big.NewInt(1), uint(width))
	return n.Sub(n, big.NewInt(1))
}
