package diag

import (
	"yaksha/analyzer"
	"yaksha/lang"
)

// BrokenBy is the reason for which nothing is known about a declaration that has an error.
func BrokenBy(what string, at Location) *Reason {
	return &Reason{Broken: true, Doubt: analyzer.Doubt{What: what + " has an error", Fix: "fix the error at " + at.Place()}}
}

// SameAs reports whether two reasons would read the same.
func (r Reason) SameAs(other Reason) bool { return r.NF == other.NF && r.What == other.What }

// Reason is something that kept an answer from being certain.
type Reason struct {
	NF string // may be empty
	analyzer.Doubt
	Edits  []lang.Fix // edits of the checked file that would settle it, such as a tail clause
	Broken bool       // it is an error in a declaration, which is among the diagnostics
}
