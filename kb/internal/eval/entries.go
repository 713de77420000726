package eval

import (
	"bytes"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// forSomeKey is true of a run if some values of the key variables make t true of it.
func (e *engine) forSomeKey(keys []any, t truth) truth {
	if len(keys) == 0 || !t.onRun() {
		return t
	}
	bound := claimed(e.run.model.Exists(keys, t.claim))
	bound.unchecked = t.unchecked
	return bound
}

// stateOf says what the members of some NFs keep in their maps. An error leaves out only what the programs show.
func (e *engine) stateOf(nfs ...*ir.NF) (all ir.States) {
	seen := map[*ir.NF]bool{}
	for _, n := range nfs {
		for _, member := range n.Members() {
			if member.Object != nil && !seen[member] {
				s, _ := member.State(e.ctx, false)
				all, seen[member] = append(all, s), true
			}
		}
	}
	return all
}

// storedTests visits the tests of a statement that speak of maps or globals and have no variable, with their NF.
func storedTests(st ir.Statement, visit func(n *ir.NF, test *ir.Condition, entries []*ir.Expr)) {
	st.Clause.Body.Walk(func(g *ir.Goal) {
		if g.Conds == nil || g.Args[0].Value == nil || g.Args[0].Value.NF == nil {
			return
		}
		for test := range g.Conds.Tests {
			var entries []*ir.Expr
			for x := range (&ir.Expr{Args: []*ir.Expr{test.Left, test.Right}}).Sources {
				if _, ok := x.Source.(*ir.Entry); ok {
					entries = append(entries, x)
				}
			}
			if entries != nil && test.Vars() == 0 {
				visit(g.Args[0].Value.NF, test, entries)
			}
		}
	})
}

// describeState prepares the maps and globals of a counterexample for its readers. It adds the given entries that the
// statement names, since the program need not have looked at them.
func (e *engine) describeState(st ir.Statement, c *Counterexample) {
	if c == nil || c.Run == nil || c.model == nil {
		return
	}
	run, nfs := *c.Run, []*ir.NF{c.NF} // the Model keeps the original for other statements
	for _, part := range c.Runs {
		nfs = append(nfs, part.NF)
	}
	storedTests(st, func(n *ir.NF, _ *ir.Condition, entries []*ir.Expr) {
		for _, x := range entries {
			entry, l := x.Source.(*ir.Entry), &ir.Lowering{Values: e.Values, NF: n}
			c.ShowsChanges = c.ShowsChanges || entry.Out
			o, p := entry.Lower(l, x)
			if given := n.Config.Maps[entry.Name]; p == nil && given != nil && n == c.NF && len(c.Runs) == 0 && !entry.Out {
				if found, ok := c.model.EntryOn(c.Run, o.Storage.Stored); ok && found.Value != nil {
					run.Maps = withGiven(run.Maps, given, found)
				}
			}
		}
	})
	c.Run = &run
	if len(run.Maps)+len(run.Globals)+len(run.Misses) > 0 || c.ShowsChanges || len(c.Runs) > 0 {
		c.State = e.stateOf(nfs...)
	}
}

// withGiven adds the given entry that the key of e finds, unless it is listed.
func withGiven(listed []analyzer.MapEntry, given *analyzer.Contents, e analyzer.MapEntry) []analyzer.MapEntry {
	e, ok := findGiven(given, e)
	if !ok || slices.ContainsFunc(listed, func(other analyzer.MapEntry) bool {
		return other.Map == e.Map && bytes.Equal(other.Outer, e.Outer) && bytes.Equal(other.Key, e.Key)
	}) {
		return listed
	}
	return append(slices.Clip(listed), e)
}

// findGiven looks the key of e up in a map's given contents.
func findGiven(given *analyzer.Contents, e analyzer.MapEntry) (_ analyzer.MapEntry, ok bool) {
	table := given.Table
	if e.Outer != nil {
		table = given.Inner[string(e.Outer)]
	}
	if table == nil || table.Map.Type.HoldsMaps() {
		return e, false
	}
	i, ok := table.Find(e.Key)
	if ok {
		e.Given, e.Key = true, table.Key(i)
		if e.Value == nil {
			e.Value = table.Value(i, 0)
		}
		e.Part, e.Ordinal = table.Origin(i)
	}
	return e, ok
}
