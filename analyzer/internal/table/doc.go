// Package table describes protocols, contexts and helpers, as read from table files.
//
// What the analyzer knows of a header's layout, and of a helper's arguments, is data: builtin.yqt, and any files with
// which a spec extends it. docs/tables.md has the format. A file is read line by line, by recursive descent:
//
//	protocol beacon
//	  field kind 8
//	  field flags 8
//	extend udp
//	  next beacon if dport = 4000
//
// The protocols and their links form a parse graph, like the parser of a P4 program. Links are resolved after the last
// file, so one may name a protocol that is declared later.
//
// Invariants, which reading checks and the code that walks over packets relies on:
//   - The fields of a header cover its fixed part, which is whole bytes and not empty.
//   - The links from one protocol exclude each other, so a packet has one parse.
//   - Every cycle is bounded by a repeat group or crosses a tunnel, and every protocol can be reached from eth.
//   - A [Table] does not change once it is read.
package table
