package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/origin"
	"yaksha/analyzer/internal/term"
)

// test is a comparison of a field with a constant that a branch makes.
type test struct {
	at      exec.Point
	field   Field
	contact *contact
	value   Value
	ordered bool      // it asks whether the field is less than value, not whether they are equal
	cond    term.Term // the loaded bits are that field
	holds   term.Term
}

// comparedBit is a loaded bit, and the bit of a constant that it is compared with.
type comparedBit struct {
	origin.Bit
	position int
	set      bool
}

// comparisons visits the comparisons with constants in the provenance of a condition.
func (m *Model) comparisons(from term.Term, seen map[term.Term]bool, visit func(bits []comparedBit, less *term.Node)) {
	n := *m.b.Node(from)
	if n.Flags&term.Origin == 0 || seen[from] {
		return
	}
	seen[from] = true
	if bits, ok := m.equalities(nil, from); ok {
		visit(bits, nil)
	} else if n.Op == term.OpUlt || n.Op == term.OpSlt {
		if bits, ok := m.compared(nil, n.A, n.B); ok {
			visit(bits, &n)
		}
	} else if n.Op == term.OpNot || n.Op == term.OpAnd || n.Op == term.OpOr || n.Op == term.OpIte || n.Op == term.OpXor {
		for _, operand := range [...]term.Term{n.A, n.B, n.C} {
			m.comparisons(operand, seen, visit)
		}
	}
}

// equalities takes apart a conjunction, since a comparison of several bytes is built as one.
func (m *Model) equalities(bits []comparedBit, from term.Term) ([]comparedBit, bool) {
	const maxBits = 256
	switch n := *m.b.Node(from); {
	case len(bits) > maxBits:
		return nil, false
	case n.Op == term.OpEq:
		return m.compared(bits, n.A, n.B)
	case n.Op == term.OpNot:
		return m.compared(bits, n.A, term.False)
	case n.Op == term.OpAnd && m.b.Node(n.A).Op != term.OpAnd:
		n.A, n.B = n.B, n.A
		fallthrough
	case n.Op == term.OpAnd:
		if bits, ok := m.equalities(bits, n.B); ok {
			return m.equalities(bits, n.A)
		}
		return nil, false
	}
	return m.compared(bits, from, term.True)
}

func (m *Model) compared(bits []comparedBit, x, constant term.Term) ([]comparedBit, bool) {
	k, ok := m.b.Value(constant)
	n := m.b.Node(x)
	for i := 0; ok && i < int(n.Width); i++ {
		if (n.Zeros|n.Ones)>>i&1 == 0 {
			var loaded origin.Bit
			loaded, ok = m.tracer.Loaded(x, i)
			bits = append(bits, comparedBit{loaded, i, k>>i&1 != 0})
		}
	}
	return bits, ok
}

// testsOf lists the tests of a field, or of any if that is zero.
func (m *Model) testsOf(field Field) []test {
	var tests []test
	for _, v := range m.machine.Visits {
		if !v.Branches || v.Tests == 0 {
			continue
		}
		at := exec.Point{Site: m.jumpOf(v), Path: v.AtJump, Loop: v.Loop}
		m.comparisons(v.Tests, map[term.Term]bool{}, func(bits []comparedBit, less *term.Node) {
			tests = m.appendTests(tests, at, bits, less, field)
		})
	}
	return tests
}

func (m *Model) jumpOf(v exec.Visit) exec.Site {
	graph := m.machine.Units[v.Site.Unit].Graph
	return exec.Site{Unit: v.Site.Unit, Insn: graph.Blocks[graph.BlockOf[v.Site.Insn]].End - 1}
}

// appendTests adds a test for each field, or else each part, that the compared bits fill.
func (m *Model) appendTests(tests []test, at exec.Point, bits []comparedBit, less *term.Node, wanted Field) []test {
	type gathered struct {
		contact *contact
		cond    term.Term
		bits    [128]*comparedBit
	}
	var fields []*gathered
	for i := range bits {
		bit := &bits[i]
		if bit.Load.Kind != exec.Read || !mayTouch(bit.Load, wanted) {
			continue
		}
		contacts := m.contactsOf(bit.Load)
		for k := range contacts {
			c := &contacts[k]
			if c.own>>bit.Bit.Bit&1 == 0 || c.field.Width() == 0 || !overlapping(wanted)(c) {
				continue
			}
			g := slices.IndexFunc(fields, func(g *gathered) bool { return g.contact.field == c.field && g.contact.start == c.start })
			if g < 0 {
				g, fields = len(fields), append(fields, &gathered{contact: c, cond: bit.Load.Path.All})
			}
			fields[g].bits[c.fieldBit(bit.Bit.Bit)] = bit
		}
	}
	for _, g := range fields {
		whole, before := g.contact.field, len(tests)
		for i, name := range append([]Field{whole}, whole.Parts()...) {
			width := name.Width()
			if whole.Hook() != "" && swappedBits(whole.field) > 0 {
				width = swappedBits(whole.field)
			}
			own := g.bits[whole.Shift(name):][:width]
			if slices.Contains(own, nil) || less != nil && len(own) != len(bits) || i > 0 && len(tests) > before && tests[before].field == whole {
				continue
			}
			if t, ok := m.newTest(own, less); ok && (wanted == Field{} || wanted.Overlaps(name)) {
				t.at, t.field, t.contact, t.cond = at, name, g.contact, m.b.And(g.cond, g.contact.cond)
				tests = append(tests, t)
			}
		}
	}
	return tests
}

// newTest compares the bits of one field, from the least significant up.
func (m *Model) newTest(bits []*comparedBit, less *term.Node) (t test, ok bool) {
	b := m.b
	if len(bits) > 64 {
		return t, false
	}
	var actual term.Term
	for i, bit := range bits {
		if less != nil && bit.position != bits[0].position+i {
			return t, false
		}
		if next := b.Extract(bit.Load.Value.Term, bit.Bit.Bit, 1); i == 0 {
			actual = next
		} else {
			actual = b.Concat(next, actual)
		}
		t.value.Lo |= uint64(term.Bool(bit.set)) << i
	}
	if t.ordered = less != nil; !t.ordered {
		t.holds = b.Is(actual, t.value.Lo)
		return t, true
	}
	// A scaled field, such as a length in words, is compared with the constant scaled down.
	scale := bits[0].position
	t.value.Lo = (b.Node(less.B).K + 1<<scale - 1) >> scale
	t.holds = b.Ult(actual, b.Const(len(bits), t.value.Lo))
	return t, t.value.Lo <= term.Mask(len(bits)) && b.Node(less.A).Ones == 0
}

// tests finds Tests.
func (f *finder) tests() {
	m := f.m
	for _, t := range m.testsOf(f.Field) {
		names := [2]string{"=", "!="}
		if t.ordered {
			names = [2]string{"<", ">="}
		}
		for i, name := range names {
			if (f.Name == "" || f.Name == name) && (f.Value == nil || *f.Value == t.value) {
				when := m.happens(t.at, m.b.And(t.cond, m.b.Xor(t.holds, term.Bool(i == 1))))
				f.add(t.at.Site, Fact{Field: t.field, Value: t.value, Name: name, Unchecked: t.contact.unchecked, When: when})
			}
		}
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, exec.Read, f.Field) })
}
