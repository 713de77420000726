// Package solve finds runs on which terms are true, or proves that there are none.
//
// It is a small SMT solver for bit-vectors and arrays. It first evaluates the goal on runs that it found before.
// Otherwise it bit-blasts the goal, lazily, into a circuit for package sat, and refines that by counterexamples (lemmas
// on demand). The first circuit leaves out three things:
//   - That two selects of one cell agree. Each select is a free input.
//   - What a [Theory] knows of an array.
//   - The value of division and of deep arithmetic, such as a hash. Such a cut term is a free input too.
//
// A model of the circuit is made into a [Run], and the goal is evaluated on it. If it is false there, the constraints
// that the model broke are added and the search goes on. Take packet[i] == 1 && packet[14] == 2. A model may have i =
// 14, which adds the lemma that i == 14 implies packet[i] == packet[14].
//
// Whatever a model leaves open has its ordinary value: that of a plain packet, or a variable's preferred one.
//
// Invariants: the circuit admits every run, so Impossible is a proof. A run is Found only after evaluation has
// confirmed it. Budgets count work and not time, so the same questions get the same answers.
package solve
