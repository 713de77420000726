// Package schema is the vocabulary of questions: the protocols, fields and helpers that a Table knows, and their values.
//
// It wraps the definitions that package table reads. A Field adds to a definition whether it lies in a tunnel, and is
// comparable, so it can be a map's key: `inner.ipv4.src` and `ipv4.src` are two Fields with one definition.
package schema

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/table"
)

const (
	innerPrefix  = "inner."
	quotedPrefix = "quoted."
)

// Table holds the known protocols, contexts and helpers. It is immutable.
type Table struct {
	t              *table.Table
	ordinaryPacket func() []byte
	valueNames     func() []string // of all fields
}

func newTable(t *table.Table) *Table {
	const usualLength = 64
	own := &Table{t: t, ordinaryPacket: sync.OnceValue(func() []byte { return wire.Tidy(t, make([]byte, usualLength), nil, false) })}
	own.valueNames = sync.OnceValue(func() []string { return own.namesFor(Field{}) })
	return own
}

// Definitions are the protocols and helpers of t.
func Definitions(t *Table) *table.Table { return t.t }

// OrdinaryPacket is the packet that has the default in every field. It must not be changed.
func OrdinaryPacket(t *Table) []byte { return t.ordinaryPacket() }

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

// Field finds a field by name or alias: "tcp.flags.syn", "ip.saddr", "inner.ipv4.src", "quoted.udp.sport",
// "ipv4.*", "payload".
func (t *Table) Field(name string) (Field, bool) {
	if plain, ok := strings.CutPrefix(name, quotedPrefix); ok && t.t.Protocol("quoted") == nil {
		f, _ := t.Field(plain)
		if f.inner || f.quoted || !quotable(t.t, f.header) {
			return Field{}, false
		}
		return f.InQuote(), true
	}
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

// quotable reports whether a header can be in the packet that an error quotes.
func quotable(t *table.Table, wanted *table.Protocol) bool {
	var queue []*table.Protocol
	add := func(links []table.Link) {
		for _, l := range links {
			if !l.Tunnel && !slices.Contains(queue, l.To) {
				queue = append(queue, l.To)
			}
		}
	}
	for _, p := range t.Protocols {
		add(p.Quotes)
	}
	for i := 0; i < len(queue); i++ {
		add(queue[i].Links)
	}
	return slices.Contains(queue, wanted)
}

// Fields lists every header and context ("ipv4.*") followed by its fields and parts, and then payload. None is inner or quoted.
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
