// Package inspect answers questions that are no statement of a spec: the table of facts, its export to Prolog, and
// where an NF can be put into a chain.
//
// Each works by binding a changed copy of the spec and evaluating that, so it agrees with `yq check` by construction.
package inspect
