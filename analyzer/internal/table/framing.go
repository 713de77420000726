package table

// Network is a protocol with which a packet can start where there is no link header.
type Network struct {
	*Protocol
	EtherType uint64 // what sk_buff.protocol is for it
	Version   uint64 // its first four bits, which are all that XDP has to go by
}

// Networks lists IPv4 and IPv6.
func (t *Table) Networks() []Network {
	return []Network{{t.Protocol("ipv4"), 0x0800, 4}, {t.Protocol("ipv6"), 0x86dd, 6}}
}

// raw is what a packet starts with that has neither a link header nor IP.
var raw = &Protocol{Name: "raw"}

// WithoutLink is t for a device such as WireGuard or tun. It has the same protocols and fields.
func (t *Table) WithoutLink() *Table { return t.StartingWith(t.Networks()[0].Protocol) }

// StartingWith is t without a link header, for taking apart packets that start with p, or if that is nil with no header.
func (t *Table) StartingWith(p *Protocol) *Table {
	bare := *t
	bare.NoLink, bare.First = true, p
	if p == nil {
		bare.First = raw
	}
	return &bare
}
