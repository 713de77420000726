// Package cases decides by case splitting the questions in which two parsers of one packet must be shown to agree.
//
// A program and a condition each find a header by their own sum of lengths. The program may have the TCP header at 14 +
// (tagged ? 4 : 0) + 4*ihl, and the condition at tagged ? 18 + 4*ihl : 14 + 4*ihl. A SAT solver is slow to compare such
// sums bit by bit. Once tagged has a value, both simplify to the same term.
//
// So [Find] works as DPLL does, but on terms. It simplifies the goal under the facts so far and gives the solver a
// small budget. If that runs out, it splits on the oldest condition that an offset depends on. When there is none left,
// it adds lemmas that order the bounds checks, and gives the solver the rest of the budget.
//
// Invariant: a case keeps its facts as conjuncts, and the two cases of a split cover all runs. So a run of a case is a
// run of the goal, and the goal is impossible only if every case is.
package cases
