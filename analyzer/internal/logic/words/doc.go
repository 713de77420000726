// Package words reasons about whole words, where a circuit would reason about their bits.
//
// Claims about several packets turn on which keys are equal and on which times come first. A SAT solver needs hundreds
// of conflicts to see that a == b and b == c give a == c for one key, and many thousands for a difference of times.
// The package has three tools against that:
//   - [Reduce] puts what a goal says outright into the rest of it. After `(ipv4.src, prev.ipv4.src)`, two packets have
//     one term for their source, and so for their key and its hash.
//   - [Choices] takes the if-then-else terms out of a comparison, which leaves comparisons of plain words.
//   - A [Checker] finds a contradiction among such comparisons, as the theory solver of DPLL(T) does.
//
// Invariant: all three only draw true conclusions. What they miss, the circuit still decides.
package words
