// Package graph draws programs and chains, as DOT or Mermaid.
//
// A [Graph] is a drawing in neither format. A [Program] makes one from a control-flow graph. That of a real program has
// too many blocks to read, so [Program.Condense] reduces it: it splits the compiler's one exit into a box for each
// verdict, drops the blocks that touch and test nothing, merges straight lines, and finds the redundant arrows by
// transitive reduction.
//
// Invariant: all text in a Graph is untrusted, and each format escapes it. A name from an object cannot become markup.
package graph
