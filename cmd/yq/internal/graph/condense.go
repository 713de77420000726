package graph

import (
	"math/big"
	"slices"
	"strings"
)

// Condense makes a large program readable. It keeps the blocks that have a note, sets apart the arrows that
// merely skip some of them, and joins the blocks that then follow each other in a straight line.
func (p *Program) Condense() {
	if len(p.blocks) == 0 {
		return
	}
	p.dropPlainBlocks()
	p.findShortcuts()
	p.joinStraightLines()
	for _, b := range p.blocks {
		b.dropImpliedCalls()
		b.noteEarlyReturn()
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

// findShortcuts is a transitive reduction. An arrow that closes a loop stays, and makes no other redundant.
func (p *Program) findShortcuts() {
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
		for _, next := range b.next {
			if indirect.Bit(next.number) == 1 {
				b.skips = append(b.skips, next)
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
	joined := map[*block]*block{} // to the block that took it in
	for _, b := range p.blocks {
		first := b.name
		for joined[b] == nil && len(b.next) == 1 && b.next[0] != b && arrivals[b.next[0]] == 1 && b.tone() == Neutral && b.next[0].tone() == Neutral {
			next := b.next[0]
			b.note(next.notes...)
			b.name, b.next, joined[next] = first+"-"+next.name, next.next, b
			b.skips = append(b.skips, next.skips...)
		}
	}
	p.blocks = slices.DeleteFunc(p.blocks, func(b *block) bool { return joined[b] != nil })
	for _, b := range p.blocks {
		var skips []*block
		for _, to := range b.skips {
			for joined[to] != nil {
				to = joined[to]
			}
			if to != b && !slices.Contains(b.next, to) && !slices.Contains(skips, to) {
				skips = append(skips, to)
			}
		}
		b.skips = skips
	}
}

// noteEarlyReturn puts words in place of the commonest shortcut, that of a failed bounds check.
func (b *block) noteEarlyReturn() {
	returns := func(to *block) bool { return len(to.next) == 0 && to.tone() == Ends }
	if slices.ContainsFunc(b.skips, returns) {
		b.skips = slices.DeleteFunc(b.skips, returns)
		b.note("may return early")
	}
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
