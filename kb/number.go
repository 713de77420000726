package kb

import (
	"encoding/binary"
	"math/big"
	"net/netip"
	"strconv"
	"strings"

	"yaksha/analyzer"
)

// number is a value as a spec writes it.
type number struct {
	analyzer.Value
	negative  bool
	width     int // of an address: 32, 48 or 128; 0 for a plain number
	prefix    bool
	ignoreLow int // the bits that a prefix leaves out
}

const longestNumber = 64 // characters

// looksNumeric reports whether text is meant as a number or an address.
func looksNumeric(text string) bool {
	return text != "" && (text[0] >= '0' && text[0] <= '9' || text[0] == '-' || strings.Count(text, ":") >= 2)
}

func parseNumber(text string) (number, *problem) {
	if !looksNumeric(text) || len(text) > longestNumber {
		return number{}, badNumber(text)
	}
	if mac, ok := parseMAC(text); ok {
		return number{Value: analyzer.Value{Lo: mac}, width: 48}, nil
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
		return number{}, badNumber(text)
	}
	if n.BitLen() > 128 {
		return number{}, problemf("value-too-wide", "%s is wider than 128 bits", text)
	}
	return number{Value: fromBig(n), negative: negative && n.Sign() != 0}, nil
}

func badNumber(text string) *problem {
	return problemf("bad-value", `%s is not a value; write it like 80, 0x800, 10.0.0.1, 10.0.0.0/8, "2001:db8::1" or "02:00:00:00:00:01"`, text)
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

func parseAddress(text string) (number, *problem) {
	host, length, prefix := strings.Cut(text, "/")
	addr, err := netip.ParseAddr(host)
	if err != nil || addr.Zone() != "" {
		return number{}, badNumber(text)
	}
	n := number{Value: fromBig(new(big.Int).SetBytes(addr.AsSlice())), width: addr.BitLen(), prefix: prefix}
	if prefix {
		bits, err := strconv.ParseUint(length, 10, 8)
		if err != nil || int(bits) > n.width {
			return number{}, problemf("bad-value", "the length of the prefix %s must be from 0 to %d", text, n.width)
		}
		n.ignoreLow = n.width - int(bits)
	}
	return n, nil
}

// fit checks that n, written as text, is a value of a field of that name and width.
func (n number) fit(text, field string, width int) *problem {
	switch {
	case n.negative:
		return problemf("bad-value", "%s is negative, but %s is unsigned; write it from 0 to %s", text, field, ones(width))
	case toBig(n.Value).BitLen() > width:
		return problemf("value-too-wide", "%s is too wide for %s, which has %s; write a value from 0 to %s", text, field, count(width, "bit"), ones(width))
	case n.width != 0 && n.width != width:
		return problemf("bad-value", "%s is an address of %d bits, but %s has %d; test a field of that family", text, n.width, field, width)
	}
	return nil
}

// matches reports whether v is n, or lies in the prefix n.
func (n number) matches(v analyzer.Value) bool {
	if n.ignoreLow == 0 {
		return !n.negative && n.Value == v
	}
	difference := toBig(analyzer.Value{Hi: n.Hi ^ v.Hi, Lo: n.Lo ^ v.Lo})
	return difference.BitLen() <= n.ignoreLow
}

// bytes lays n out as a global of that size holds it: an address in network order, a number little-endian.
func (n number) bytes(size int) ([]byte, bool) {
	value, out := toBig(n.Value), make([]byte, size)
	switch {
	case n.prefix, n.width > 8*size, value.BitLen() > 8*size:
		return nil, false
	case n.width != 0:
		value.FillBytes(out[:n.width/8])
		return out, true
	case n.negative:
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

func toBig(v analyzer.Value) *big.Int {
	return new(big.Int).SetBytes(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, v.Hi), v.Lo))
}

func fromBig(n *big.Int) analyzer.Value {
	b := n.FillBytes(make([]byte, 16))
	return analyzer.Value{Hi: binary.BigEndian.Uint64(b), Lo: binary.BigEndian.Uint64(b[8:])}
}

// ones is the number that has its low width bits set.
func ones(width int) *big.Int {
	n := new(big.Int).Lsh(big.NewInt(1), uint(width))
	return n.Sub(n, big.NewInt(1))
}
