package classes

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

// rank orders dimensions by how gladly a class keeps them. It also indexes costs.
type rank uint8

const (
	selectorRank rank = iota // a field that says which header follows
	headerRank               // that a header is there, or is not
	relationRank             // a comparison of two fields
	fieldRank
	lengthRank
	lookupRank // a hit, a miss, or a helper that fails
	stateRank  // a global, or a member of an entry
	offsetRank // bytes, counted from the end of a header
	frameRank  // bytes, counted from the start of the frame
)

// costs say how hard a literal of each rank is to read.
var costs = [...]int{2, 3, 4, 2, 2, 3, 7, 8, 8}

// dimension is something that a class can test: a number or, if its width is 0, something that is true.
type dimension struct {
	rank  rank
	name  string // the left side of a pair, or all of a predicate
	about string // the field or fields that it looks at, under whatever name

	expr   cond.Expr
	width  int
	field  schema.Field // says how values are written; zero for what is no field
	format table.Format
	shown  int // how many bits of a value are written, if the others are masked off
	hi, lo term.Term

	test    string // of a pair that is just true: "absent"
	present term.Term
	// stronger is the usual way to say nearly the same: mapHit for !mapMiss.
	stronger *dimension
	// equates has the two sides of a relation that is a plain equality.
	equates [2]*dimension
}

// literal is that a dimension is present, and has one of some values.
type literal struct {
	*dimension
	values []cond.Interval // ascending and apart
}

func (s *search) number(d dimension) *dimension {
	if s.dimensions[d.name] == nil {
		var present claim.Claim
		d.hi, d.lo, present = s.scope.Terms(d.expr)
		d.present, s.dimensions[d.name] = claim.Must(present), &d
	}
	return s.dimensions[d.name]
}

func (s *search) truth(d dimension, when func() claim.Claim) *dimension {
	key := d.name + " " + d.test
	if s.dimensions[key] == nil {
		d.present, s.dimensions[key] = s.B.Sure(claim.Must(when())), &d
	}
	return s.dimensions[key]
}

func (s *search) valueOf(run *solve.Run, d *dimension) schema.Value {
	e := s.solver.On(run)
	return schema.Value{Hi: e.Eval(d.hi), Lo: e.Eval(d.lo)}
}

// within is true where a dimension has one of some values.
func (s *search) within(d *dimension, values ...cond.Interval) term.Term {
	return claim.Must(s.scope.Satisfies(cond.Among{X: d.expr, Width: d.width, Set: cond.NewSet(slices.Clone(values))}, "", nil))
}

// cube is true where all literals are.
func (s *search) cube(literals []literal) term.Term {
	t := term.True
	for _, l := range literals {
		if l.width == 0 {
			t = s.B.And(t, l.present)
		} else {
			t = s.B.And(t, s.within(l.dimension, l.values...))
		}
	}
	return t
}

func point(v schema.Value) cond.Interval { return cond.Interval{Low: v, High: v} }

var one = uint128.From64(1)

// union merges intervals.
func union(intervals ...cond.Interval) (merged []cond.Interval) {
	for _, next := range slices.SortedFunc(slices.Values(intervals), func(a, b cond.Interval) int { return a.Low.Cmp(b.Low) }) {
		last := len(merged) - 1
		switch {
		case last < 0 || next.Low.Cmp(merged[last].High) > 0 && next.Low.Sub(merged[last].High) != one:
			merged = append(merged, next)
		case next.High.Cmp(merged[last].High) > 0:
			merged[last].High = next.High
		}
	}
	return merged
}

// complement is the numbers of some width that are in none of the intervals.
func complement(intervals []cond.Interval, width int) (rest []cond.Interval) {
	var from schema.Value
	for _, i := range intervals {
		if i.Low != from {
			rest = append(rest, cond.Interval{Low: from, High: i.Low.Sub(one)})
		}
		if i.High == uint128.Ones(width) {
			return rest
		}
		from = i.High.Add(one)
	}
	return append(rest, cond.Interval{Low: from, High: uint128.Ones(width)})
}

