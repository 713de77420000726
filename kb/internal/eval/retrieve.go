package eval

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// solution is the values of a retrieval's columns.
type solution struct {
	vals  []*ir.Value
	truth truth
}

// solutions returns the distinct solutions of the current statement, sorted. They may hold unseen values,
// and last until the next statement.
func (e *engine) solutions() []solution {
	e.solved, e.cells = e.solved[:0], e.cells[:0]
	columns, inOrder := e.clause.Columns, true
	e.sink = func(t truth) bool {
		if cap(e.cells)-len(e.cells) < len(columns) { // earlier solutions keep the old array
			e.cells = make([]*ir.Value, 0, len(columns)*min(max(2*len(e.solved), 32), 4096))
		}
		vals := e.cells[len(e.cells) : len(e.cells)+len(columns)]
		for i, slot := range columns {
			vals[i] = e.env[slot]
		}
		if last := len(e.solved) - 1; last >= 0 {
			order := ir.CompareTuples(e.solved[last].vals, vals)
			if order == 0 {
				e.solved[last].truth = e.or(e.solved[last].truth, t)
				return true
			}
			inOrder = inOrder && order < 0
		}
		e.cells = e.cells[:len(e.cells)+len(columns)]
		if e.solved = append(e.solved, solution{vals, t}); len(e.solved) > 2*ir.MaxRows {
			e.solved = e.distinct(e.solved)
		}
		return e.err == nil
	}
	e.expand(e.clause.Body, yes)
	if !inOrder || len(e.solved) > ir.MaxRows {
		e.solved = e.distinct(e.solved)
	}
	return e.solved
}

func (e *engine) distinct(found []solution) []solution {
	slices.SortFunc(found, func(a, b solution) int { return ir.CompareTuples(a.vals, b.vals) })
	kept := found[:0]
	for _, s := range found {
		if last := len(kept) - 1; last >= 0 && ir.CompareTuples(kept[last].vals, s.vals) == 0 {
			kept[last].truth = e.or(kept[last].truth, s.truth)
		} else {
			kept = append(kept, s)
		}
	}
	if len(kept) > ir.MaxRows {
		e.stop(fmt.Errorf("the retrieval has more than the limit of %d rows; narrow it, or write `_` for a column that you do not need", ir.MaxRows))
	}
	return kept
}

func (e *engine) retrieve(r *Result) {
	c := e.clause
	r.Columns, r.Complete = diag.NamesOf(c.Columns, func(slot int) string { return c.Vars[slot].Name }), true
	found := e.solutions()
	if e.err != nil {
		return
	}
	for _, s := range found {
		e.addReason(r, s.truth.reason)
		if slices.Contains(s.vals, ir.Unseen) {
			r.Complete = false
			continue
		}
		// A row that was not seen may stand for several, one for each part of its field.
		if s.truth.level != analyzer.True && slices.ContainsFunc(s.vals, func(v *ir.Value) bool { return v.HasParts }) {
			r.Complete = false
		}
		values := diag.NamesOf(s.vals, func(v *ir.Value) string { return v.Text })
		r.Rows = append(r.Rows, Row{Values: values, Unsure: s.truth.level != analyzer.True, Unchecked: s.truth.unchecked})
	}
	if len(r.Reasons) == 0 {
		r.Pin = pin(c, r)
	}
}

// maxPinned is the most rows that are worth writing into a spec.
const maxPinned = 200

// pin writes an assertion that fails when a retrieval gains a row.
func pin(c *ir.Clause, r *Result) string {
	retrievesTests := false
	c.Body.Walk(func(g *ir.Goal) { retrievesTests = retrievesTests || g.Op == ir.OpSameRun })
	if retrievesTests || c.Plain != "" || len(r.Rows) > maxPinned {
		return ""
	}
	span := c.Query.Body.Range()
	body := c.Unit.At(span).Text()
	if len(r.Rows) == 0 {
		for _, slot := range slices.Backward(c.Columns) {
			if v := c.Vars[slot]; len(v.Occurrences) == 1 {
				body = body[:v.First.Start-span.Start] + "_" + body[v.First.End-span.Start:]
			}
		}
		return "!(" + body + ")."
	}
	var allowed string
	if len(r.Columns) == 1 {
		allowed = r.Columns[0] + " in [" + strings.Join(diag.NamesOf(r.Rows, func(row Row) string { return ir.Spell(row.Values[0]) }), ", ") + "]"
	} else {
		allowed = strings.Join(diag.NamesOf(r.Rows, func(row Row) string {
			equations := make([]string, len(row.Values))
			for i, v := range row.Values {
				equations[i] = r.Columns[i] + " = " + ir.Spell(v)
			}
			return "(" + strings.Join(equations, ", ") + ")"
		}), "; ")
	}
	switch c.Body.Op {
	case ir.OpBuiltin:
		return body + " => " + allowed + "."
	case ir.OpOr:
		body = "(" + body + ")"
	default:
	}
	return "!(" + body + ", !(" + allowed + "))."
}
