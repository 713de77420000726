package kb

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
)

const (
	outPrefix = "out."
	outPort   = "out.port"
)

// value is a name or a number. Values are interned, so equal names are one pointer.
type value struct {
	id   uint32
	text string
	nf   *NF

	field    analyzer.Field
	hasParts bool // a narrower name may match it
	out      bool // the field as the packet leaves or, without a field, out.port

	numeric bool
	number  number
	op      analyzer.Comparison // how a test that was retrieved compares with number
	of      analyzer.Field      // the field that a retrieved number belongs to
}

// unseen stands for whatever the analyzer could not see. It matches anything, but never for certain.
var unseen = &value{text: "*"}

type values struct {
	table  *analyzer.Table
	nfs    map[string]*NF
	byText map[valueKey]*value
}

type valueKey struct {
	text string
	of   analyzer.Field
}

func newValues(table *analyzer.Table, nfs map[string]*NF) *values {
	return &values{table, nfs, map[valueKey]*value{}}
}

func (vs *values) intern(key valueKey) (v *value, isNew bool) {
	if v = vs.byText[key]; v != nil {
		return v, false
	}
	v = &value{id: uint32(len(vs.byText) + 1), text: key.text, of: key.of, op: analyzer.Equal}
	vs.byText[key] = v
	return v, true
}

// name returns the value that is written as text, which is no alias.
func (vs *values) name(text string) *value {
	v, isNew := vs.intern(valueKey{text: text})
	if !isNew {
		return v
	}
	v.nf = vs.nfs[text]
	plain, out := strings.CutPrefix(text, outPrefix)
	if f, ok := vs.table.Field(plain); ok && f.Name() == plain {
		v.field, v.out, v.hasParts = f, out, !out && len(f.Parts()) > 0
	}
	v.out = v.out || text == outPort
	if looksNumeric(text) {
		n, p := parseNumber(text)
		v.number, v.numeric = n, p == nil
	}
	return v
}

func (vs *values) field(f analyzer.Field) *value { return vs.name(f.Name()) }

// test returns what a row shows for a number that a field is compared with or set to.
func (vs *values) test(fact analyzer.Fact) *value {
	f, op, n := fact.Field, comparison(fact.Name), number{Value: fact.Value}
	if op == analyzer.NotEqual && f.Width() == 1 {
		op, n.Lo = analyzer.Equal, n.Lo^1
	}
	text := f.Text(n.Value)
	if n.ignoreLow = int(toBig(fact.Mask).TrailingZeroBits()); n.ignoreLow > 0 {
		text, n.prefix = fmt.Sprintf("%s/%d", text, f.Width()-n.ignoreLow), true
	} else if op == analyzer.Equal || op == analyzer.NotEqual {
		text = cmp.Or(vs.protocolNumbered(f, n.Value), text)
	}
	v, _ := vs.intern(valueKey{testPrefixes[op] + text, f})
	v.numeric, v.number, v.op = true, n, op
	return v
}

var testPrefixes = [...]string{
	analyzer.NotEqual: "!", analyzer.Less: "< ", analyzer.LessOrEqual: "<= ", analyzer.Greater: "> ", analyzer.GreaterOrEqual: ">= ",
}

// protocolNumbered names the protocol that only n selects. People read a port as a number, so it has no name.
func (vs *values) protocolNumbered(selector analyzer.Field, n analyzer.Value) string {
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

func (v *value) isField() bool { return v.field != analyzer.Field{} }

// meet returns what a and b both are, which for fields is the narrower, or nil. A nil a matches anything.
func (vs *values) meet(a, b *value) *value {
	switch {
	case a == b, a == nil, a == unseen:
		return b
	case b == unseen:
		return a
	case a.isField() && b.isField() && a.out == b.out:
		if a.field.Covers(b.field) {
			return b
		}
		if b.field.Covers(a.field) {
			return a
		}
	case vs.includes(b, a):
		return a
	case vs.includes(a, b):
		return b
	}
	return nil
}

// includes reports whether the number n is the number, or in the prefix, or a number of the protocol, that set names.
func (vs *values) includes(set, n *value) bool {
	switch {
	case !n.numeric || n.op != set.op:
		return false
	case set.numeric && n.number.negative:
		return set.number == n.number
	case set.numeric:
		return n.number.ignoreLow <= set.number.ignoreLow && set.number.matches(n.number.Value)
	}
	return slices.Contains(vs.table.ProtocolValues(n.of, set.text), n.number.Value)
}

// within reports whether all of v is among the listed values: a field may be covered by several of its parts.
func (vs *values) within(v *value, listed []*value) bool {
	for _, item := range listed {
		if both := vs.meet(v, item); both == v || both != nil && !v.isField() && !v.number.prefix {
			return true
		}
	}
	return v.hasParts && !slices.ContainsFunc(v.field.Parts(), func(part analyzer.Field) bool {
		return !vs.within(vs.field(part), listed)
	})
}

// compareValues orders numbers by size, before all names.
func compareValues(a, b *value) int {
	switch {
	case a == b:
		return 0
	case a.numeric && b.numeric:
		if a.text == b.text {
			return 0
		}
		return cmp.Or(cmp.Compare(a.number.Hi, b.number.Hi), cmp.Compare(a.number.Lo, b.number.Lo), strings.Compare(a.text, b.text))
	case a.numeric:
		return -1
	case b.numeric:
		return 1
	}
	return strings.Compare(a.text, b.text)
}

func compareTuples(a, b []*value) int {
	for i, v := range a {
		if v != b[i] {
			if order := compareValues(v, b[i]); order != 0 {
				return order
			}
		}
	}
	return 0
}
