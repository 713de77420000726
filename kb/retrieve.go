package kb

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
)

// solution is the values of a retrieval's columns.
type solution struct {
	vals  []*value
	truth truth
}

// solutions returns the distinct solutions of the current statement, sorted. They may hold unseen values,
// and last until the next statement.
func (e *engine) solutions() []solution {
	e.solved, e.cells = e.solved[:0], e.cells[:0]
	columns, inOrder := e.clause.columns, true
	e.sink = func(t truth) bool {
		if cap(e.cells)-len(e.cells) < len(columns) { // earlier solutions keep the old array
			e.cells = make([]*value, 0, len(columns)*min(max(2*len(e.solved), 32), 4096))
		}
		vals := e.cells[len(e.cells) : len(e.cells)+len(columns)]
		for i, slot := range columns {
			vals[i] = e.env[slot]
		}
		if last := len(e.solved) - 1; last >= 0 {
			order := compareTuples(e.solved[last].vals, vals)
			if order == 0 {
				e.solved[last].truth = e.or(e.solved[last].truth, t)
				return true
			}
			inOrder = inOrder && order < 0
		}
		e.cells = e.cells[:len(e.cells)+len(columns)]
		if e.solved = append(e.solved, solution{vals, t}); len(e.solved) > 2*maxRows {
			e.solved = e.distinct(e.solved)
		}
		return e.err == nil
	}
	e.expand(e.clause.body, yes)
	if !inOrder || len(e.solved) > maxRows {
		e.solved = e.distinct(e.solved)
	}
	return e.solved
}

func (e *engine) distinct(found []solution) []solution {
	slices.SortFunc(found, func(a, b solution) int { return compareTuples(a.vals, b.vals) })
	kept := found[:0]
	for _, s := range found {
		if last := len(kept) - 1; last >= 0 && compareTuples(kept[last].vals, s.vals) == 0 {
			kept[last].truth = e.or(kept[last].truth, s.truth)
		} else {
			kept = append(kept, s)
		}
	}
	if len(kept) > maxRows {
		e.stop(fmt.Errorf("the retrieval has more than the limit of %d rows; narrow it, or write `_` for a column that you do not need", maxRows))
	}
	return kept
}

func (e *engine) retrieve(r *Result) {
	c := e.clause
	r.Columns, r.Complete = namesOf(c.columns, func(slot int) string { return c.vars[slot].name }), true
	found := e.solutions()
	if e.err != nil {
		return
	}
	for _, s := range found {
		e.addReason(r, s.truth.reason)
		if slices.Contains(s.vals, unseen) {
			r.Complete = false
			continue
		}
		values := namesOf(s.vals, func(v *value) string { return v.text })
		r.Rows = append(r.Rows, Row{Values: values, Unsure: s.truth.level != analyzer.True, Unchecked: s.truth.unchecked})
	}
	if len(r.Reasons) == 0 {
		r.Pin = c.pin(r)
	}
}

// maxPinned is the most rows that are worth writing into a spec.
const maxPinned = 200

// pin writes an assertion that fails when a retrieval gains a row.
func (c *clause) pin(r *Result) string {
	retrievesTests := false
	c.body.walk(func(g *goal) { retrievesTests = retrievesTests || g.op == opSameRun })
	if retrievesTests || c.plain != "" || len(r.Rows) > maxPinned {
		return ""
	}
	span := c.query.Body.Range()
	body := c.unit.at(span).Text()
	if len(r.Rows) == 0 {
		for _, slot := range slices.Backward(c.columns) {
			if v := c.vars[slot]; len(v.occurrences) == 1 {
				body = body[:v.first.Start-span.Start] + "_" + body[v.first.End-span.Start:]
			}
		}
		return "!(" + body + ")."
	}
	var allowed string
	if len(r.Columns) == 1 {
		allowed = r.Columns[0] + " in [" + strings.Join(namesOf(r.Rows, func(row Row) string { return spell(row.Values[0]) }), ", ") + "]"
	} else {
		allowed = strings.Join(namesOf(r.Rows, func(row Row) string {
			equations := make([]string, len(row.Values))
			for i, v := range row.Values {
				equations[i] = r.Columns[i] + " = " + spell(v)
			}
			return "(" + strings.Join(equations, ", ") + ")"
		}), "; ")
	}
	switch c.body.op {
	case opBuiltin:
		return body + " => " + allowed + "."
	case opOr:
		body = "(" + body + ")"
	default:
	}
	return "!(" + body + ", !(" + allowed + "))."
}
