package lsp

import (
	"strings"
	"sync"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
)

// keystroke is an edit that typed one character into a name or a list of arguments. Such an edit declares nothing, so
// completion and signature help use the spec as it was bound before, and do not wait.
type keystroke struct {
	offset int
	before *kb.Spec
}

// keystrokeOn returns nil for any other change.
func keystrokeOn(snap *snapshot, changes []protocol.TextDocumentContentChangeEvent) *keystroke {
	const harmless = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.,([ "
	before := snap.bound.Load()
	if before == nil || len(changes) != 1 {
		return nil
	}
	change := changes[0]
	closed := change.Text == "()" || change.Text == "[]" // by the editor
	if change.Range == nil || change.Range.Start != change.Range.End || !closed && (len(change.Text) != 1 || !strings.Contains(harmless, change.Text)) {
		return nil
	}
	return &keystroke{snap.Offset(change.Range.Start), before}
}

// whileTyping returns the cursor at an offset, and a view whose names may be those from before the last keystroke.
func (v *view) whileTyping(offset int) (*view, *cursor) {
	if v.typed == nil || offset != v.typed.offset+1 || v.bound.Load() != nil {
		return v, v.cursorAt(offset)
	}
	before := v.typed.before
	earlier := &view{v.workspace, &snapshot{
		Text: v.Text, doc: v.doc, ctx: v.ctx, spec: func() *kb.Spec { return before }, symbols: sync.OnceValue(before.Symbols),
	}}
	return earlier, earlier.cursorIn(v.typed.offset, offset)
}
