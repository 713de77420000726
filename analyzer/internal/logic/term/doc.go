// Package term builds the bit-vector terms in which the analyzer describes all runs of a program at once.
//
// A term has 1 to 64 bits, and a truth value is a term of one bit. The leaves are constants, variables and selects. A
// select reads a cell of an uninterpreted array, such as a byte of the packet or of a map. A run gives a value to every
// leaf, and an [Evaluator] computes terms on it. A choice is an if-then-else term; the leaves of a choice are the
// values that nested choices end in.
//
// Terms are hash-consed: a [Builder] makes each node once, so equal structure is an equal [Term]. Every constructor
// rewrites towards a normal form, which decides many questions without a solver:
//
//	x := b.NewVar(Var{Width: 8})
//	wide := b.Resize(x, 32)
//	b.Sub(b.Plus(wide, 14), wide) // the constant 14
//	b.Ult(wide, b.Const(32, 256)) // True
//
// Each node also carries an abstract value: its known bits, like the kernel verifier's tnum, and an interval that may
// wrap. The two form a reduced product, computed in bounds.go when the node is made.
//
// A leaf with the flag [Forgotten] stands for state that the analyzer could not follow, and may have any value (havoc).
// A run is a real one only if it does not depend on such a leaf; see [Builder.Sure] and [Evaluator.Doubt].
//
// Invariants:
//   - A rewrite keeps the value of a term on every run, and the abstract value includes them all.
//   - Operands are made before the nodes that use them, so ascending Term order is a topological order.
//   - Commutative operands are ordered by a hash of their structure, so the shape of a term does not depend on what was
//     built before it.
package term
