package eval

import (
	"bytes"
	"maps"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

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

// givesStart reports whether n has a `map` or a `set` clause.
func givesStart(n *ir.NF) bool { return len(n.Config.Maps)+len(n.Config.Set)+len(n.Config.SetBits) > 0 }

// runBeside is runOf for an NF that is loaded with others. What it shares with them and has no clause for starts as theirs say.
func (e *engine) runBeside(n *ir.NF, others []*ir.NF) *runScope {
	run := e.runOf(n)
	if run.model == nil {
		return run
	}
	config, changed := n.Config, false
	for _, other := range others {
		if other == n || !givesStart(other) {
			continue
		}
		unset := func(name string) bool {
			return n.RealPath == other.RealPath && config.Set[name] == nil && config.SetBits[name].Mask == nil
		}
		changed = adopt(&config.Maps, other.Config.Maps, func(name string) bool { return config.Maps[name] == nil && sameLayout(n, other, name) }) || changed
		changed = adopt(&config.Set, other.Config.Set, unset) || changed
		changed = adopt(&config.SetBits, other.Config.SetBits, unset) || changed
	}
	if !changed {
		return run
	}
	m, err := e.Recipe.Analyses.OfProgram(n.Object, config).Model(e.ctx)
	if err != nil {
		e.stop(e.ctx.Err())
		return &runScope{nf: n, why: &diag.Reason{NF: n.Name, Doubt: analyzer.Doubt{What: err.Error()}}}
	}
	return &runScope{nf: n, model: m}
}

// adopt makes *ours a copy that also has the wanted clauses of theirs, and reports whether there are any.
func adopt[T any](ours *map[string]T, theirs map[string]T, wanted func(name string) bool) bool {
	added := map[string]T{}
	for name, clause := range theirs {
		if wanted(name) {
			added[name] = clause
		}
	}
	if len(added) == 0 {
		return false
	}
	maps.Copy(added, *ours)
	*ours = added
	return true
}

// sameLayout reports whether a and b share the map of that name, and agree on what it is.
func sameLayout(a, b *ir.NF, name string) bool {
	ours, theirs := a.MapNamed(name), b.MapNamed(name)
	return a.Shares(b, name) && ours.Type == theirs.Type && ours.KeySize == theirs.KeySize && ours.ValueSize == theirs.ValueSize
}

// conflictingStart finds two steps whose clauses give different contents to something that they share.
func (e *engine) conflictingStart(steps []*ir.NF) *diag.Problem {
	for i, step := range steps {
		for _, a := range programsOf(steps[:i]) {
			for _, b := range programsOf(steps[i : i+1]) {
				together := func(n *ir.NF) bool { return slices.Contains(n.Members(), a) && slices.Contains(n.Members(), b) }
				if together(step) || slices.ContainsFunc(steps[:i], together) {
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
		ours, theirs := a.Config.SetBits[g.Name], b.Config.SetBits[g.Name]
		same := bytes.Equal(a.Config.Set[g.Name], b.Config.Set[g.Name]) && bytes.Equal(ours.Mask, theirs.Mask) && bytes.Equal(ours.Value, theirs.Value)
		if a.RealPath == b.RealPath && !same {
			return "the global " + g.Name
		}
	}
	uses := func(n *ir.NF, name string) bool {
		t, _ := e.usesMap(n, name, mapUses)
		return n.Config.Maps[name] != nil || t.level != analyzer.False
	}
	for _, name := range a.MapNames() {
		if a.Shares(b, name) && !sameContents(a.Config.Maps[name], b.Config.Maps[name]) && uses(a, name) && uses(b, name) {
			return "the map " + name
		}
	}
	return ""
}

func sameContents(a, b *analyzer.Contents) bool {
	if a == nil || b == nil {
		return a == b
	}
	same := func(x, y *analyzer.Entries) bool { return x == y || x != nil && y != nil && x.Digest() == y.Digest() }
	return same(a.Table, b.Table) && maps.EqualFunc(a.Inner, b.Inner, same)
}
