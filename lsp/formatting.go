package lsp

import (
	"context"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/lang"
)

// formatting replaces only the lines from the first to the last that change, so that marks elsewhere stay put.
// A spec with a syntax error is left alone, and no error is raised, since editors format on each save.
func (v *view) formatting(context.Context, specParams) ([]protocol.TextEdit, error) {
	content, err := lang.Format(v.Content)
	if err != nil || content == v.Content {
		return []protocol.TextEdit{}, nil
	}
	before, after := strings.SplitAfter(v.Content, "\n"), strings.SplitAfter(content, "\n")
	changed := lang.Span{End: len(v.Content)}
	for len(before) > 0 && len(after) > 0 && before[0] == after[0] {
		changed.Start += len(before[0])
		before, after = before[1:], after[1:]
	}
	for len(before) > 0 && len(after) > 0 && before[len(before)-1] == after[len(after)-1] {
		changed.End -= len(before[len(before)-1])
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	return []protocol.TextEdit{{Range: v.Range(changed), NewText: strings.Join(after, "")}}, nil
}
