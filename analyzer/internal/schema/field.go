package schema

import "yaksha/analyzer/internal/table"

// Field is a field, a part of one, or a whole header ("ipv4.*"). Fields are comparable; the zero Field is none.
type Field struct {
	field  *table.Field    // nil for a whole header
	header *table.Protocol // nil for payload
	inner  bool
	quoted bool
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
	case f.quoted:
		return quotedPrefix + f.field.Name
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
	case f.quoted:
		return quotedPrefix + f.header.Name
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

// Format says how people write the field's values.
func (f Field) Format() table.Format {
	if f.field == nil {
		return table.Decimal
	}
	return f.field.Format
}

// Text writes a value of the field as people do.
func (f Field) Text(v Value) string {
	return f.Format().Text(f.Width(), v.Hi, v.Lo)
}

// Parts lists the parts of a field, or the fields of a whole header.
func (f Field) Parts() []Field {
	var parts []Field
	add := func(fields ...*table.Field) {
		for _, part := range fields {
			parts = append(parts, Field{field: part, header: f.header, inner: f.inner, quoted: f.quoted})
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
	return Field{field: selector, header: selector.Protocol, inner: f.inner, quoted: f.quoted}
}

// Covers reports whether every bit of g is a bit of f. It is false if either is zero.
func (f Field) Covers(g Field) bool {
	switch {
	case g.quoted && f.header == nil:
		return f.field != nil // the payload
	case f.header != g.header || f.inner != g.inner || f.quoted != g.quoted:
		return false
	case f.field == nil:
		return f.header != nil
	}
	return g.field != nil && f.field.Covers(g.field)
}

// Overlaps reports whether f and g share a bit, which means that one covers the other.
func (f Field) Overlaps(g Field) bool { return f.Covers(g) || g.Covers(f) }

// NewField makes the Field of a definition. That is nil for a whole header, and header is nil for payload.
func NewField(def *table.Field, header *table.Protocol, inner bool) Field {
	return Field{field: def, header: header, inner: inner}
}

// Def is the field's definition, or nil for a whole header. Its type is the analyzer's own business.
func (f Field) Def() *table.Field { return f.field }

// Header is the definition of the field's header or context, or nil for payload. Its type is the analyzer's own business.
func (f Field) Header() *table.Protocol { return f.header }

// Inner reports whether the field lies in a tunnel.
func (f Field) Inner() bool { return f.inner }

// Quoted reports whether the field lies in the packet that an ICMP error quotes.
func (f Field) Quoted() bool { return f.quoted }

// InQuote is the field of a header as it lies in the packet that an ICMP error quotes.
func (f Field) InQuote() Field { return Field{field: f.field, header: f.header, quoted: true} }
