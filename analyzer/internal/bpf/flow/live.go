package flow

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// Live has a bit for each register that may be read, from the start of a block, before it is set.
func (g *Graph) Live(block int32) uint16 {
	if g.live == nil {
		g.solveLiveness()
	}
	return g.live[block]
}

func (g *Graph) solveLiveness() {
	g.live = make([]uint16, len(g.Blocks))
	sets := make([]uint16, len(g.Blocks))
	for b, block := range g.Blocks {
		for i := block.End - 1; i >= block.Start; i-- {
			reads, writes := registers(&g.code.Insns[i])
			g.live[b] = g.live[b]&^writes | reads
			sets[b] |= writes
		}
	}
	for changed := true; changed; {
		changed = false
		for b := len(g.Blocks) - 1; b >= 0; b-- {
			for _, next := range g.Blocks[b].Next {
				if more := g.live[next] &^ sets[b] &^ g.live[b]; more != 0 {
					g.live[b] |= more
					changed = true
				}
			}
		}
	}
}

// registers returns those that an instruction may read, and those that it always sets.
func registers(in *object.Insn) (reads, writes uint16) {
	const arguments, clobbered = 0x3e, 0x3f
	dst, src := uint16(1)<<in.Dst, uint16(1)<<in.Src
	operand := src
	if in.Op&abi.FromRegister == 0 {
		operand = 0
	}
	switch class, code := in.Op&abi.ClassMask, in.Op&abi.CodeMask; {
	case in.Op == abi.OpWideLoad:
		return 0, dst
	case class == abi.ClassLD:
		return src, clobbered
	case class == abi.ClassLDX:
		return src, dst
	case class == abi.ClassST:
		return dst, 0
	case class == abi.ClassSTX && in.Op&abi.ModeMask == abi.ModeATOMIC:
		return dst | src | 1, 0 // an atomic operation may compare with r0
	case class == abi.ClassSTX:
		return dst | src, 0
	case class != abi.ClassJMP && class != abi.ClassJMP32 && code == abi.Mov:
		return operand, dst
	case class != abi.ClassJMP && class != abi.ClassJMP32:
		return dst | operand, 0
	case code == abi.Call:
		return arguments, clobbered
	case code == abi.Exit:
		return 1, 0
	case code == abi.JA:
		return 0, 0
	}
	return dst | operand, 0
}
