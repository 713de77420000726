// Package flow builds a program's control-flow graph, and finds the order in which to visit its blocks and the
// registers that are live at each.
//
// The order is the weak topological order of Bourdoncle's "Efficient chaotic iteration strategies with widenings": a
// topological order in which each loop is one nested step. The edges 1→2, 2→3, 3→2 and 3→4 give
//
//	1 (2 3) 4
//
// where 2 is the head of the loop. The algorithm needs no reducible graph. Liveness is the usual backward data-flow
// analysis, iterated to a fixed point.
//
// Invariant: every edge leads to a later [Step], or to the head of a loop around it. So when a block is visited, all
// paths into it but the back edges are known. A call is no edge, and each function has its own order.
package flow
