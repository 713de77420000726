// Package sample makes seeded random programs and inputs, for the tests that compare the symbolic executor, the
// interpreter and the kernel.
//
// [Program] is a generator in the manner of Csmith: it emits only code that the verifier accepts, and stores its
// numbers in the packet so that a mistake in any of them shows. An [Explorer] is a small coverage-guided fuzzer. It
// runs inputs on the interpreter, keeps those that take a new branch, and mutates them with the program's own constants
// and with entries for the keys that they missed.
//
// All randomness comes from the seed, so a failure can be repeated. YAKSHA_SCALE multiplies the number of cases, and
// YAKSHA_CORPUS names folders with further objects.
package sample
