// Package smt gives terms to z3, so that tests and benchmarks can compare the solver with an independent one.
//
// [Script] translates a goal to SMT-LIB: terms become bit-vectors, and each array an uninterpreted function of a key
// and an offset. The product never uses this package.
//
//	z3 := smt.Start(t) // skips the test if there is no z3
//	want := z3.Satisfiable(smt.Script(b, goal))
package smt
