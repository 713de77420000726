package bind

import (
	"maps"
	"slices"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// constant is a named value. It stands for its text wherever its name is written.
type constant struct {
	declared diag.Location
	value    *lang.Atom // nil if the declaration has an error
	unit     *ir.Unit
	text     string

	// compound is the const, this one or another, whose value is the range, list or expression that this one names.
	compound    *constant
	defined     *ir.Value // of such a one, once it is compiled
	compiling   bool
	size, depth int // of its value, with the consts in that written out
}

func (b *binder) declareConsts() {
	var declared []*constant
	declare := func(u *ir.Unit, name, value *lang.Atom) {
		c := &constant{declared: u.At(name), value: value, unit: u}
		if first := b.consts[name.Text]; first != nil {
			b.reportDuplicate(c.declared, name.Text, first.declared)
			first.value = nil
		} else if b.mayDeclare(u, name) {
			b.consts[name.Text], declared = c, append(declared, c)
		}
	}
	eachStatement(b, func(u *ir.Unit, d *lang.Const) { declare(u, d.Name, d.Value) })
	eachStatement(b, func(u *ir.Unit, bad *lang.Bad) {
		if bad.Keyword == "const" && bad.Name != nil {
			declare(u, bad.Name, nil)
		}
	})
	for _, c := range declared {
		b.evaluateConst(c)
	}
	for name, c := range b.consts {
		b.note(ir.Symbol{Location: c.declared, Kind: ir.KindConst, Name: name, Declared: &c.declared, Declares: true, Detail: c.text})
	}
	for _, c := range declared {
		if c.value != nil && c.value.Kind != lang.Compound {
			b.expand(c.unit, c.value)
		}
	}
}

// evaluateConst follows c through other consts to its text.
func (b *binder) evaluateConst(c *constant) {
	last := c
	for steps := 0; last.value != nil && last.text == "" && b.consts[last.value.Text] != nil; steps++ {
		last = b.consts[last.value.Text]
		if steps > len(b.consts) {
			b.errorf(c.declared, "const-cycle", "%s is defined through itself; give it a value", c.declared.Text())
			c.value = nil
			return
		}
	}
	var p *diag.Problem
	switch a := last.value; {
	case a == nil:
	case last.text != "":
		c.text, c.compound = last.text, last.compound
		return
	case a.Kind == lang.Compound:
		c.text, c.compound = abridged(a.Text), last
		return
	case ir.IsWildcard(a):
		p = diag.Problemf("bad-value", "a const needs one value, not %s", a.Text)
	case a.Kind == lang.Name && ir.LooksVariable(a.Text) && ir.VerdictHook(a.Text) == "" && ir.LooksConstant(a.Text):
		p = b.undeclared(a.Text, nil)
	default:
		if a.Kind == lang.Number {
			_, p = ir.ParseNumber(a.Text)
		}
		if p == nil {
			c.text = a.Text
			return
		}
	}
	if p != nil {
		b.reportProblem(last.unit.At(last.value), p)
	}
	c.value = nil
}

// constNamed returns the const that a name in u means, or nil. No spec can change the standard library's words.
func (b *binder) constNamed(u *ir.Unit, name string) *constant {
	if u.IsStd() {
		return nil
	}
	return b.consts[name]
}

// expand returns the text that an atom stands for. It fails for a const that has an error.
func (b *binder) expand(u *ir.Unit, a *lang.Atom) (string, bool) {
	c := b.constNamed(u, a.Text)
	if c == nil {
		return a.Text, true
	}
	b.note(ir.Symbol{Location: u.At(a), Kind: ir.KindConst, Name: a.Text, Declared: &c.declared, Detail: c.text})
	if c.value == nil {
		b.errorf(u.At(a), "broken-const", "const %s has an error; fix it at %s", a.Text, c.declared.Place())
	}
	return c.text, c.value != nil
}

// number reads an atom of a declaration as a number.
func (b *binder) number(u *ir.Unit, a *lang.Atom) (n ir.Number, text string, ok bool) {
	if text, ok = b.expand(u, a); !ok {
		return n, text, false
	}
	n, p := ir.ParseNumber(text)
	if p != nil {
		if !ir.LooksNumeric(text) {
			p = b.undeclared(text, nil)
		}
		b.reportProblem(u.At(a), p)
	}
	return n, text, p == nil
}

// mayDeclare refuses names that would change the meaning of other words.
func (b *binder) mayDeclare(u *ir.Unit, name *lang.Atom) bool {
	if ir.IsWildcard(name) || ir.VerdictHook(name.Text) != "" {
		b.errorf(u.At(name), "reserved-name", "%s already has a meaning; choose another name", name.Text)
		return false
	}
	return true
}

func (b *binder) reportDuplicate(at diag.Location, name string, first diag.Location) {
	b.errorf(at, "duplicate-name", "%s is already declared at %s; rename one of them", name, first.Place())
}

func (b *binder) undeclared(name string, others []string) *diag.Problem {
	names := slices.Concat(slices.Sorted(maps.Keys(b.consts)), others, ir.Words(ir.KindVerdict, ""))
	return diag.Problemf("undeclared-name", "%s is not declared", name).Suggest(name, names,
		"declare it with `const "+name+" = VALUE.`, or give a variable a lower-case letter")
}
