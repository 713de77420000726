// Package witness turns a satisfied Claim into a run that a person can read and a kernel can repeat.
//
// The solver's first answer is arbitrary: a packet of 9,000 bytes with two tags and junk in every field. Three stages
// make a counterexample of it:
//   - Preferences are soft constraints, such as "calls succeed", "no tag" and "no options". They are added in order of
//     importance, and each is kept if the Claim stays satisfiable. That is greedy MaxSAT.
//   - Minimization resets each field to its default and shortens the payload, as a property tester shrinks an input.
//     Each step is checked by evaluation, with no solver.
//   - Replay reads the packets, maps and helper results off the run, and executes the programs on them.
//
// Invariant: a Run is Executed only if the interpreter, which shares no code with the symbolic executor, gave the same
// verdicts and packets. Between two programs, the maps are carried as the interpreter left them.
package witness
