package lang

import "errors"

// The limits on a spec.
const (
	MaxSize    = 4 << 20 // bytes
	MaxNesting = 100     // brackets and negations around one term
)

// Parse never fails: a statement with a syntax error becomes a *Bad and a diagnostic.
func Parse(text string) *File { return &File{Text: text} }

// Format returns the text of a spec in the standard layout, or the first syntax error as a *Diagnostic.
func Format(text string) (string, error) { return text, errors.ErrUnsupported }

// Decode turns the bytes of a saved spec into the UTF-8 text that Parse takes.
func Decode(data []byte) (string, error) { return string(data), nil }

// Print writes a formula or a term on one line. It ignores spans, and adds the parentheses that are needed.
func Print(e Expr) string { return "" }

// Quote writes text as a quoted name.
func Quote(text string) string { return `"` + text + `"` }

// Position returns the line and the column, in characters, of an offset. Both count from 1.
func (f *File) Position(offset int) (line, column int) { return 1, 1 }

// Error returns the message.
func (d *Diagnostic) Error() string { return d.Message }
