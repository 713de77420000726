package graph

import (
	"math/big"
	"slices"
	"strings"
)

// boundsCheckLabel labels the arrow on which a bounds check passes. It is too common a test to keep two blocks from
// merging.
const boundsCheckLabel = "long enough"

// Condense makes a large program readable. It keeps the blocks that have a note or a test, and merges those that then
// follow each other in a straight line. An arrow towards the exit goes straight to the verdicts that along returns for
// it.
func (p *Program) Condense(along func(from, to string) []string) {
	if len(p.blocks) == 0 {
		return
	}
	p.bypassExits(along)
	p.dropPlainBlocks()
	p.findShortcuts()
	p.joinStraightLines()
	for _, b := range p.blocks {
		b.dropImpliedCalls()
	}
}

// plain reports whether a block neither does nor tests anything that has a name.
func (p *Program) plain(b *block) bool {
	return b != p.blocks[0] && !b.verdict && len(b.notes) == 0 && !slices.ContainsFunc(b.next, func(a arrow) bool { return a.tests != nil })
}

// bypassExits undoes the compiler's merging of all returns into one exit.
func (p *Program) bypassExits(along func(from, to string) []string) {
	ends := map[*block]bool{} // the plain blocks after which nothing but a verdict comes
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(p.blocks) {
			if !ends[b] && p.plain(b) && b.next != nil && !slices.ContainsFunc(b.next, func(a arrow) bool { return !a.to.verdict && !ends[a.to] }) {
				ends[b], changed = true, true
			}
		}
	}
	p.blocks = slices.DeleteFunc(p.blocks, func(b *block) bool { return ends[b] })
	for _, b := range p.blocks {
		arrows := b.next
		b.next = nil
		for _, a := range arrows {
			if !ends[a.to] {
				b.addArrow(a)
				continue
			}
			for _, verdict := range along(b.name, a.to.name) {
				b.addArrow(arrow{to: p.verdict(verdict), tests: a.tests})
			}
		}
	}
}

func (p *Program) dropPlainBlocks() {
	plain := map[*block]bool{}
	for _, b := range p.blocks {
		plain[b] = p.plain(b)
	}
	p.blocks = slices.DeleteFunc(p.blocks, func(b *block) bool { return plain[b] })
	for _, b := range p.blocks {
		arrows := b.next
		b.next = nil
		for _, first := range arrows {
			seen := map[*block]bool{b: first.tests == nil}
			for pending := []arrow{first}; len(pending) > 0; pending = pending[1:] {
				switch to := pending[0].to; {
				case seen[to]:
				case plain[to]:
					seen[to], pending = true, append(pending, to.next...)
				default:
					seen[to] = true
					b.addArrow(arrow{to: to, tests: first.tests})
				}
			}
		}
	}
}

// findShortcuts marks the arrows that a transitive reduction would remove, but not those with a test or to a verdict.
// An arrow that closes a loop stays, and makes no other redundant.
func (p *Program) findShortcuts() {
	below := map[*block]*big.Int{} // the blocks that one leads to, by number; nil while it is being visited
	var visit func(*block)
	visit = func(b *block) {
		below[b] = nil
		reached := new(big.Int)
		for _, a := range b.next {
			if _, started := below[a.to]; !started {
				visit(a.to)
			}
			if below[a.to] != nil {
				reached.Or(reached, below[a.to])
			}
		}
		for i, a := range b.next {
			b.next[i].skips = a.tests == nil && !a.to.verdict && reached.Bit(a.to.number) == 1
			if below[a.to] != nil {
				reached.SetBit(reached, a.to.number, 1)
			}
		}
		below[b] = reached
	}
	visit(p.blocks[0])
}

func (p *Program) joinStraightLines() {
	arrivals := map[*block]int{p.blocks[0]: 1}
	for _, b := range p.blocks {
		for _, a := range b.next {
			arrivals[a.to]++
		}
	}
	joined := map[*block]bool{}
	for _, b := range p.blocks {
		first := b.name
		for !joined[b] {
			next := b.successor()
			if next == nil || next == b || arrivals[next] != 1 || b.tone() != Neutral || next.tone() != Neutral {
				break
			}
			b.note(next.notes...)
			b.name, joined[next] = first+"-"+next.name, true
			b.next = slices.DeleteFunc(b.next, func(a arrow) bool { return a.to == next })
			for _, a := range next.next {
				b.addArrow(a)
			}
		}
	}
	p.blocks = slices.DeleteFunc(p.blocks, func(b *block) bool { return joined[b] })
}

// successor is the one block that follows b, other than verdicts, if no test stands between them.
func (b *block) successor() (next *block) {
	for _, a := range b.next {
		if a.to.verdict {
			continue
		}
		if next != nil || a.tests != nil && !slices.Equal(a.tests, []string{boundsCheckLabel}) {
			return nil
		}
		next = a.to
	}
	return next
}

// dropImpliedCalls leaves out a map helper, which the note that names its map stands for.
func (b *block) dropImpliedCalls() {
	for helper, verb := range map[string]string{
		"calls bpf_map_lookup_elem": "looks up ", "calls bpf_map_update_elem": "writes into ", "calls bpf_map_delete_elem": "deletes from ",
	} {
		if slices.ContainsFunc(b.notes, func(note string) bool { return strings.HasPrefix(note, verb) }) {
			b.notes = slices.DeleteFunc(b.notes, func(note string) bool { return note == helper })
		}
	}
}
