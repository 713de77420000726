package ir

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
)

// Value is a name or a number. Values are interned, so equal names are one pointer.
type Value struct {
	ID   uint32
	Text string
	NF   *NF

	Field    analyzer.Field
	HasParts bool          // a narrower name may match it
	Special  *NamedOperand // set if it is an operand that is no field
	Out      bool          // the operand as the packet leaves
	Back     int           // the operand as it was that many steps before

	Expr  *Expr    // set if it stands for a range, a list or an expression
	names []*Value // all in Expr that are no numbers

	Numeric bool
	Number  Number
	Op      analyzer.Comparison // how a test that was retrieved compares with number
	of      analyzer.Field      // the field that a retrieved number belongs to
}

// Unseen stands for whatever the analyzer could not see. It matches anything, but never for certain.
var Unseen = &Value{Text: "*"}

// Values interns the values of one spec.
type Values struct {
	table  *analyzer.Table
	nfs    map[string]*NF
	byText map[valueKey]*Value
}

type valueKey struct {
	text string
	of   analyzer.Field
	expr *Expr
}

// NewValues makes an empty set, in which the name of one of nfs stands for that NF.
func NewValues(table *analyzer.Table, nfs map[string]*NF) *Values {
	return &Values{table, nfs, map[valueKey]*Value{}}
}

func (vs *Values) intern(key valueKey) (v *Value, isNew bool) {
	if v = vs.byText[key]; v != nil {
		return v, false
	}
	v = &Value{ID: uint32(len(vs.byText) + 1), Text: key.text, of: key.of, Op: analyzer.Equal}
	vs.byText[key] = v
	return v, true
}

// Name returns the value that is written as text, which is no alias.
func (vs *Values) Name(text string) *Value {
	v, isNew := vs.intern(valueKey{text: text})
	if !isNew {
		return v
	}
	v.NF = vs.nfs[text]
	name, back := vs.CutPrev(text)
	plain, out := strings.CutPrefix(name, OutPrefix)
	if f, ok := vs.table.Field(plain); ok && f.Name() == plain {
		v.Field, v.Out, v.Back, v.HasParts = f, out, back, !out && back == 0 && len(f.Parts()) > 0
	} else if v.Special = namedOperands[name]; v.Special != nil {
		v.Out, v.Back = out, back
	}
	if LooksNumeric(text) {
		n, p := ParseNumber(text)
		v.Number, v.Numeric = n, p == nil
	}
	return v
}

// Field returns the value that names f.
func (vs *Values) Field(f analyzer.Field) *Value { return vs.Name(f.Name()) }

// Test returns what a row shows for a number that a field is compared with or set to.
func (vs *Values) Test(fact analyzer.Fact) *Value {
	f, op, n := fact.Field, ComparisonOf(fact.Name), Number{Value: fact.Value}
	if op == analyzer.NotEqual && f.Width() == 1 {
		op, n.Lo = analyzer.Equal, n.Lo^1
	}
	text := f.Text(n.Value)
	if n.ignoreLow = trailingZeros(fact.Mask); n.ignoreLow > 0 {
		text, n.Prefix = fmt.Sprintf("%s/%d", text, f.Width()-n.ignoreLow), true
	} else if op == analyzer.Equal || op == analyzer.NotEqual {
		text = cmp.Or(vs.protocolNumbered(f, n.Value), text)
	}
	v, _ := vs.intern(valueKey{text: testPrefixes[op] + text, of: f})
	v.Numeric, v.Number, v.Op = true, n, op
	return v
}

var testPrefixes = [...]string{
	analyzer.NotEqual: "!", analyzer.Less: "< ", analyzer.LessOrEqual: "<= ", analyzer.Greater: "> ", analyzer.GreaterOrEqual: ">= ",
}

// protocolNumbered names the protocol that only n selects. People read a port as a number, so it has no name.
func (vs *Values) protocolNumbered(selector analyzer.Field, n analyzer.Value) string {
	if selector.Selector() == (analyzer.Field{}) || strings.HasSuffix(selector.Name(), "port") {
		return ""
	}
	for _, p := range vs.table.Protocols() {
		if numbers := vs.table.ProtocolValues(selector, p.Name); len(numbers) == 1 && numbers[0] == n {
			return p.Name
		}
	}
	return ""
}

// IsField reports whether v names a field or a header.
func (v *Value) IsField() bool { return v.Field != analyzer.Field{} }

// Meet returns what a and b both are, which for fields is the narrower, or nil. A nil a matches anything.
func (vs *Values) Meet(a, b *Value) *Value {
	switch {
	case a == b, a == nil, a == Unseen:
		return b
	case b == Unseen:
		return a
	case a.IsField() && b.IsField() && a.Out == b.Out && a.Back == b.Back:
		if a.Field.Covers(b.Field) {
			return b
		}
		if b.Field.Covers(a.Field) {
			return a
		}
	case vs.includes(b, a):
		return a
	case vs.includes(a, b):
		return b
	}
	return nil
}

// includes reports whether the number n is the number, or in the prefix or the list, or a number of the protocol, that set names.
func (vs *Values) includes(set, n *Value) bool {
	switch {
	case !n.Numeric || n.Op != set.Op:
		return false
	case set.Expr != nil:
		return vs.holdsNumber(set, n)
	case set.Numeric && n.Number.Negative:
		return set.Number == n.Number
	case set.Numeric:
		return n.Number.ignoreLow <= set.Number.ignoreLow && set.Number.matches(n.Number.Value)
	}
	return slices.Contains(vs.table.NamedValues(n.of, set.Text), n.Number.Value)
}

// Within reports whether all of v is among the listed values: a field may be covered by several of its parts.
func (vs *Values) Within(v *Value, listed []*Value) bool {
	for _, item := range listed {
		if both := vs.Meet(v, item); both == v || both != nil && !v.IsField() && !v.Number.Prefix && v.Expr == nil {
			return true
		}
	}
	return v.HasParts && !slices.ContainsFunc(v.Field.Parts(), func(part analyzer.Field) bool {
		return !vs.Within(vs.Field(part), listed)
	})
}

// CompareValues orders numbers by size, before all names.
func CompareValues(a, b *Value) int {
	switch {
	case a == b:
		return 0
	case a.Numeric && b.Numeric:
		if a.Text == b.Text {
			return 0
		}
		return cmp.Or(cmp.Compare(a.Number.Hi, b.Number.Hi), cmp.Compare(a.Number.Lo, b.Number.Lo), strings.Compare(a.Text, b.Text))
	case a.Numeric:
		return -1
	case b.Numeric:
		return 1
	}
	return strings.Compare(a.Text, b.Text)
}

// CompareTuples orders rows of one length, column by column.
func CompareTuples(a, b []*Value) int {
	for i, v := range a {
		if v != b[i] {
			if order := CompareValues(v, b[i]); order != 0 {
				return order
			}
		}
	}
	return 0
}
