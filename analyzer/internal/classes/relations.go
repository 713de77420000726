package classes

import (
	"fmt"
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/internal/uint128"
)

// affine is a guess at a value that a program compares: a dimension times scale, plus offset.
type affine struct {
	*dimension
	scale, offset int64
}

// affineOf fits x on the seed, if just one dimension goes into it. A wrong guess costs nothing: it only yields a
// literal that does not help.
func (sd *seed) affineOf(x term.Term) (affine, bool) {
	t := sd.newTrace(sd.run, true, x)
	// A compiler that knows the version may leave its bits in with the length beside it.
	inputs := slices.DeleteFunc(sd.inputs(t), func(d *dimension) bool {
		f, _ := sd.Schema.Field(d.about)
		return f.Def() != nil && f.Def().Constant || !sd.holds(sd.run, d.present)
	})
	if len(inputs) == 0 {
		inputs = slices.DeleteFunc(sd.rawBytes(t), func(d *dimension) bool { return d.rank != frameRank })
	}
	if len(inputs) == 0 {
		return affine{}, false
	}
	for _, d := range inputs {
		if d != inputs[0] {
			return affine{}, false
		}
	}
	a := affine{dimension: inputs[0]}
	value, own := int64(sd.solver.On(sd.run).Eval(x)), int64(sd.valueOf(sd.run, a.dimension).Lo)
	base, _ := sd.B.Split(sd.B.Narrow(x))
	if n := sd.B.Node(base); n.Op == term.OpIte || n.Op == term.OpAdd { // an offset behind a header that may be there
		base = n.B
	}
	a.scale = 1 << min(bits.TrailingZeros64(^sd.B.Node(base).Zeros), 3)
	if a.field.Def() != nil && a.field.Header().Length != nil && shapesPacket(a.field.Header(), a.field.Def()) && a.rank == fieldRank {
		a.scale = int64(a.field.Header().Length.Terms[0].Scale)
	}
	a.offset = value - own*a.scale
	return a, true
}

// relations words the run's comparisons of two inputs: (ipv4.src, ipv4.dst), or (ipv4.totlen, < ipv4.ihl * 4).
func (sd *seed) relations() (all []*dimension) {
	const maxOffset = 1 << 12
	for _, comparison := range sd.trace.comparisons {
		n := *sd.B.Node(comparison)
		x, okX := sd.affineOf(n.A)
		y, okY := sd.affineOf(n.B)
		if !okX || !okY || x.dimension == y.dimension {
			continue
		}
		if n.Op == term.OpEq && x.width == y.width {
			x.scale, x.offset, y.scale, y.offset = 1, 0, 1, 0 // they may be compared byte by byte, or swapped
		}
		ops := [2]cond.Comparison{cond.Less, cond.GreaterOrEqual}
		if y.scale == 1 && y.width > x.width {
			x, y, ops = y, x, [2]cond.Comparison{cond.Greater, cond.LessOrEqual}
		}
		if n.Op == term.OpEq {
			ops = [2]cond.Comparison{cond.Equal, cond.NotEqual}
		}
		if n.Op == term.OpEq && (x.rank == stateRank) != (y.rank == stateRank) {
			all = append(all, sd.equalsStored(x, y)...)
		} else if y.offset -= x.offset; x.scale == 1 && x.width >= y.width && max(y.offset, -y.offset) < maxOffset {
			all = append(all, sd.relation(x.dimension, ops[0], y), sd.relation(x.dimension, ops[1], y))
		}
	}
	return all
}

// equalsStored compares a field with a member of an entry or a global. A spec takes a bare field as on the wire there.
func (s *search) equalsStored(field, stored affine) (all []*dimension) {
	if field.rank == stateRank {
		field, stored = stored, field
	}
	if field.field.Def() == nil || field.width != stored.width {
		return nil
	}
	if swapped, ok := stored.expr.(cond.Swapped); ok {
		stored.dimension = &dimension{rank: stateRank, name: stored.about, expr: swapped.X, width: stored.width}
	}
	sides := []dimension{*field.dimension}
	if convert := converters[field.width]; field.field.OnWire() {
		sides[0].expr = cond.Swapped{X: field.expr, Width: field.width}
		if convert != "" {
			sides = append(sides, *field.dimension)
			sides[1].name = convert + "(" + field.name + ")"
		}
	}
	for _, side := range sides {
		all = append(all, s.relation(&side, cond.Equal, stored), s.relation(&side, cond.NotEqual, stored))
	}
	return all
}

var operators = map[cond.Comparison]string{
	cond.NotEqual: "!= ", cond.Less: "< ", cond.LessOrEqual: "<= ", cond.Greater: "> ", cond.GreaterOrEqual: ">= ",
}

func (s *search) relation(left *dimension, op cond.Comparison, right affine) *dimension {
	text, expr := right.name, right.expr
	if _, masked := expr.(cond.Arith); masked {
		text = "(" + text + ")"
	}
	apply := func(op string, n int64) {
		text, expr = fmt.Sprintf("%s %s %d", text, op, n), cond.Arith{Op: op, Width: left.width, X: expr, Y: cond.Literal{Value: uint128.From64(uint64(n))}}
	}
	if right.scale > 1 {
		apply("*", right.scale)
	}
	if right.offset > 0 {
		apply("+", right.offset)
	} else if right.offset < 0 {
		apply("-", -right.offset)
	}
	d := dimension{rank: relationRank, name: left.name, test: operators[op] + text}
	if obscurest := max(left.rank, right.rank); obscurest >= stateRank {
		d.rank = min(obscurest, offsetRank) // still before the values of its sides
	}
	if op == cond.Equal && text == right.name {
		d.equates = [2]*dimension{left, right.dimension}
	}
	return s.truth(d, func() claim.Claim { return s.scope.Satisfies(cond.Compare{X: left.expr, Op: op, Y: expr}, "", nil) })
}
