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

// solutions returns the distinct solutions of the current statement, sorted. They may hold unseen values.
func (e *engine) solutions() []solution {
	var found []solution
	var store []*value // the values of many solutions share one array
	columns, inOrder := e.clause.columns, true
	e.sink = func(t truth) bool {
		if cap(store)-len(store) < len(columns) {
			store = make([]*value, 0, len(columns)*min(max(len(found), 32), 4096))
		}
		for _, slot := range columns {
			store = append(store, e.env[slot])
		}
		vals := store[len(store)-len(columns):]
		if last := len(found) - 1; last >= 0 {
			order := compareTuples(found[last].vals, vals)
			if order == 0 {
				found[last].truth, store = e.or(found[last].truth, t), store[:len(store)-len(columns)]
				return true
			}
			inOrder = inOrder && order < 0
		}
		if found = append(found, solution{vals, t}); len(found) > 2*MaxRows {
			found = e.distinct(found)
		}
		return e.err == nil
	}
	e.expand(e.clause.body, yes)
	if !inOrder || len(found) > MaxRows {
		found = e.distinct(found)
	}
	return found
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
	if len(kept) > MaxRows {
		e.stop(fmt.Errorf("the retrieval has more than the limit of %d rows; narrow it, or write `_` for a column that you do not need", MaxRows))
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
