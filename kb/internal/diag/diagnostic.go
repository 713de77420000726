package diag

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"yaksha/lang"
)

// Place writes l as "edge.yq:3".
func (l Location) Place() string {
	if l.Source == nil {
		return l.Path
	}
	line, _ := l.Position()
	return fmt.Sprintf("%s:%d", l.Path, line)
}

// SortDiagnostics orders ds by place, and keeps the order of those at one place.
func SortDiagnostics(ds []Diagnostic) {
	slices.SortStableFunc(ds, func(a, b Diagnostic) int { return CompareLocations(a.Location, b.Location) })
}

// CompareLocations orders by path, and then by offset.
func CompareLocations(a, b Location) int {
	return cmp.Or(strings.Compare(a.Path, b.Path), cmp.Compare(a.Start, b.Start))
}

// FirstError returns the first diagnostic that is no warning, or nil.
func FirstError(diagnostics []Diagnostic) error {
	for _, d := range diagnostics {
		switch {
		case d.Warning:
		case d.Source == nil:
			return errors.New(d.Message)
		default:
			return fmt.Errorf("%s: %s", d.Place(), d.Message)
		}
	}
	return nil
}

// Location is a span of a spec or a protocol table.
type Location struct {
	lang.Span
	Path   string     // as given to Load, or joined to the importing file's folder
	Source *lang.File // the text that Span refers to
}

// Position returns the line and the column, from 1, at which l starts.
func (l Location) Position() (line, column int) {
	if l.Source == nil {
		return 1, 1
	}
	return l.Source.Position(l.Start)
}

// Text returns the text that l spans.
func (l Location) Text() string {
	if l.Source == nil {
		return ""
	}
	return l.Source.Text[l.Start:l.End]
}

// Diagnostic is an error or a warning. One in an imported file is also reported on the import.
type Diagnostic struct {
	Location
	Warning bool
	Code    string // short and stable, such as "unknown-field"
	Message string
	Fixes   []lang.Fix // alternatives, each an edit of the diagnostic's own file
}

// AddClause is the fix that writes a clause of a declaration at an offset.
func AddClause(offset int, clause string) lang.Fix {
	return lang.Fix{Span: lang.Span{Start: offset, End: offset}, Title: "Add `" + clause + "`", NewText: " " + clause}
}
