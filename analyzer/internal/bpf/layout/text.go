package layout

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"yaksha/internal/lazy"
	"yaksha/internal/uint128"
)

// Role says that a program keeps a field of the packet in some bytes of a key or a value.
type Role struct {
	Offset, Size int // in bytes
	Field        string
	Address      bool // IPv4, IPv6 or MAC, as Size says
	Wire         bool // in network order; else it was converted to a number
}

// Printer writes bytes by member, in the words of a spec: "addr: 203.0.113.1, port: htons(53)". What it writes
// stands for the same bytes whichever way it guesses that a member is meant.
type Printer struct {
	Type  *Type
	Roles []Role
}

// Up to maxListed members are all written; of more, those that are not zero, up to maxWritten.
const (
	maxListed  = 6
	maxWritten = 24
)

// Value writes a value: "7", or "[addr: 10.1.0.3, weight: 1]".
func (p Printer) Value(data []byte) string {
	if whole := p.Type.Whole(); p.IsAtom(whole) {
		return p.Atom(whole, data)
	}
	if text, _ := p.members(data); text != "" {
		return "[" + text + "]"
	}
	return "0"
}

// Key writes what stands between the brackets of an entry.
func (p Printer) Key(data []byte) string {
	if whole := p.Type.Whole(); p.IsAtom(whole) {
		return p.Atom(whole, data)
	}
	text, partial := p.members(data)
	if partial {
		return strings.TrimPrefix(text+", _: 0", ", ")
	}
	return text
}

// Prefix writes a trie's key: "10.0.0.0/8" where it is only a length and an address, and else by member.
func (p Printer) Prefix(data []byte) string {
	if addr, ok := netip.AddrFromSlice(data[min(4, len(data)):]); ok && len(p.Type.Members) <= 2 {
		if prefix, err := addr.Prefix(int(Member{Type: Unsigned(4)}.Load(data).Lo)); err == nil && addr.Is4() {
			return prefix.String()
		} else if err == nil {
			return `"` + prefix.String() + `"`
		}
	}
	return p.Key(data)
}

func (p Printer) members(data []byte) (text string, partial bool) {
	atoms := p.Atoms(data)
	if len(atoms) > maxListed {
		before := len(atoms)
		atoms = slices.DeleteFunc(atoms, func(m Member) bool { return m.Load(data).IsZero() })
		partial = len(atoms) < before
	}
	var parts []string
	for _, m := range atoms[:min(len(atoms), maxWritten)] {
		parts = append(parts, m.Name+": "+p.Atom(m, data))
	}
	if len(atoms) > maxWritten {
		parts = append(parts, fmt.Sprintf("… %d more", len(atoms)-maxWritten))
	}
	return strings.Join(parts, ", "), partial
}

// Atoms lists the members that are written as one value each. Of a union it takes the arm that suits data, which may be nil.
func (p Printer) Atoms(data []byte) (all []Member) {
	var visit func(m Member) bool
	visit = func(m Member) bool {
		switch {
		case m.Width() == 0 || len(all) >= MaxLeaves:
		case p.IsAtom(m):
			all = append(all, m)
		case m.Type.Kind == Opaque:
			all = append(all, p.pieces(m)...)
		case m.Type.Kind == Union && len(m.Type.Members) > 0:
			p.arm(m, data).Walk(MaxLeaves, visit)
		default:
			return true
		}
		return false
	}
	p.Type.Whole().Walk(MaxLeaves, visit)
	return all
}

// pieces cuts bytes that no BTF describes at the Roles, and between them into aligned words.
func (p Printer) pieces(m Member) (all []Member) {
	for at := 0; at < m.Type.Size && len(all) < MaxLeaves; {
		size := 4
		for at%size != 0 || at+size > m.Type.Size || size > 1 && p.startsWithin(m.Offset/8+at, size) {
			size /= 2
		}
		for _, r := range p.Roles {
			if r.Offset == m.Offset/8+at && r.Size&(r.Size-1) == 0 && r.Size <= min(16, m.Type.Size-at) {
				size = r.Size
			}
		}
		all = append(all, m.Child(Member{Name: fmt.Sprintf("u%d@%d", 8*size, at), Type: Unsigned(size), Offset: 8 * at}))
		at += size
	}
	return all
}

func (p Printer) startsWithin(offset, size int) bool {
	return slices.ContainsFunc(p.Roles, func(r Role) bool { return r.Offset > offset && r.Offset < offset+size })
}

