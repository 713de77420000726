// Package ir is what a spec is once its names are bound. Package bind makes it, and package eval reads it.
//
// A statement, or one clause of a rule, is a Clause: a tree of Goals over Terms. There are few kinds of goal, because
// the binder rewrites the rest. For example,
//
//	passes(fw) => mapHit(fw, flows).
//
// is Not(SomePath(And(passes(fw), Not(mapHit(fw, flows))))).
//
// A variable is a slot of its clause, and a set of variables is a bit mask (Slots). Constants are interned Values, so
// equal names are one pointer. A Builtin is the signature of a predicate. Nothing here holds the state of a search.
package ir
