package analyzer

import (
	"fmt"
	"strings"
	"sync"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/table"
)

const innerPrefix = "inner."

// Table holds the known protocols, contexts and helpers. It is immutable.
type Table struct {
	t              *table.Table
	ordinaryPacket func() []byte
}

func newTable(t *table.Table) *Table {
	const usualLength = 64
	return &Table{t, sync.OnceValue(func() []byte { return wire.Tidy(t, make([]byte, usualLength), nil, false) })}
}

// TableError is a fault in a table file.
type TableError struct {
	File         string
	Line, Column int // from 1; Column counts bytes
	Message      string
}

func (e *TableError) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message) }

// TableEntry describes a protocol, a helper or a kfunc.
type TableEntry struct{ Name, Doc string }

var builtinTable = sync.OnceValue(func() *Table { return newTable(table.Builtin()) })

// Builtin is the table that ships with the analyzer. It is read on first use.
func Builtin() *Table { return builtinTable() }

// Extend returns a table that also has what the table file text declares; name is for errors, which are *TableError.
// A Field belongs to the Table that gave it, and must not be used with a Model of another.
func (t *Table) Extend(name, text string) (*Table, error) {
	extended, err := t.t.Extend(name, text)
	if err != nil {
		return nil, &TableError{File: err.File, Line: err.Line, Column: err.Column, Message: err.Message}
	}
	return newTable(extended), nil
}

// Field finds a field by name or alias: "tcp.flags.syn", "ip.saddr", "inner.ipv4.src", "ipv4.*", "payload".
func (t *Table) Field(name string) (Field, bool) {
	name, inner := strings.CutPrefix(name, innerPrefix)
	f := Field{inner: inner}
	if protocol, whole := strings.CutSuffix(name, ".*"); whole {
		f.header = t.t.Protocol(protocol)
	} else if f.field = t.t.Field(name); f.field != nil {
		f.header = f.field.Protocol
	}
	if f.field == nil && f.header == nil || inner && (f.header == nil || f.header.Hook != "") {
		return Field{}, false
	}
	return f, true
}

// Fields lists every header and context ("ipv4.*") followed by its fields and parts, and then payload. None is inner.
func (t *Table) Fields() []Field {
	var all []Field
	for _, protocols := range [][]*table.Protocol{t.t.Protocols, t.t.Contexts} {
		for _, p := range protocols {
			all = append(all, Field{header: p})
			for _, f := range p.Named() {
				all = append(all, Field{field: f, header: p})
			}
		}
	}
	return append(all, Field{field: t.t.Payload})
}

// Protocol finds a packet header by name or alias, with or without "inner.".
func (t *Table) Protocol(name string) (TableEntry, bool) {
	f, ok := t.Field(name + ".*")
	if !ok || f.Hook() != "" {
		return TableEntry{}, false
	}
	return TableEntry{f.Protocol(), f.Doc()}, true
}

// Protocols lists the packet headers.
func (t *Table) Protocols() []TableEntry {
	all := make([]TableEntry, len(t.t.Protocols))
	for i, p := range t.t.Protocols {
		all[i] = TableEntry{p.Name, p.Doc}
	}
	return all
}

// Helper finds a helper or a kfunc by its C name, with or without "bpf_".
func (t *Table) Helper(name string) (TableEntry, bool) {
	for _, name := range []string{name, "bpf_" + name} {
		if h := t.t.HelperNamed(name); h != nil {
			return TableEntry{h.Name, h.Doc}, true
		}
	}
	return TableEntry{}, false
}

// Helpers lists the helpers and kfuncs.
func (t *Table) Helpers() []TableEntry {
	all := make([]TableEntry, len(t.t.Helpers))
	for i, h := range t.t.Helpers {
		all[i] = TableEntry{h.Name, h.Doc}
	}
	return all
}

// ProtocolValues lists the values of selector that stand for a protocol. There may be none, or several ("vlan").
func (t *Table) ProtocolValues(selector Field, protocol string) []Value {
	to := t.t.Protocol(strings.TrimPrefix(protocol, innerPrefix))
	if selector.field == nil || to == nil {
		return nil
	}
	var values []Value
	for _, n := range selector.field.Numbers(to) {
		values = append(values, Value{Lo: n})
	}
	return values
}

// Field is a field, a part of one, or a whole header ("ipv4.*"). Fields are comparable; the zero Field is none.
type Field struct {
	field  *table.Field    // nil for a whole header
	header *table.Protocol // nil for payload
	inner  bool
}

// Name is the field's own name, never an alias. It is empty for the zero Field.
func (f Field) Name() string {
	switch {
	case f.field == nil && f.header == nil:
		return ""
	case f.field == nil:
		return f.Protocol() + ".*"
	case f.inner && f.header != nil:
		return innerPrefix + f.field.Name
	}
	return f.field.Name
}

func (f Field) String() string { return f.Name() }

// Doc says what the field is.
func (f Field) Doc() string {
	switch {
	case f.field != nil:
		return f.field.Doc
	case f.header != nil:
		return f.header.Doc
	}
	return ""
}

// Protocol names the field's header or context: "inner.ipv4", "sk_buff". It is empty for payload.
func (f Field) Protocol() string {
	switch {
	case f.header == nil:
		return ""
	case f.inner:
		return innerPrefix + f.header.Name
	}
	return f.header.Name
}

// Width is the number of bits. It is 0 for what has no one value: a whole header, options, payload or an array.
func (f Field) Width() int {
	if f.field == nil || f.field.Width > 128 {
		return 0
	}
	return f.field.Width
}

// Hook is "xdp" or "tc" for a context's field, and empty for a packet's.
func (f Field) Hook() string {
	if f.header == nil {
		return ""
	}
	return f.header.Hook
}

func (f Field) format() table.Format {
	if f.field == nil {
		return table.Decimal
	}
	return f.field.Format
}

// Text writes a value of the field as people do.
func (f Field) Text(v Value) string {
	return f.format().Text(f.Width(), v.Hi, v.Lo)
}

// Parts lists the parts of a field, or the fields of a whole header.
func (f Field) Parts() []Field {
	var parts []Field
	add := func(fields ...*table.Field) {
		for _, part := range fields {
			parts = append(parts, Field{field: part, header: f.header, inner: f.inner})
		}
	}
	switch {
	case f.field != nil:
		add(f.field.Parts...)
	case f.header != nil:
		add(f.header.Fields...)
		if f.header.Options != nil {
			add(f.header.Options)
		}
	}
	return parts
}

// Shift is the number of f's bits that are less significant than part. It is 0 unless f has a Width and covers part.
func (f Field) Shift(part Field) int {
	if f.Width() == 0 || !f.Covers(part) {
		return 0
	}
	return f.field.Offset + f.field.Width - part.field.Offset - part.field.Width
}

// Selector is the header field that f selects the next header as: f itself, or eth.type for sk_buff.protocol.
// It is zero if f selects nothing.
func (f Field) Selector() Field {
	if f.field == nil {
		return Field{}
	}
	selector := f.field.Selector()
	if selector == nil {
		return Field{}
	}
	return Field{field: selector, header: selector.Protocol, inner: f.inner}
}

// Covers reports whether every bit of g is a bit of f. It is false if either is zero.
func (f Field) Covers(g Field) bool {
	switch {
	case f.header != g.header || f.inner != g.inner:
		return false
	case f.field == nil:
		return f.header != nil
	}
	return g.field != nil && f.field.Covers(g.field)
}

// Overlaps reports whether f and g share a bit, which means that one covers the other.
func (f Field) Overlaps(g Field) bool { return f.Covers(g) || g.Covers(f) }
