package kb

import (
	"maps"
	"slices"
	"strings"

	"yaksha/lang"
)

// constant is a named value. It stands for its text wherever its name is written.
type constant struct {
	declared Location
	value    *lang.Atom // nil if the declaration has an error
	unit     *unit
	text     string
}

func (b *binder) declareConsts() {
	var declared []*constant
	declare := func(u *unit, name, value *lang.Atom) {
		c := &constant{declared: u.at(name), value: value, unit: u}
		if first := b.consts[name.Text]; first != nil {
			b.reportDuplicate(c.declared, name.Text, first.declared)
			first.value = nil
		} else if b.mayDeclare(u, name) {
			b.consts[name.Text], declared = c, append(declared, c)
		}
	}
	eachStatement(b, func(u *unit, d *lang.Const) { declare(u, d.Name, d.Value) })
	eachStatement(b, func(u *unit, bad *lang.Bad) {
		if bad.Keyword == "const" && bad.Name != nil {
			declare(u, bad.Name, nil)
		}
	})
	for _, c := range declared {
		b.evaluateConst(c)
	}
	for name, c := range b.consts {
		b.note(Symbol{Location: c.declared, Kind: KindConst, Name: name, Declared: &c.declared, Declares: true, Detail: c.text})
	}
	for _, c := range declared {
		if c.value != nil {
			b.expand(c.unit, c.value)
		}
	}
}

// evaluateConst follows c through other consts to its text.
func (b *binder) evaluateConst(c *constant) {
	last := c
	for steps := 0; last.value != nil && last.text == "" && b.consts[last.value.Text] != nil; steps++ {
		if last = b.consts[last.value.Text]; steps > len(b.consts) {
			b.errorf(c.declared, "const-cycle", "%s is defined through itself; give it a value", c.declared.Text())
			c.value = nil
			return
		}
	}
	var p *problem
	switch a := last.value; {
	case a == nil:
	case last.text != "":
		c.text = last.text
		return
	case isWildcard(a):
		p = problemf("bad-value", "a const needs one value, not %s", a.Text)
	case a.Kind == lang.Name && looksVariable(a.Text) && verdictHook(a.Text) == "" && looksConstant(a.Text):
		p = b.undeclared(a.Text, nil)
	default:
		if a.Kind == lang.Number {
			_, p = parseNumber(a.Text)
		}
		if p == nil {
			c.text = a.Text
			return
		}
	}
	if p != nil {
		b.reportProblem(last.unit.at(last.value), p)
	}
	c.value = nil
}

// expand returns the text that an atom stands for. It fails for a const that has an error.
func (b *binder) expand(u *unit, a *lang.Atom) (string, bool) {
	c := b.consts[a.Text]
	if c == nil {
		return a.Text, true
	}
	b.note(Symbol{Location: u.at(a), Kind: KindConst, Name: a.Text, Declared: &c.declared, Detail: c.text})
	if c.value == nil {
		b.errorf(u.at(a), "broken-const", "const %s has an error; fix it at %s", a.Text, c.declared.place())
	}
	return c.text, c.value != nil
}

// number reads an atom of a declaration as a number.
func (b *binder) number(u *unit, a *lang.Atom) (n number, text string, ok bool) {
	if text, ok = b.expand(u, a); !ok {
		return n, text, false
	}
	n, p := parseNumber(text)
	if p != nil {
		if !looksNumeric(text) {
			p = b.undeclared(text, nil)
		}
		b.reportProblem(u.at(a), p)
	}
	return n, text, p == nil
}

// mayDeclare refuses names that would change the meaning of other words.
func (b *binder) mayDeclare(u *unit, name *lang.Atom) bool {
	if isWildcard(name) || verdictHook(name.Text) != "" {
		b.errorf(u.at(name), "reserved-name", "%s already has a meaning; choose another name", name.Text)
		return false
	}
	return true
}

func (b *binder) reportDuplicate(at Location, name string, first Location) {
	b.errorf(at, "duplicate-name", "%s is already declared at %s; rename one of them", name, first.place())
}

func (b *binder) undeclared(name string, others []string) *problem {
	names := slices.Concat(slices.Sorted(maps.Keys(b.consts)), others, Words(KindVerdict, ""))
	return problemf("undeclared-name", "%s is not declared", name).suggest(name, names,
		"declare it with `const "+name+" = VALUE.`, or give a variable a lower-case letter")
}

func isWildcard(a *lang.Atom) bool {
	return a.Kind == lang.Star || a.Text == "*" || a.Kind == lang.Name && (a.Text == "_" || a.Text == "var")
}

func looksVariable(name string) bool {
	return name != "" && (name[0] == '_' || name[0] >= 'A' && name[0] <= 'Z')
}

// looksConstant is true of names such as EXTERNAL, which are never variables.
func looksConstant(name string) bool { return len(name) >= 3 && name == strings.ToUpper(name) }
