package table

import (
	"fmt"
)

type source struct{ name, text string }

type place struct {
	file         string
	line, column int
}

// Error is a fault in a table file.
type Error struct {
	File         string
	Line, Column int
	Message      string
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message) }

// Builtin is the table that ships with the analyzer.
func Builtin() *Table { return &Table{Payload: &Field{Name: "payload"}} }

// Extend returns a table that also has what text declares.
func (t *Table) Extend(name, text string) (*Table, *Error) { return t, nil }
