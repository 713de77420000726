package lsp

import (
	"context"
	"fmt"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

// inlayHint is from version 3.17 of the protocol.
type inlayHint struct {
	Position    protocol.Position `json:"position"`
	Label       string            `json:"label"`
	PaddingLeft bool              `json:"paddingLeft"`
}

const stillChecking = "checking…"

// awaitBriefly waits a moment for the verdicts, so that a hint does not blink at each keystroke.
func (v *view) awaitBriefly(ctx context.Context) (evaluated bool) {
	ctx, cancel := context.WithTimeout(ctx, v.server.requestWait)
	defer cancel()
	return v.awaitResults(ctx) == nil
}

func (v *view) inlayHints(ctx context.Context, p specParams) ([]inlayHint, error) {
	hints := []inlayHint{}
	span := v.spanOf(p)
	add := func(l kb.Location, label string) {
		if span.Contains(l.End) {
			hints = append(hints, inlayHint{v.Position(l.End), label, true})
		}
	}
	if !v.awaitBriefly(ctx) {
		for _, s := range v.spec().Statements {
			add(s.Location, stillChecking)
		}
		return hints, nil
	}
	for _, r := range v.results() {
		add(r.Location, resultLabel(&r))
	}
	return hints, nil
}

// codeLenses put the policy and audit commands on each declaration. For an editor without inlay hints, they also show
// the verdicts.
func (v *view) codeLenses(ctx context.Context, _ specParams) ([]protocol.CodeLens, error) {
	lenses := v.surveyLenses()
	if v.server.client.Capabilities.TextDocument.InlayHint != nil || !v.awaitBriefly(ctx) {
		return lenses, nil
	}
	for _, r := range v.results() {
		command := &protocol.Command{Title: resultLabel(&r)}
		if hasPacket(&r) {
			command = v.savePcapCommand(&r, command.Title+" (save as pcap)")
		}
		lenses = append(lenses, protocol.CodeLens{Range: v.Range(r.Span), Command: command})
	}
	return lenses, nil
}

// resultLabel is an answer in a few words.
func resultLabel(r *kb.Result) string {
	const maxWidth = 60
	switch r.Verdict {
	case kb.Holds:
		return "✓ holds"
	case kb.Fails:
		return "✗ fails"
	case kb.Unknown:
		return "? unknown"
	}
	var shown []string
	width := 0
	for _, row := range r.Rows {
		cell := strings.Join(row.Values, ", ")
		if len(row.Values) > 1 {
			cell = "(" + cell + ")"
		}
		if row.Unsure {
			cell += "?"
		}
		if width += len(cell) + len(", "); width > maxWidth {
			break
		}
		shown = append(shown, cell)
	}
	label := strings.Join(shown, ", ")
	switch {
	case len(shown) == 0:
		label = countOf(len(r.Rows), "row")
	case len(shown) < len(r.Rows):
		label += fmt.Sprintf(" and %d more", len(r.Rows)-len(shown))
	}
	if !r.Complete {
		label += " (maybe more)"
	}
	return "→ " + markup.OneLine(label)
}

func countOf(n int, noun string) string {
	switch n {
	case 0:
		return "no " + noun + "s"
	case 1:
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
