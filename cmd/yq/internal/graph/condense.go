package graph

import (
	"math/big"
	"slices"
	"strings"
)

// Condense makes a large program readable. It keeps the blocks that have a note, drops the arrows that
// merely skip some of them, and joins the blocks that then follow each other in a straight line.
func (p *Program) Condense() {
	if len(p.blocks) == 0 {
		return
	}
	p.dropPlainBlocks()
	p.dropShortcuts()
	p.joinStraightLines()
	for _, b := range p.blocks {
		b.dropImpliedCalls()
	}
}

func (p *Program) dropPlainBlocks() {
	entry := p.blocks[0]
	plain := func(b *block) bool { return len(b.notes) == 0 && b != entry }
	p.blocks = slices.DeleteFunc(p.blocks, plain)
	for _, b := range p.blocks {
		seen := map[*block]bool{b: true}
		pending := b.next
		for b.next = nil; len(pending) > 0; pending = pending[1:] {
			switch next := pending[0]; {
			case seen[next]:
			case plain(next):
				seen[next], pending = true, append(pending, next.next...)
			default:
				seen[next], b.next = true, append(b.next, next)
			}
		}
	}
}

// dropShortcuts is a transitive reduction. An arrow that closes a loop stays, and makes no other redundant.
func (p *Program) dropShortcuts() {
	below := map[*block]*big.Int{} // the blocks that one leads to, by number; nil while it is being visited
	var visit func(*block)
	visit = func(b *block) {
		below[b] = nil
		indirect := new(big.Int)
		for _, next := range b.next {
			if _, started := below[next]; !started {
				visit(next)
			}
			if below[next] != nil {
				indirect.Or(indirect, below[next])
			}
		}
		b.next = slices.DeleteFunc(b.next, func(next *block) bool { return indirect.Bit(next.number) == 1 })
		for _, next := range b.next {
			if below[next] != nil {
				indirect.SetBit(indirect, next.number, 1)
			}
		}
		below[b] = indirect
	}
	visit(p.blocks[0])
}

func (p *Program) joinStraightLines() {
	arrivals := map[*block]int{p.blocks[0]: 1}
	for _, b := range p.blocks {
		for _, next := range b.next {
			arrivals[next]++
		}
	}
	joined := map[*block]bool{}
	for _, b := range p.blocks {
		first := b.name
		for !joined[b] && len(b.next) == 1 && b.next[0] != b && arrivals[b.next[0]] == 1 && b.tone() == Neutral && b.next[0].tone() == Neutral {
			next := b.next[0]
			b.note(next.notes...)
			b.name, b.next, joined[next] = first+"-"+next.name, next.next, true
		}
	}
	p.blocks = slices.DeleteFunc(p.blocks, func(b *block) bool { return joined[b] })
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
