package eval

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// orderWarnings tells where a statement has a value in the other byte order than the program.
// If the statement fails, the instruction that shows the program's order joins its evidence.
func (e *engine) orderWarnings(st ir.Statement, r *Result) (found []diag.Diagnostic) {
	storedTests(st, func(n *ir.NF, test *ir.Condition, _ []*ir.Expr) {
		var uses []ir.OrderUse
		if _, p := (&ir.Lowering{Values: e.Values, NF: n, Orders: &uses}).Test(test); p != nil {
			return
		}
		e.eachMismatch(n, uses, func(member *ir.NF, use ir.OrderUse, p analyzer.Placement) {
			if d := use.Warning(st.Clause.Unit, member, p); !slices.ContainsFunc(found, func(old diag.Diagnostic) bool { return old.Location == d.Location }) {
				found = append(found, d)
				r.noteOrder(member, use, p, "the claim")
			}
		})
	})
	if c := r.Counterexample; c != nil && c.Run != nil {
		parts := append([]StoryRun{{Run: c.Run, NF: c.NF}}, c.Runs...)
		for _, part := range parts[min(len(c.Runs), 1):] {
			e.eachMismatch(part.NF, part.NF.Orders, func(n *ir.NF, use ir.OrderUse, p analyzer.Placement) {
				touched := slices.Concat(c.Run.Maps, part.Run.Misses)
				if use.Holder.Global != "" || slices.ContainsFunc(touched, func(e analyzer.MapEntry) bool { return e.Map == use.Holder.Map }) {
					r.noteOrder(n, use, p, "a clause")
				}
			})
			e.noteReversedEntries(r, part)
		}
	}
	return found
}

func (e *engine) eachMismatch(n *ir.NF, uses []ir.OrderUse, visit func(*ir.NF, ir.OrderUse, analyzer.Placement)) {
	for _, member := range n.Members() {
		if member.Object == nil || len(uses) == 0 {
			continue
		}
		state := e.stateOf(member)[0]
		for _, use := range uses {
			if p, ok := state.Mismatch(use); ok {
				visit(member, use, p)
			}
		}
	}
}

func (r *Result) noteOrder(n *ir.NF, use ir.OrderUse, p analyzer.Placement, who string) {
	r.note(Evidence{n.Name, fmt.Sprintf("uses another byte order than %s: it takes %s for %s in %s", who, use.Where(), p.Field, ir.OrderOf(p.Wire)), &p.Site})
}

func (r *Result) note(evidence Evidence) {
	if r.Verdict == Fails && !slices.ContainsFunc(r.Evidence, func(old Evidence) bool { return old.NF == evidence.NF && old.Message == evidence.Message }) {
		r.Evidence = append(r.Evidence, evidence)
	}
}

// maxReversed is how many members of a key are tried in both orders.
const maxReversed = 6

// noteReversedEntries tells of the entries of a dump that a run would have found, had some members the other byte order.
func (e *engine) noteReversedEntries(r *Result, part StoryRun) {
	for _, miss := range part.Run.Misses {
		given, h := part.NF.Config.Maps[miss.Map], analyzer.Holder{Map: miss.Map, Inner: miss.Outer != nil, Key: true}
		if given == nil {
			continue
		}
		states := e.stateOf(part.NF)
		var members []analyzer.Placement
		for _, m := range states[0].Members(h) {
			if placed := states[0].Placed(h, m.Member); len(placed) > 0 && (placed[0].Size == 2 || placed[0].Size == 4) && len(members) < maxReversed {
				members = append(members, placed[0])
			}
		}
		for chosen := 1; chosen < 1<<len(members); chosen++ {
			other, fields := miss, []string(nil)
			other.Key = slices.Clone(miss.Key)
			for i, p := range members {
				if chosen>>i&1 != 0 {
					slices.Reverse(other.Key[p.Offset:][:p.Size])
					fields = append(fields, p.Field+" in "+ir.OrderOf(!p.Wire))
				}
			}
			// A short prefix matches many addresses by chance.
			found, ok := findGiven(given, other)
			if ok && slices.Equal(found.Key, other.Key) && part.NF.Origins[ir.Filled{Map: miss.Map, Outer: string(miss.Outer)}][found.Part].File != "" {
				r.note(Evidence{part.NF.Name, fmt.Sprintf("misses %s, which %s has in the other byte order (%s)",
					states.Entry(miss.Map, miss.Outer, miss.Key), states.Origin(found), diag.ListOf(fields, "and")), &members[0].Site})
				break
			}
		}
	}
}

// clauseWarnings tells where the clauses of some NFs have a value in the other byte order than their programs.
func (e *engine) clauseWarnings(nfs []*ir.NF) (found []diag.Diagnostic) {
	const maxWarnings = 8 // of one NF
	for _, n := range nfs {
		count := 0
		e.eachMismatch(n, n.Orders, func(n *ir.NF, use ir.OrderUse, p analyzer.Placement) {
			if count++; count <= maxWarnings {
				found = append(found, use.Warning(n.Unit, n, p))
			}
		})
	}
	return found
}
