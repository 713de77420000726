package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// A program that is meant to be tail-called often takes the network protocol for granted. Following its sums through
// every other protocol is more than a large one can afford, so there they count as accesses that cannot be placed.

// presuming is the layout in which to place an offset of the arriving packet.
func (n *Namer) presuming(offset term.Term) *layout {
	if !n.large {
		return n.arrival
	}
	var network *table.Protocol
	for _, link := range n.eth.Links {
		if link.To == network || !n.steersBy(offset, link.To) {
			continue
		} else if network != nil {
			return n.arrival
		}
		network = link.To
	}
	if network == nil {
		return n.arrival
	} else if n.presumed[network] == nil {
		l := *n.arrival
		l.network, l.settled, l.sweeps = network, map[settlement][]spot{}, nil
		n.presumed[network] = &l
	}
	return n.presumed[network]
}

// steersBy reports whether an offset is computed from the selector that a protocol would have behind the link header.
func (n *Namer) steersBy(offset term.Term, p *table.Protocol) bool {
	return slices.ContainsFunc([]term.Term{n.arrival.word(n.eth.Size), n.link.value}, func(start term.Term) bool {
		if start == 0 {
			return false
		}
		cell := n.arrival.selectorByte(p, start)
		return cell != 0 && n.uses(offset, cell)
	})
}

func (n *Namer) uses(t, cell term.Term) bool {
	if t <= cell || n.b.Support(t)&n.b.Support(cell) == 0 {
		return t == cell
	}
	key := [2]term.Term{t, cell}
	found, ok := n.used[key]
	if !ok {
		node := n.b.Node(t)
		found = n.uses(node.A, cell) || n.uses(node.B, cell) || n.uses(node.C, cell)
		n.used[key] = found
	}
	return found
}

// presume cuts down the links that can follow the first header, if nothing pins them. The rest is where another is taken.
func (w *walker) presume(s spot, conds []term.Term, allowed []bool) (kept []bool, rest term.Term) {
	if w.network == nil || s.Protocol != w.eth || s.Inner || !allowed[len(conds)-1] {
		return allowed, term.False
	}
	kept, rest = make([]bool, len(conds)), s.Cond
	for i, link := range w.eth.Links {
		if kept[i] = allowed[i] && link.To == w.network; kept[i] {
			rest = w.b.And(rest, w.b.Not(conds[i]))
		}
	}
	return kept, rest
}
