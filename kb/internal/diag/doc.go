// Package diag says what is wrong, and where: locations, diagnostics, the reasons for an unknown answer, and
// did-you-mean.
//
// A Problem is an error that has no place yet. Code that checks a name returns one, and the binder, which knows where
// the name stands, turns it into a Diagnostic with a fix for each suggestion.
package diag