// arm is the smallest arm of a union that holds all the bytes that are set, or without data all that have a Role.
func (p Printer) arm(union Member, data []byte) Member {
	start, used := union.Offset/8, 0
	for i := range union.Type.Size {
		if data != nil && data[start+i] != 0 || data == nil && p.startsWithin(start+i-1, 2) {
			used = i + 1
		}
	}
	for _, r := range p.Roles {
		if data == nil && r.Offset >= start && r.Offset < start+used {
			used = max(used, r.Offset+r.Size-start)
		}
	}
	return union.Child(slices.MinFunc(union.Type.Members, func(x, y Member) int {
		if min(x.Width(), y.Width()) < 8*used {
			return y.Width() - x.Width()
		}
		return cmp.Or(x.Width()-y.Width(), p.rolesIn(union.Child(y))-p.rolesIn(union.Child(x)))
	}))
}

// rolesIn counts the parts of m that have a Role.
func (p Printer) rolesIn(m Member) (count int) {
	m.Walk(maxWritten, func(part Member) bool {
		if _, ok := p.Role(part); ok {
			count++
		}
		return true
	})
	return count
}

// IsAtom reports whether a member is written as one value: a number or an address.
func (p Printer) IsAtom(m Member) bool {
	if m.Type.Kind == Number || !m.anonymous && p.isAddress(m) {
		return true
	}
	size := m.Type.Size
	return m.Type.Kind == Opaque && size > 0 && size <= 8 && size&(size-1) == 0 && !p.startsWithin(m.Offset/8, size)
}

// Role returns what the program keeps in exactly the bytes of m.
func (p Printer) Role(m Member) (Role, bool) {
	for _, r := range p.Roles {
		if m.Bits == 0 && 8*r.Offset == m.Offset && r.Size == m.Type.Size {
			return r, true
		}
	}
	return Role{}, false
}

var addressName = lazy.Regexp(`(addr(ess)?|(^|[._])([sdv]?ip(v?[46])?|src|dst|v[46]|gateway|gw|mask)|mac|(src|dst)v6)[0-9]*$`)

func (p Printer) isAddress(m Member) bool {
	if r, ok := p.Role(m); ok {
		return r.Address
	}
	// IPv4 addresses are often kept in the first bytes of an array for IPv6.
	if r, ok := p.Role(Member{Type: Unsigned(4), Offset: m.Offset}); ok && r.Address && m.Type.Kind == Array && m.Type.Size == 16 {
		return true
	}
	named := addressName().MatchString(strings.ToLower(m.Name)) || addressName().MatchString(strings.ToLower(m.Type.Name))
	switch {
	case m.Bits > 0 || len(m.Type.Values) > 0:
		return false
	case m.Type.Size == 4:
		return named && m.Type.Kind != Union || m.Name == "" && m.Type.BigEndian
	case m.Type.Size == 6:
		return named || m.Type.Kind == Array && m.Type.Len == 6
	}
	return m.Type.Size == 16 && named && (m.Type.Kind != Union || strings.Contains(m.Type.Name, "6"))
}

// Atom writes one member of up to 128 bits.
func (p Printer) Atom(m Member, data []byte) string {
	v, size := m.Load(data), m.Type.Size
	role, known := p.Role(m)
	if port, ok := p.Role(Member{Type: Unsigned(2), Offset: m.Offset}); ok && !known && m.Bits == 0 && size > 2 && v.BitLen() <= 16 {
		role, size = port, 2 // it has been widened
	}
	for _, named := range m.Type.Values {
		if uint128.From64(named.Value).Truncate(m.Width()) == v {
			return named.Name
		}
	}
	switch address := p.isAddress(m); {
	case address && known && !role.Wire && size == 4 && !v.IsZero():
		return "ntohl(" + addressText(v, size) + ")"
	case address && size == 16 && !v.IsZero() && v.BitLen() <= 32 && p.rolesIn(Member{Type: Unsigned(4), Offset: m.Offset}) > 0:
		return addressText(Swap(v, 4), 4)
	case address:
		return addressText(Swap(v, size), size)
	case m.Bits == 0 && (size == 2 || size == 4) && !v.IsZero() && (m.Type.BigEndian || role.Wire):
		return fmt.Sprintf("hton%c(%d)", "sl"[size/4], Swap(v, size).Lo)
	case m.Type.Signed && v.Has(m.Width()-1):
		return "-" + uint128.Uint128{}.Sub(v).Truncate(m.Width()).Text(10)
	case v.Hi != 0:
		return "0x" + v.Text(16)
	}
	return v.Text(10)
}

func addressText(v uint128.Uint128, size int) string {
	b := v.Bytes()
	if addr, ok := netip.AddrFromSlice(b[16-size:]); ok && size == 4 {
		return addr.String()
	} else if ok {
		return `"` + addr.String() + `"`
	}
	return `"` + net.HardwareAddr(b[16-size:]).String() + `"`
}
