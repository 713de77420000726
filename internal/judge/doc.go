// Package judge has the tests in which the kernel alone judges the analyzer's facts.
//
// A seed makes a short C program, or a chain of two, from steps that use the helpers, resizes and map types.
// The kernel test-runs it on packets whose fields are known, and again with single bits flipped:
//
//   - a field whose bits come out different is updated;
//   - a field whose flip changes the outcome is read;
//   - if the flip changes another field or a map, on the same path, the field is copied there;
//   - the run itself exists, with its verdict and the bytes that leave.
//
// For each such fact, a spec claims the opposite. It may fail or be unknown, but must not hold. The tests use
// only the exported API of kb, and neither the interpreter nor the protocol table. A program that gets a wrong
// answer is shrunk, step by step, before it is shown.
//
// YAKSHA_SCALE multiplies the number of programs, and YAKSHA_SEED is the first seed.
package judge
