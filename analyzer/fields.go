package analyzer

import (
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/schema"
)

// Table holds the known protocols, contexts and helpers. It is immutable.
type Table = schema.Table

// TableError is a fault in a table file.
type TableError = schema.TableError

// TableEntry describes a protocol, a helper or a kfunc.
type TableEntry = schema.TableEntry

// Field is a field, a part of one, or a whole header ("ipv4.*"). Fields are comparable; the zero Field is none.
type Field = schema.Field

// Value is an unsigned number of up to 128 bits, as a person reads it.
type Value = schema.Value

// Builtin is the table that ships with the analyzer. It is read on first use.
func Builtin() *Table { return schema.Builtin() }

// Verdicts lists the exact verdicts of a hook.
func Verdicts(hook string) []string { return execution.Verdicts(hook) }
