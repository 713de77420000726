// Package report writes what a command found: checks as text, JSON, SARIF, JUnit or GitHub annotations, and also
// policies, audits and comparisons.
//
// A [Report] is plain data, copied from package kb so that the analyses can be freed. Each format is a [Reporter] in a
// file of its own:
//
//	err := report.For("sarif")(os.Stdout, found, options)
//
// The wording of sites and counterexamples comes from package describe, which the language server uses too.
//
// Invariants: text from specs and objects is escaped for each format. A JSON key is not removed, and keeps its meaning,
// while [JSONVersion] stays the same.
package report
