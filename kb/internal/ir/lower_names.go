package ir

import (
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/uint128"
	"yaksha/kb/internal/diag"
)

// CheckValue checks that v can be compared with a field.
func (vs *Values) CheckValue(field, v *Value) (p *diag.Problem) {
	if vs.wordOf(v) != nil {
		return nil
	}
	target := field.operand()
	switch p = target.needsValue(); {
	case p != nil:
	case v.IsOperand():
		p = v.operand().needsValue()
	case v.Expr != nil:
		l := Lowering{Values: vs}
		_, p = l.Test(&Condition{Left: ExprOf(field), Op: analyzer.Equal, Right: ExprOf(v)})
	default:
		_, p = vs.numbers(target, v)
	}
	return p
}

// numbers lists what a number or a name stands for as a value of target. A protocol may stand for several.
func (vs *Values) numbers(target Operand, v *Value) ([]analyzer.Value, *diag.Problem) {
	if n, ok := storedNumber(target, v.Number); ok {
		return []analyzer.Value{n}, nil
	} else if v.Numeric {
		return []analyzer.Value{v.Number.Value}, v.Number.Fit(v.Text, target.Text, target.Width)
	}
	if numbers := vs.table.NamedValues(target.field(), v.Text); len(numbers) > 0 {
		return numbers, nil
	}
	if word := vs.wordOf(v); word != nil {
		return nil, diag.Problemf("bad-condition", "%s is a test by itself; write it alone or after `!`", v.Text)
	}
	var owners []analyzer.Field
	for _, f := range vs.table.Fields() {
		if len(vs.table.NamedValues(f, v.Text)) > 0 {
			owners = append(owners, f)
		}
	}
	if target.field() == (analyzer.Field{}) {
		if numbers := vs.agreedNumbers(owners, v.Text, target.Width); numbers != nil {
			return numbers, nil
		}
	}
	p := diag.Problemf("bad-value", "%s is not a value of %s", v.Text, target.Text)
	if len(owners) == 0 {
		return nil, p.Suggest(v.Text, vs.table.ValueNames(target.field()), "write a number")
	}
	owners = slices.DeleteFunc(owners, func(f analyzer.Field) bool { return strings.HasSuffix(f.Name(), ".sport") })
	p.Message += "; write a number, or test " + diag.ListOf(diag.NamesOf(owners[:min(2, len(owners))], analyzer.Field.Name), "or")
	return nil, p
}

// IsValueName reports whether some field takes a name for a value.
func (vs *Values) IsValueName(name string) bool {
	_, found := slices.BinarySearch(vs.table.ValueNames(analyzer.Field{}), name)
	return found
}

// agreedNumbers is what a name means for bytes or an entry, which have no names of their own: what it means in all
// the fields of that width or, if none has it, in all narrower ones. It is nil if they disagree.
func (vs *Values) agreedNumbers(owners []analyzer.Field, name string, width int) (numbers []analyzer.Value) {
	exact := slices.ContainsFunc(owners, func(f analyzer.Field) bool { return f.Width() == width })
	for _, f := range owners {
		own := vs.table.NamedValues(f, name)
		switch {
		case f.Hook() != "" || f.Width() > width || exact && f.Width() != width:
		case numbers != nil && !slices.Equal(numbers, own):
			return nil
		default:
			numbers = own
		}
	}
	return numbers
}

// interval is the numbers that n stands for.
func (n Number) interval() analyzer.Interval {
	open := uint128.Ones(n.ignoreLow)
	return analyzer.Interval{Low: n.And(open.Not()), High: n.Or(open)}
}