// Literal is one test of a class, in the language's words.
type Literal struct {
	// Left and Test are the two sides of a pair. For a predicate such as mapHit(fw, flows), Test is empty.
	Left, Test string
	// Place names the field that usually lies at bytes which Left gives by their offset.
	Place string
}

func (s *search) written(literals []literal) (all []Literal) {
	for _, l := range literals {
		w := Literal{Left: l.name, Test: l.test}
		if l.width > 0 {
			w.Test, _ = s.testText(l)
		}
		if w.Test == "*" && l.present == term.True {
			continue // every run has it
		}
		if w.Test == "*" && l.field.Def() != nil && l.field.Hook() == "" {
			w.Left = l.field.Protocol() + ".*"
		}
		if l.rank >= offsetRank && !strings.HasPrefix(l.name, l.about) {
			w.Place = l.about
		}
		all = append(all, w)
	}
	return all
}

// testText writes the values of a literal in the shortest way, and counts the numbers that it takes.
func (s *search) testText(l literal) (text string, numbers int) {
	others := complement(l.values, l.width)
	if len(others) == 0 {
		return "*", 0
	}
	text, numbers = s.listText(l.dimension, l.values)
	if negated, n := s.listText(l.dimension, others); n < numbers && (strings.HasPrefix(negated, "[") || others[0].Low == others[0].High || l.isAddress()) {
		text, numbers = "!"+negated, n
	} else if n < numbers {
		text, numbers = "!["+negated+"]", n
	}
	switch only := l.values[0]; {
	case numbers == 1 || len(l.values) > 1:
	case only.Low.IsZero():
		return "< " + s.valueText(l.dimension, only.High.Add(one), false), 1
	case only.High == uint128.Ones(l.width):
		return ">= " + s.valueText(l.dimension, only.Low, false), 1
	}
	return text, numbers
}

func (s *search) listText(d *dimension, values []cond.Interval) (text string, numbers int) {
	var items []string
	for _, i := range values {
		open := i.Low.Xor(i.High)
		switch {
		case i.Low == i.High:
			items = append(items, s.valueText(d, i.Low, true))
		case d.isAddress() && open == uint128.Ones(open.BitLen()) && i.Low.And(open).IsZero():
			items = append(items, d.quoted(d.format.Text(d.width, i.Low.Hi, i.Low.Lo)+"/"+strconv.Itoa(d.width-open.BitLen())))
		case i.Low.Add(one) == i.High && d.rank == selectorRank:
			items, numbers = append(items, s.valueText(d, i.Low, true), s.valueText(d, i.High, true)), numbers+1
		default:
			items, numbers = append(items, s.valueText(d, i.Low, false)+".."+s.valueText(d, i.High, false)), numbers+1
		}
		numbers++
	}
	if len(items) == 1 {
		return items[0], numbers
	}
	return "[" + strings.Join(items, ", ") + "]", numbers
}

func (s *search) valueText(d *dimension, v schema.Value, named bool) string {
	if name := schema.ProtocolName(s.Schema, d.field, v); named && name != "" && !slices.Contains(offRoute, name) {
		return name
	}
	return d.quoted(d.format.Text(cmp.Or(d.shown, d.width), v.Hi, v.Lo))
}

// offRoute are the protocols whose names would make a condition look behind their headers too.
var offRoute = []string{"ah", "mpls", "mobility"}

func (d *dimension) isAddress() bool { return d.format == table.IPv4 || d.format == table.IPv6 }

func (d *dimension) quoted(text string) string {
	if d.format == table.IPv6 || d.format == table.MAC {
		return `"` + text + `"`
	}
	return text
}

// String is the literal as a spec has it: "(tcp.dport, 23)", or a predicate.
func (l Literal) String() string {
	if l.Test == "" {
		return l.Left
	}
	return "(" + l.Left + ", " + l.Test + ")"
}
