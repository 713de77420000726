package table

import (
	"slices"

	"yaksha/internal/suggest"
)

// pendingLink waits for the end of the table, since it may name a protocol that is declared later.
type pendingLink struct {
	from   *Protocol
	link   Link
	to     string
	shares *Field // instead of to: a selector that takes the links of another
}

// declareLink reads "PROTOCOL [tunnel] [if TEST and TEST]".
func (r *reader) declareLink() {
	l := pendingLink{from: r.protocol, link: Link{position: r.here}}
	l.to = r.name("the protocol that follows")
	l.link.Tunnel = r.accept("tunnel")
	if r.accept("if") {
		if r.token != "peek" {
			ahead := r.scanner
			l.link.Selector = r.ownField(64)
			r.scanner = ahead
		}
		l.link.When = r.matches(nil)
	} else if r.token != "" {
		r.expected(`"tunnel", "if" or the end of the line`)
	}
	r.links = append(r.links, l)
}

// declareQuote reads "PROTOCOL if TEST", for a protocol that is declared above.
func (r *reader) declareQuote() {
	l := Link{position: r.here, To: r.table.protocols[r.name("the protocol that is quoted")]}
	r.expect("if")
	ahead := r.scanner
	l.Selector = r.ownField(64)
	r.scanner = ahead
	l.When = r.matches(nil)
	r.protocol.Quotes = append(r.protocol.Quotes, l)
}

// matches adds tests, each "FIELD = VALUE" or "peek BITS [at BIT] = VALUE", joined by "and".
func (r *reader) matches(all []Match) []Match {
	for first := true; first || r.accept("and"); first = false {
		at := r.here
		var m Match
		if m.Peek = r.accept("peek"); m.Peek {
			m.Width = r.number("a width in bits", 1, 64)
			if r.accept("at") {
				m.Offset = r.number("a bit offset", 0, 8*maxFixedBytes)
			}
		} else {
			f := r.ownField(64)
			m.Offset, m.Width = f.Offset, f.Width
		}
		r.expect("=")
		m.Value = r.value(m.Width)
		if len(all) == maxMatches {
			at.fail("at most %d tests can be joined", maxMatches)
		}
		if exclusive(all, []Match{m}) {
			at.fail("this test contradicts an earlier one; for a choice of values, write one next line for each")
		}
		all = append(all, m)
	}
	return all
}

// exclusive reports whether a and b ask for different values of some bit.
func exclusive(a, b []Match) bool {
	for _, m := range a {
		for _, n := range b {
			start, end := max(m.Offset, n.Offset), min(m.Offset+m.Width, n.Offset+n.Width)
			if m.Peek != n.Peek || start >= end {
				continue
			}
			differing := m.Value>>(m.Offset+m.Width-end) ^ n.Value>>(n.Offset+n.Width-end)
			if differing&(1<<(end-start)-1) != 0 {
				return true
			}
		}
	}
	return false
}

// connect resolves the links, and checks the parse graph that they make.
func (r *reader) connect() {
	for _, l := range r.links {
		if l.shares != nil {
			continue
		}
		if l.link.To = r.table.protocols[l.to]; l.link.To == nil || l.link.To.Hook != "" {
			l.link.position.fail("no protocol %s is declared%s", l.to, r.suggestProtocol(l.to))
		}
		l.from.addLink(l.link)
	}
	for _, l := range r.links {
		if l.shares != nil {
			l.from.shareLinks(l.shares, l.link.position)
		}
	}
	r.refuseCycles()
	r.refuseUnreachable()
}

func (p *Protocol) addLink(l Link) {
	for _, old := range p.Links {
		if !exclusive(old.When, l.When) {
			if old.position.order > l.position.order {
				old, l = l, old
			}
			l.position.fail("after one %s header both %s and %s (%s:%d) could follow; the two links must test some field for different values",
				p.Name, l.To.Name, old.To.Name, old.position.file, old.position.line)
		}
	}
	if len(p.Links) == maxLinks {
		l.position.fail("a protocol has at most %d links", maxLinks)
	}
	p.Links = append(p.Links, l)
}

// shareLinks copies to f the links of the selector that it is declared to be like, as vlan.type takes those of
// eth.type. It leaves out links that also test another field of that header.
func (p *Protocol) shareLinks(f *Field, at position) {
	shared := false
	for _, l := range f.like.Protocol.Links {
		if l.Selector != f.like || slices.ContainsFunc(l.When[1:], func(m Match) bool { return !m.Peek }) {
			continue
		}
		l.Selector, l.When, shared = f, slices.Clone(l.When), true
		l.When[0].Offset, l.When[0].Width = f.Offset, f.Width
		if at.order > l.position.order {
			l.position = at
		}
		p.addLink(l)
	}
	if !shared {
		at.fail("%s selects no protocol, so %s cannot be like it", f.like.Name, f.Name)
	}
}

// refuseCycles allows only the cycles that a walk over headers bounds: within a group, or through a tunnel.
func (r *reader) refuseCycles() {
	node := func(p *Protocol) string {
		if p.Group != "" {
			return "group " + p.Group
		}
		return p.Name
	}
	edges := map[string][]*Link{}
	for _, p := range r.table.Protocols {
		from := node(p)
		for i := range p.Links {
			if l := &p.Links[i]; !l.Tunnel && (p.Group == "" || p.Group != l.To.Group) {
				edges[from] = append(edges[from], l)
			}
		}
	}
	const done = -1
	depth := map[string]int{}
	var path []*Link
	var visit func(from string)
	visit = func(from string) {
		depth[from] = len(path)
		for _, l := range edges[from] {
			path = append(path, l)
			if start, seen := depth[node(l.To)]; !seen {
				visit(node(l.To))
			} else if start != done {
				newest := slices.MaxFunc(path[start:], func(a, b *Link) int { return a.position.order - b.position.order })
				newest.position.fail("this link lets %s follow itself without end; mark it \"tunnel\", "+
					"or give each protocol on the cycle the same \"repeat N group NAME\"", newest.To.Name)
			}
			path = path[:len(path)-1]
		}
		depth[from] = done
	}
	for _, p := range r.table.Protocols {
		if _, seen := depth[node(p)]; !seen {
			visit(node(p))
		}
	}
}

// refuseUnreachable rejects a protocol that no packet can carry, since every claim about it would hold vacuously.
func (r *reader) refuseUnreachable() {
	queue := []*Protocol{r.table.Protocols[0]}
	reached := map[*Protocol]bool{queue[0]: true}
	for i := 0; i < len(queue); i++ {
		for _, l := range queue[i].Links {
			if !reached[l.To] {
				reached[l.To] = true
				queue = append(queue, l.To)
			}
		}
	}
	for _, p := range r.table.Protocols {
		if !reached[p] {
			p.position.fail("no link leads from eth to %s; add one, such as \"extend udp\" and then \"next %s if dport = 1234\"",
				p.Name, p.Name)
		}
	}
}

func (r *reader) suggestProtocol(name string) string {
	names := make([]string, len(r.table.Protocols))
	for i, p := range r.table.Protocols {
		names[i] = p.Name
	}
	return didYouMean(name, names)
}

// didYouMean is the end of a message that offers the name nearest to a misspelt one, or empty.
func didYouMean(word string, names []string) string {
	if near := suggest.Closest(word, names); len(near) > 0 {
		return " (did you mean " + near[0] + "?)"
	}
	return ""
}
