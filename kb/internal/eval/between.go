package eval

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// programsBetween lists what may run where a sequence says `later`: every program of the objects that the spec names.
func (e *engine) programsBetween(steps []*ir.NF) (between []*ir.NF, why *diag.Reason) {
	if e.LostNF != nil {
		return nil, e.LostNF
	}
	if i := slices.IndexFunc(e.NFs, (*ir.NF).Unread); i >= 0 {
		return nil, e.NFs[i].Broken
	}
	own := programsOf(steps)
	for _, file := range e.connectedFiles(own) {
		for index := range file.Object.Programs {
			for _, n := range e.formsOf(file, index, own) {
				if n.Hook == "" {
					return nil, &diag.Reason{Doubt: analyzer.Doubt{
						What: fmt.Sprintf("%s of %s may run in between, but its hook cannot be told", n.Name, file.Written),
						Fix:  "declare it as an nf, with `hook xdp` or `hook tc`",
					}}
				}
				between = append(between, n)
			}
		}
	}
	return between, nil
}

// connectedFiles has one NF of each object that shares a map with some NFs, even by way of another. The rest cannot matter.
func (e *engine) connectedFiles(nfs []*ir.NF) (files []*ir.NF) {
	add := func(n *ir.NF) {
		if !slices.ContainsFunc(files, func(f *ir.NF) bool { return f.RealPath == n.RealPath }) {
			files = append(files, n)
		}
	}
	for _, n := range nfs {
		add(n)
	}
	for i := 0; i < len(files); i++ {
		for _, n := range e.NFs {
			if slices.ContainsFunc(n.MapNames(), func(name string) bool { return n.Shares(files[i], name) }) {
				add(n)
			}
		}
	}
	return files
}

// formsOf lists the ways in which one program of the object of file may run: as each step that names it does, and on each
// other kind of device that the spec declares for it. Only a step's `assume` clauses count, since only those are reported.
func (e *engine) formsOf(file *ir.NF, program int, steps []*ir.NF) (forms []*ir.NF) {
	named := func(n *ir.NF) bool {
		return n.RealPath == file.RealPath && n.Program != nil && n.Config.Program == program
	}
	for _, n := range steps {
		if named(n) {
			forms = append(forms, n)
		}
	}
	for _, n := range e.NFs {
		covers := func(form *ir.NF) bool {
			return form == n || len(form.Assumes) == 0 && form.Hook == n.Hook && form.Config.NoLink == n.Config.NoLink
		}
		if named(n) && !slices.ContainsFunc(forms, covers) {
			forms = append(forms, e.bystander(n.Name, n, program, n.Hook))
		}
	}
	if p := file.Object.Programs[program]; forms == nil {
		forms = append(forms, e.bystander(p.Name, file, program, p.Hook))
	}
	return forms
}

// bystander is a program that no step names. It has the device and the tail calls of an NF of its object, if their hook is one.
func (e *engine) bystander(name string, like *ir.NF, program int, hook string) *ir.NF {
	n := &ir.NF{
		Name: name, Declared: like.Declared, Hook: hook, Written: like.Written, Path: like.Path, RealPath: like.RealPath,
		Object: like.Object, Program: &like.Object.Programs[program], Config: analyzer.Config{Program: program, Table: e.Table},
	}
	if hook == like.Hook {
		n.Config.Hook, n.Config.Tails, n.Config.NoLink = like.Config.Hook, like.Config.Tails, like.Config.NoLink
	}
	n.Analysis = e.Recipe.Analyses.OfProgram(n.Object, n.Config)
	return n
}
