package analyzer

import "yaksha/analyzer/internal/table"

// Table holds the known protocols, contexts and helpers. It is immutable.
type Table struct{ t *table.Table }

// Field is a field, a part of one, or a whole header ("ipv4.*"). Fields are comparable; the zero Field is none.
type Field struct {
	field  *table.Field    // nil for a whole header
	header *table.Protocol // nil for payload
	inner  bool
}
