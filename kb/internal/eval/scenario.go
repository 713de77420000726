package eval

import (
	"bytes"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

func (e *engine) newStory(nfs []*ir.NF, steps []ir.Step, compared bool) *story {
	s := &story{compared: compared, scenario: analyzer.NewScenario(e.Table)}
	paths := make([]analyzer.Chain, len(nfs))
	for i, n := range nfs {
		if paths[i], s.why = e.pathOf(n); s.why != nil {
			return s
		}
	}
	if !compared {
		if s.conflict = e.conflictingStart(nfs); s.conflict != nil {
			s.why = &diag.Reason{Doubt: analyzer.Doubt{What: s.conflict.Message}}
			return s
		}
	}
	var between []analyzer.Stage
	if slices.ContainsFunc(steps, func(step ir.Step) bool { return step.Later }) {
		if s.between, s.why = e.programsBetween(nfs); s.why == nil {
			between, s.why = e.stagesOf(nil, s.between, "")
		}
		if s.why != nil {
			return s
		}
	}
	models := make([]*analyzer.Model, len(nfs))
	var err error
	for i := 0; i < len(nfs) && err == nil; i++ {
		switch {
		case compared && i == 0:
			models[0], models[1], err = s.scenario.Compare(e.ctx, paths[0], paths[1])
		case compared:
		case steps[i].Later:
			models[i], err = s.scenario.Later(e.ctx, paths[i], between)
		default:
			models[i], err = s.scenario.Then(e.ctx, paths[i])
		}
	}
	if err != nil {
		e.stop(e.ctx.Err())
		s.why = &diag.Reason{Doubt: analyzer.Doubt{What: fmt.Sprintf("the runs cannot be analyzed together: %v", err), Fix: "ask about fewer or smaller programs"}}
		return s
	}
	for i, m := range models {
		s.runs = append(s.runs, &runScope{nf: nfs[i], model: m, story: s})
	}
	return s
}

// programsOf lists the members of some NFs and chains that are eBPF programs, each once.
func programsOf(nfs []*ir.NF) (programs []*ir.NF) {
	for _, n := range nfs {
		for _, member := range n.Members() {
			if !member.External && !slices.Contains(programs, member) {
				programs = append(programs, member)
			}
		}
	}
	return programs
}

// conflictingStart finds two steps whose clauses give different contents to something that they share.
func (e *engine) conflictingStart(nfs []*ir.NF) *diag.Problem {
	for i, later := range nfs {
		for _, b := range programsOf(nfs[i : i+1]) {
			for _, a := range programsOf(nfs[:i]) {
				if slices.Contains(later.Members(), a) {
					continue
				}
				if what := e.disagreement(a, b); what != "" {
					return diag.Problemf("conflicting-start", "%s and %s share %s, but their clauses do not give it the same start; write the same clauses for both",
						a.Name, b.Name, what)
				}
			}
		}
	}
	return nil
}

// disagreement names something that a and b share and start differently, or is empty.
func (e *engine) disagreement(a, b *ir.NF) string {
	for _, g := range a.Object.Globals {
		if a.RealPath == b.RealPath && !bytes.Equal(a.Config.Set[g.Name], b.Config.Set[g.Name]) {
			return "the global " + g.Name
		}
	}
	return ""
}

// programsBetween lists what may run where a sequence says `later`: every program of the objects that the spec names.
// It leaves out the objects that have no map in common with the steps, even by way of another.
func (e *engine) programsBetween(steps []*ir.NF) (between []*ir.NF, why *diag.Reason) {
	if e.LostNF != nil {
		return nil, e.LostNF
	}
	if i := slices.IndexFunc(e.NFs, (*ir.NF).Unread); i >= 0 {
		return nil, e.NFs[i].Broken
	}
	own := programsOf(steps)
	var files []*ir.NF // one NF of each
	add := func(n *ir.NF) {
		if !slices.ContainsFunc(files, func(f *ir.NF) bool { return f.RealPath == n.RealPath }) {
			files = append(files, n)
		}
	}
	for _, n := range own {
		add(n)
	}
	for i := 0; i < len(files); i++ {
		for _, n := range e.NFs {
			if slices.ContainsFunc(n.MapNames(), func(name string) bool { return n.Shares(files[i], name) }) {
				add(n)
			}
		}
	}
	for _, file := range files {
		for index, program := range file.Object.Programs {
			same := func(n *ir.NF) bool {
				return n.RealPath == file.RealPath && n.Program != nil && n.Config.Program == index
			}
			if slices.ContainsFunc(own, same) {
				between = append(between, slices.DeleteFunc(slices.Clone(own), func(n *ir.NF) bool { return !same(n) })...)
				continue
			}
			n := &ir.NF{Name: program.Name, Declared: file.Declared, Hook: program.Hook, Config: analyzer.Config{Program: index, Table: e.Table, MemoryLimit: e.Recipe.MemoryLimit}}
			if i := slices.IndexFunc(e.NFs, same); i >= 0 {
				n.Name, n.Hook, n.Config.Hook, n.Config.Tails = e.NFs[i].Name, e.NFs[i].Hook, e.NFs[i].Config.Hook, e.NFs[i].Config.Tails
			}
			if n.Hook == "" {
				return nil, &diag.Reason{Doubt: analyzer.Doubt{
					What: fmt.Sprintf("%s of %s may run in between, but its hook cannot be told", program.Name, file.Written),
					Fix:  "declare it as an nf, with `hook xdp` or `hook tc`",
				}}
			}
			between = append(between, e.loadedWith(n, file, own))
		}
	}
	return between, nil
}

// loadedWith completes n, a program that no step names, as a part of the object of file. It starts as the steps do.
func (e *engine) loadedWith(n, file *ir.NF, steps []*ir.NF) *ir.NF {
	n.Written, n.Path, n.RealPath, n.Object, n.Program = file.Written, file.Path, file.RealPath, file.Object, &file.Object.Programs[n.Config.Program]
	if slices.Contains(steps, file) {
		n.Config.Set = file.Config.Set
		if n.Hook == file.Hook {
			n.Config.Tails = file.Config.Tails
		}
	}
	n.Analysis = e.Recipe.Analyses.OfProgram(n.Object, n.Config)
	return n
}
