// Package sat decides whether signals of a Boolean circuit can be true together.
//
// It is an incremental CDCL solver with the usual parts: first-UIP learning with clause minimisation, two watched
// literals, VSIDS activities, phase saving, Luby restarts, and deletion of clauses by glue (LBD). It differs from a CNF
// solver in two ways, so that a question costs what it needs and not what the circuit holds:
//   - It propagates on the gates themselves, and only on those that the question has touched, the active gates. A
//     search that meets many conflicts activates the whole cone of its roots.
//   - It decides by justification, as test-pattern generators do. An assigned gate is justified when its operands force
//     its value: a false "and" needs only one false operand. The search ends when the roots are justified, so a model
//     leaves most inputs unassigned.
//
// For example:
//
//	s := New()
//	x, y := s.Input(false), s.Input(false)
//	s.Solve(ctx, []Lit{s.Or(x, y), x.Not()}, &budget) // Sat, with y true
//
// Invariants: roots are assumptions and never clauses, so every learned clause follows from the circuit alone and
// serves later questions. Work is counted in conflicts and propagation steps, never in time, so results are
// reproducible.
package sat
