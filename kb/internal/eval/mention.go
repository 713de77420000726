package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// mentionFields adds to the summary of a counterexample the fields that its statement names.
func (e *engine) mentionFields(st ir.Statement, c *Counterexample) {
	if c == nil || c.Run == nil || c.model == nil {
		return
	}
	var fields []analyzer.Field
	for _, symbol := range e.Symbols {
		if symbol.Kind == ir.KindField && symbol.Source == st.Source && st.Contains(symbol.Start) {
			if f, ok := e.Table.Field(symbol.Name); ok {
				fields = append(fields, f)
			}
		}
	}
	run := *c.Run // the Model keeps the original for other statements
	run.Summary = c.model.Mention(c.Run, fields)
	c.Run = &run
}
