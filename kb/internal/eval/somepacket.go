package eval

import (
	"fmt"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// somePacketWarnings tells of a verdict predicate that holds, but reads as a claim about every packet that is false.
// `drops(fw, [(tcp.dport, 23)])` is true of a filter that drops one such packet and passes the rest.
func (e *engine) somePacketWarnings(st ir.Statement, g *ir.Goal) (found []diag.Diagnostic) {
	if g.Op == ir.OpAnd {
		for _, part := range g.Parts {
			found = append(found, e.somePacketWarnings(st, part)...)
		}
		return found
	}
	if g.Op != ir.OpBuiltin || !g.Pred.Action || g.Pred.Facts == nil || g.Conds == nil || st.Plain != "" || !e.othersEscape(g) {
		return nil
	}
	text := func(span lang.Span) string { return st.Clause.Unit.At(span).Text() }
	args := text(g.Args[0].Span)
	if g.Pred.Facts.Kind == analyzer.Returns {
		args += ", " + text(g.Args[1].Span)
	}
	every := fmt.Sprintf("all(%s, %s) => %s(%s)", text(g.Args[0].Span), text(g.Conds.Span), g.Pred.Name, args)
	if g != st.Clause.Body {
		every = "(" + every + ")"
	}
	return []diag.Diagnostic{{
		Location: st.Clause.Unit.At(g.Span), Warning: true, Code: "some-packet",
		Message: fmt.Sprintf("this holds for some such packet, but others get another verdict; to claim it of every one write `%s`, "+
			"or put it in somePath(…) if one is enough", every),
		Fixes: []lang.Fix{
			{Span: g.Span, Title: "Claim it of every such packet", NewText: every},
			{Span: g.Span, Title: "Say that one such packet is enough", NewText: "somePath(" + text(g.Span) + ")"},
		},
	}}
}

// othersEscape reports whether a packet that meets the conditions of g as it arrives can get another verdict.
func (e *engine) othersEscape(g *ir.Goal) bool {
	if g.Args[0].Value == nil || !g.Conds.OnArrival() {
		return false
	}
	verdict := analyzer.Pattern{Kind: g.Pred.Facts.Kind, Name: g.Pred.Facts.Name}
	if verdict.Kind == analyzer.Returns {
		if g.Args[1].Value == nil {
			return false
		}
		verdict.Name = g.Args[1].Value.Text
	}
	run := e.runOf(g.Args[0].Value.NF)
	m := run.model
	return m != nil && e.ask(run.nf, m, m.And(e.meets(run.nf, m, g.Conds, e.valueOf), m.Not(e.matches(m, verdict).Any))).level == analyzer.True
}
