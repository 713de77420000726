package execution

import (
	"slices"
	"sort"
	"strconv"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/sym/exec"
)

func blockAt(unit *exec.Unit, insn int32) string {
	return "bb" + strconv.Itoa(unit.FirstBlock+int(unit.Graph.BlockOf[insn]))
}

// Site describes an instruction of the Execution.
func (x *Execution) Site(s exec.Site) claim.Site { return siteIn(&x.Machine.Pass, s) }

// JumpOf is the last instruction of a visited block.
func (x *Execution) JumpOf(v exec.Visit) exec.Site {
	graph := x.Machine.Units[v.Site.Unit].Graph
	return exec.Site{Unit: v.Site.Unit, Insn: graph.Blocks[graph.BlockOf[v.Site.Insn]].End - 1}
}

func siteIn(pass *exec.Pass, s exec.Site) claim.Site {
	unit := pass.Units[s.Unit]
	funcs, in := unit.Code.Funcs, &unit.Code.Insns[s.Insn]
	f := sort.Search(len(funcs), func(i int) bool { return funcs[i].End > int(s.Insn) })
	site := claim.Site{Program: unit.Program.Name, Function: funcs[f].Name, Insn: int(in.Number), Block: blockAt(unit, s.Insn)}
	if in.Source != nil {
		site.File, site.Line, site.Text = in.Source.File, in.Source.Line, in.Source.Text
	}
	return site
}

// Edges lists the edges between basic blocks, calls and tail calls included.
func (x *Execution) Edges() [][2]string {
	var edges [][2]string
	add := func(from, to exec.Site) {
		edges = append(edges, [2]string{blockAt(x.Machine.Units[from.Unit], from.Insn), blockAt(x.Machine.Units[to.Unit], to.Insn)})
	}
	for u, unit := range x.Machine.Units {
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
	for _, e := range x.Machine.Events {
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
func (x *Execution) Doubts() []claim.Doubt {
	var doubts []claim.Doubt
	type place struct {
		site exec.Site
		what string
	}
	seen := map[place]bool{}
	for _, g := range x.Machine.Gaps {
		if at := (place{g.Site, g.What}); !seen[at] {
			seen[at], doubts = true, append(doubts, *x.DoubtOf(g))
		}
	}
	return doubts
}

// DoubtOf explains a Gap.
func (sp *Space) DoubtOf(g *exec.Gap) *claim.Doubt {
	if g.Pass == nil {
		return &claim.Doubt{What: g.What, Fix: g.Fix}
	}
	site := siteIn(g.Pass, g.Site)
	return &claim.Doubt{What: g.What, Fix: g.Fix, Site: &site, TailMap: g.TailMap}
}
