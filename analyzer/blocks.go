package analyzer

import (
	"slices"
	"sort"
	"strconv"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/sym/exec"
)

func (m *Model) numberBlocks() {
	next := 0
	m.blocks = m.blocks[:0]
	for _, unit := range m.machine.Units {
		m.blocks = append(m.blocks, next)
		next += len(unit.Graph.Blocks)
	}
}

func (m *Model) blockAt(s exec.Site) string {
	return "bb" + strconv.Itoa(m.blocks[s.Unit]+int(m.machine.Units[s.Unit].Graph.BlockOf[s.Insn]))
}

func (m *Model) site(s exec.Site) Site {
	unit := m.machine.Units[s.Unit]
	funcs, in := unit.Code.Funcs, &unit.Code.Insns[s.Insn]
	f := sort.Search(len(funcs), func(i int) bool { return funcs[i].End > int(s.Insn) })
	site := Site{Program: unit.Program.Name, Function: funcs[f].Name, Insn: int(in.Number), Block: m.blockAt(s)}
	if in.Source != nil {
		site.File, site.Line, site.Text = in.Source.File, in.Source.Line, in.Source.Text
	}
	return site
}

// Edges lists the edges between basic blocks, calls and tail calls included.
func (m *Model) Edges() [][2]string {
	var edges [][2]string
	add := func(from, to exec.Site) {
		edges = append(edges, [2]string{m.blockAt(from), m.blockAt(to)})
	}
	for u, unit := range m.machine.Units {
		at := func(i int32) exec.Site { return exec.Site{Unit: int32(u), Insn: i} }
		for _, block := range unit.Graph.Blocks {
			for i := block.Start; i < block.End; i++ {
				if in := &unit.Code.Insns[i]; in.Ref == object.RefFunc {
					add(at(i), at(in.Target))
				}
			}
			for _, next := range block.Next {
				add(at(block.Start), at(unit.Graph.Blocks[next].Start))
			}
		}
	}
	for _, e := range m.machine.Events {
		if e.Kind == exec.Enter {
			add(e.Site, exec.Site{Unit: int32(e.Size)})
		}
	}
	seen := map[[2]string]bool{}
	return slices.DeleteFunc(edges, func(edge [2]string) bool {
		again := seen[edge]
		seen[edge] = true
		return again
	})
}

// Doubts lists what the pass could not see, on runs that may or may not exist.
func (m *Model) Doubts() []Doubt {
	var doubts []Doubt
	type place struct {
		site exec.Site
		what string
	}
	seen := map[place]bool{}
	for _, g := range m.machine.Gaps {
		if at := (place{g.Site, g.What}); !seen[at] {
			seen[at], doubts = true, append(doubts, *m.doubtOf(g))
		}
	}
	return doubts
}

func (m *Model) doubtOf(g *exec.Gap) *Doubt {
	site := m.site(g.Site)
	return &Doubt{What: g.What, Fix: g.Fix, Site: &site, TailMap: g.TailMap}
}
