package table

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

// Limits on a table, which keep the walk over a packet's headers small.
const (
	maxText       = 1 << 20
	maxProtocols  = 256
	maxLinks      = 64 // from one protocol
	maxMatches    = 8  // in one link, or in a protocol's needs
	maxFixedBytes = 256
	maxLength     = 1 << 20 // that a header can declare, in bytes
	maxRepeat     = 8
)

//go:embed builtin.yqt
var builtinText string

type source struct{ name, text string }

var builtin = sync.OnceValue(func() *Table {
	t, err := read([]source{{"builtin.yqt", builtinText}})
	if err != nil {
		panic(err)
	}
	return t
})

// Builtin is the table that ships with the analyzer.
func Builtin() *Table { return builtin() }

// Extend returns a table that also has what text declares. It shares nothing with t, unless t already has that text.
func (t *Table) Extend(name, text string) (*Table, *Error) {
	if slices.ContainsFunc(t.sources, func(s source) bool { return s.text == text }) {
		return t, nil
	}
	return read(append(slices.Clip(t.sources), source{name, text}))
}

// reader builds a Table from its sources, line by line.
type reader struct {
	scanner
	table   *Table
	builtin bool // the source is the one that may declare contexts and models
	links   []pendingLink

	// The block that the next line may add to.
	protocol *Protocol
	extended bool // protocol was declared earlier
	bits     int  // of protocol, so far
	field    *Field
	fieldAt  position
	lengthAt position
	helper   *Helper
}

func read(sources []source) (t *Table, err *Error) {
	defer func() {
		if fault := recover(); fault != nil {
			var ok bool
			if err, ok = fault.(*Error); !ok {
				panic(fault)
			}
		}
	}()
	r := reader{table: &Table{
		Payload:   &Field{Name: "payload", Doc: "The bytes after the last known header."},
		sources:   sources,
		protocols: make(map[string]*Protocol, 64),
		helpers:   make(map[string]*Helper, 300),
		numbered:  make(map[int]*Helper, 256),
	}}
	for i, s := range sources {
		r.builtin = i == 0
		r.source(s)
	}
	r.connect()
	r.table.First = r.table.Protocols[0]
	return r.table, nil
}

func (r *reader) source(s source) {
	at := position{file: s.name, line: 1, column: 1, order: r.here.order + 1}
	if len(s.text) > maxText {
		at.fail("a table file has at most %d bytes; split it", maxText)
	}
	for line := range strings.SplitSeq(strings.TrimPrefix(s.text, "\ufeff"), "\n") {
		r.start(line, at)
		if r.token != "" {
			r.statement()
		}
		if r.token != "" {
			r.expected("the end of the line")
		}
		at.line++
		at.order++
	}
	r.closeBlock()
}

func (r *reader) statement() {
	switch {
	case r.accept("protocol"):
		r.declareProtocol()
	case r.accept("extend"):
		r.extendProtocol()
	case r.accept("helper"):
		r.declareHelper(r.number("the helper's number", 1, 1<<31-1))
	case r.accept("kfunc"):
		r.declareHelper(0)
	case r.builtin && r.accept("context"):
		r.declareContext()
	case r.helper != nil:
		r.helperLine()
	case r.protocol != nil:
		r.protocolLine()
	default:
		r.expected("protocol, extend, helper or kfunc")
	}
}

func (r *reader) closeBlock() {
	if r.protocol != nil && !r.extended {
		r.closeProtocol()
	}
	r.protocol, r.extended, r.bits, r.helper = nil, false, 0, nil
}

// knownField takes the full name of a field that is already declared.
func (r *reader) knownField() *Field {
	f := r.table.Field(r.token)
	if f == nil {
		r.expected("the full name of a field declared above, such as ipv4.ttl")
	}
	r.take()
	return f
}
