package ir

import (
	"slices"

	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// StdName is the path by which a spec imports the standard library.
const StdName = "std"

// Unit is one file of a spec.
type Unit struct {
	Path     string
	Beside   string // the path that other files are relative to
	File     *lang.File
	Given    bool          // by the caller: the NFs that its statements name count
	Importer *Unit         // the first file that imports it
	ImportAt diag.Location // the path in that import
	Imports  []*Unit
	Loading  bool
}

// IsStd reports whether u is the standard library.
func (u *Unit) IsStd() bool { return u.Path == StdName && !u.Given }

// At is the place of a node of u.
func (u *Unit) At(n lang.Node) diag.Location {
	return diag.Location{Span: n.Range(), Path: u.Path, Source: u.File}
}

// Sees reports whether a declaration is in u or in what it imports. A spec that the caller gave sees all.
func (u *Unit) Sees(declared diag.Location) bool {
	seen := map[*Unit]bool{}
	var visit func(*Unit) bool
	visit = func(u *Unit) bool {
		first := !seen[u]
		seen[u] = true
		return first && (u.File == declared.Source || slices.ContainsFunc(u.Imports, visit))
	}
	return u.Given || visit(u)
}
