package lsp

import (
	"context"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// codeActions offers what applies to the lines of the range, so the cursor need not be on the very word.
func (v *view) codeActions(ctx context.Context, p specParams) ([]protocol.CodeAction, error) {
	actions := []protocol.CodeAction{}
	if only := p.Context.Only; len(only) > 0 && !slices.Contains(only, protocol.CodeActionKindQuickFix) {
		return actions, nil
	}
	span := v.spanOf(p)
	span = lang.Span{Start: v.Line(v.LineAt(span.Start)).Start, End: v.Line(v.LineAt(span.End)).End}
	diagnostics := v.spec().Diagnostics
	if v.awaitBriefly(ctx) && v.report.Load() != nil {
		diagnostics = v.report.Load().Diagnostics
	}
	for _, d := range diagnostics {
		if v.owns(d) && overlap(d.Span, span) {
			for _, fix := range d.Fixes {
				action := v.quickFix(fix, v.diagnostic(d))
				action.IsPreferred = new(len(d.Fixes) == 1)
				actions = append(actions, action)
			}
			actions = append(actions, v.imageActions(d)...)
		}
	}
	for _, s := range v.spec().Statements {
		if s.Plain != "" && overlap(s.Span, span) {
			actions = append(actions, v.quickFix(lang.Fix{Span: s.Span, Title: "Rewrite the shorthand in its plain form", NewText: v.commentsIn(s.Span) + s.Plain}))
		}
	}
	for _, r := range v.results() {
		if overlap(r.Span, span) {
			actions = append(actions, v.resultActions(&r)...)
		}
	}
	return actions, nil
}

func (v *view) resultActions(r *kb.Result) []protocol.CodeAction {
	var actions []protocol.CodeAction
	var about []protocol.Diagnostic
	if d, ok := v.resultDiagnostic(r); ok {
		about = append(about, d)
	}
	offered := map[lang.Fix]bool{}
	for _, reason := range r.Reasons {
		for _, fix := range reason.Edits {
			if !offered[fix] {
				offered[fix] = true
				actions = append(actions, v.quickFix(fix, about...))
			}
		}
	}
	if r.Pin != "" {
		at := v.afterTrailingComment(r.End)
		actions = append(actions, v.quickFix(lang.Fix{Span: lang.Span{Start: at, End: at}, Title: "Pin these rows as an assertion", NewText: "\n" + r.Pin}))
	}
	if hasPacket(r) {
		command := v.savePcapCommand(r, "Save the counterexample as pcap")
		actions = append(actions, protocol.CodeAction{Title: command.Title, Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: about, Command: command})
	}
	return actions
}

// commentsIn returns the comments inside a span, a line each, so that rewriting the span loses none.
func (v *view) commentsIn(span lang.Span) string {
	var b strings.Builder
	for _, c := range v.spec().Source.Comments {
		if span.Start <= c.Start && c.End <= span.End {
			b.WriteString(v.Slice(c) + "\n")
		}
	}
	return b.String()
}

// afterTrailingComment returns the end of a comment that follows an offset on its line, or else the offset.
func (v *view) afterTrailingComment(offset int) int {
	for _, c := range v.spec().Source.Comments {
		if c.Start >= offset && strings.Trim(v.Content[offset:c.Start], " \t") == "" {
			return c.End
		}
	}
	return offset
}

func (v *view) quickFix(fix lang.Fix, about ...protocol.Diagnostic) protocol.CodeAction {
	if strings.HasPrefix(v.Content[v.Line(0).End:], "\r\n") {
		fix.NewText = strings.ReplaceAll(strings.ReplaceAll(fix.NewText, "\r\n", "\n"), "\n", "\r\n")
	}
	edits := []protocol.TextEdit{{Range: v.Range(fix.Span), NewText: fix.NewText}}
	return protocol.CodeAction{
		Title: markup.OneLine(fix.Title), Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: about,
		Edit: &protocol.WorkspaceEdit{Changes: map[string][]protocol.TextEdit{v.doc.uri: edits}},
	}
}
