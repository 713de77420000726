// Package guard keeps path conditions as a tree, and decides from them what needs no solver.
//
// A [Path] is the set of runs that reach a point of a program. A branch gives its Path two children, and [Tree.Join]
// makes one Path of two that meet again. Each Path has a jump pointer to a far ancestor, chosen as in a skew-binary
// list, so finding an ancestor takes logarithmic time.
//
// When a Path is made, unit propagation breaks its condition into facts: truth values, and intervals for the operands
// of comparisons. A fact holds on that Path and on all below it.
//
//	long := tree.Child(tree.Root, b.Ule(b.Const(32, 34), length))
//	tree.Decide(long, b.Ult(length, b.Const(32, 14))) // False
//
// Invariant: every answer holds on all runs of the Path. The work on one is bounded, so it may be weaker than the
// solver's: Decide then returns its argument, and Range a wider interval.
package guard
