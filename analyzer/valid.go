package analyzer

import (
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/sym/valid"
)

// Valid is a Test that a receiver accepts a checksum, a length or the whole packet.
type Valid = cond.Valid

// Validity says what Valid tests of a whole packet.
type Validity = valid.Aspect

// What can be valid.
const (
	ValidChecksums = valid.Checksums
	ValidLengths   = valid.Lengths
	ValidWhole     = valid.Everything
)

// CanBeValid reports whether f is a checksum or a length that Valid tests.
func CanBeValid(f Field) bool { return cond.CanBeValid(f) }
