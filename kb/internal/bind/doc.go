// Package bind turns syntax trees into the ir, and reports every error that needs no analysis.
//
// Bind runs these passes, each over all the files:
//
//  1. Read the spec, its imports and its tables (load.go).
//  2. Declare consts, NFs, rules and chains (const.go, nf.go, chain.go, undeclared.go).
//  3. Expand shorthands, and compile each statement and rule to a tree of goals (shorthand.go, compile.go).
//  4. Group the rules that call each other, and refuse recursion through a negation (stratify.go).
//  5. Infer what kind of name stands where, and resolve it (kinds.go, resolve.go, calls.go).
//  6. Scope the variables, and order the goals so that each is bound before it is needed (plan.go).
//
// An error stops nothing. A statement that has one is left out. A declaration that has one is kept and marked as
// broken, so that a claim about it is unknown and never passes.
package bind
