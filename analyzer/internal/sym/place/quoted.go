package place

import "yaksha/analyzer/internal/table"

// NewQuotedNamer makes a Namer that names only the bytes of a packet that an ICMP error quotes. To any other they are payload.
//
// It walks a table with two copies of each protocol, one in front of the quote and one inside it. What a header quotes is
// a link from the first kind to the second. Neither kind has tunnels.
func NewQuotedNamer(p Program) *Namer {
	type key struct {
		*table.Protocol
		quoted bool
	}
	copies, originals := map[key]*table.Protocol{}, map[*table.Protocol]*table.Protocol{}
	var copyOf func(k key) *table.Protocol
	copyOf = func(k key) *table.Protocol {
		if copies[k] != nil {
			return copies[k]
		}
		own, links, quoted := *k.Protocol, k.Links, k.quoted
		copies[k], own.Links = &own, nil
		if k.quoted {
			originals[&own] = k.Protocol
		} else if len(k.Quotes) > 0 {
			links, quoted = k.Quotes, true
		}
		for _, link := range links {
			if !link.Tunnel {
				link.To = copyOf(key{link.To, quoted})
				own.Links = append(own.Links, link)
			}
		}
		return &own
	}
	n := newNamer(p, func(first *table.Protocol) *table.Protocol { return copyOf(key{first, false}) })
	n.quoted = originals
	return n
}

// inQuote keeps the pieces that lie in a quote, under the table's own protocols.
func (n *Namer) inQuote(pieces []Piece) (kept []Piece) {
	for _, p := range pieces {
		if p.Protocol = n.quoted[p.Protocol]; p.Protocol != nil || p.Anywhere {
			p.Quoted = true
			kept = append(kept, p)
		}
	}
	return kept
}
