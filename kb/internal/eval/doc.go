// Package eval answers the statements of a bound spec, and explains the answers.
//
// It searches depth first, as Prolog does (solve.go), over rows that come from the analyzer (relations.go) and from
// rules. Rules are tabled: calls with the same arguments share one table of answers, which is refilled until it no
// longer grows, so recursion ends (tabling.go). The logic is Kleene's three-valued one (truth.go).
//
// Inside a somePath or a `=>`, a truth may also be a Claim about the one run. The search combines such claims, and asks
// the solver once at the end whether some run satisfies the result. To explain a verdict it searches again with a
// concrete run, on which each claim is plainly true or false, and reports the goals that decided (explain.go).
//
// A predicate is defined in one place: a call of register gives its signature, its documentation and its rows. See
// predicates.go.
package eval
