package ir

import (
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// The words that have a meaning in a key.
const (
	Found = "found"
	rest  = "_"
)

// lengthWidth is the bits of the prefix length with which a trie's key starts.
const lengthWidth = 32

// record is the bits of a key or a value while its Items are lowered.
type record struct {
	*Lowering
	name   string // "the key of flows"
	holder analyzer.Holder
	whole  analyzer.Member
	parts  []analyzer.KeyPart
	given  []analyzer.Member
	zeros  bool // the members that are left out are zero
	// In a trie's key, a member may be a prefix. prefixEnd is then the bit at which that ends, and else 0.
	isTrie    bool
	prefixEnd int
}

// Key lowers what stands between the brackets of an entry.
func (l *Lowering) Key(shape *analyzer.Shape, key Selector) (_ analyzer.Key, p *diag.Problem) {
	r := &record{Lowering: l, name: "the key of " + shape.Name, whole: shape.Key.Whole(), isTrie: shape.IsTrie, holder: shape.Holder()}
	r.holder.Key = true
	switch first := key.Items[0]; {
	case len(key.Items) > 1 || first.Label != nil:
		p = r.fill(r.whole, Item{Span: key.Span, Items: key.Items})
	case first.Word == Found:
		return analyzer.Key{Found: true}, nil
	case shape.IsTrie && !r.isWholeKey(first):
		p = r.fill(trieData(shape.Key), first)
	default:
		p = r.fill(r.whole, first)
	}
	if p == nil && shape.IsTrie {
		r.addLength()
	}
	if missing := r.missing(r.whole); p == nil && !r.zeros && len(missing) > 0 {
		p = l.failAt(key.Span, "bad-key", "%s lacks %s; give it a value, or add `_: 0` for zeroes, or `%s: _` for any", r.name, diag.ListOf(missing, "and"), missing[0])
	}
	if p == nil && shape.Slots > 0 && len(r.parts) == 1 {
		if index, fixed := r.parts[0].X.(analyzer.Literal); fixed && index.Value.Lo >= uint64(shape.Slots) {
			p = l.failAt(key.Span, "bad-key", "%s has no index %d; write one from 0 to %d", shape.Name, index.Value.Lo, shape.Slots-1)
		}
	}
	return analyzer.Key{Parts: r.parts}, p
}

// Bytes lowers the fixed value of a member, such as `[addr: 10.0.0.1, weight: 1]`. Its mask has the member's bits set.
func (l *Lowering) Bytes(h analyzer.Holder, whole *analyzer.Layout, m analyzer.Member, value Item) (data, mask []byte, p *diag.Problem) {
	r := &record{Lowering: l, name: cmp.Or(h.Global, "the value of "+h.Map), holder: h, whole: whole.Whole()}
	if p = r.fill(m, value); p != nil {
		return nil, nil, p
	}
	mask = make([]byte, whole.Size)
	for bit := m.Offset; bit < m.Offset+m.Width(); bit++ {
		mask[bit/8] |= 1 << (bit % 8)
	}
	data, p = l.Fixed(analyzer.Key{Parts: r.parts}, whole.Size, value.Span)
	return data, mask, p
}

// Fixed is the bytes of a key or a value that is the same on every run.
func (l *Lowering) Fixed(key analyzer.Key, size int, at lang.Span) ([]byte, *diag.Problem) {
	data, fixed := make([]byte, size), !key.Found
	for _, part := range key.Parts {
		literal, ok := part.X.(analyzer.Literal)
		fixed = fixed && ok
		analyzer.Member{Offset: part.Offset, Bits: min(part.Width, maxWidth)}.Store(data, literal.Value)
	}
	if !fixed {
		return nil, l.failAt(at, "bad-value", "a clause says how things start, so it needs fixed values; write a number or an address")
	}
	return data, nil
}

// trieData is all of a trie's key but its length.
func trieData(key *analyzer.Layout) analyzer.Member {
	if members := key.Members; len(members) == 2 && members[1].Offset == lengthWidth && members[1].Width() > 0 {
		return members[1]
	}
	size := key.Size - lengthWidth/8
	return analyzer.Member{Type: &analyzer.Layout{Name: fmt.Sprintf("%d bytes", size), Size: size}, Offset: lengthWidth}
}

// isWholeKey reports whether an Item of a trie's key stands for its length too.
func (r *record) isWholeKey(item Item) bool {
	if item.Value == nil {
		return true
	}
	switch source := item.Value.Source.(type) {
	case *KeyVariable:
		return source.Width == 0 || source.Width == r.whole.Width()
	case *Entry:
		o, p := r.source(item.Value)
		return p == nil && o.Storage.Member.Width() == r.whole.Width()
	}
	return false
}

// addLength gives a trie's key the length of its prefix, or else the whole, unless it has one.
func (r *record) addLength() {
	length := analyzer.Member{Type: r.whole.Type, Bits: lengthWidth}
	if r.prefixEnd > 0 {
		r.given = append(r.given, analyzer.Member{Type: r.whole.Type, Offset: r.prefixEnd, Bits: max(r.whole.Width()-r.prefixEnd, 1)})
	}
	if !slices.ContainsFunc(r.given, length.Overlaps) {
		r.put(length, analyzer.Literal{Value: analyzer.Value{Lo: uint64(cmp.Or(r.prefixEnd, r.whole.Width()) - lengthWidth)}})
		r.given = append(r.given, length)
	}
}

func (r *record) nameOf(m analyzer.Member) string { return cmp.Or(m.Name, r.name) }

func (r *record) put(m analyzer.Member, x analyzer.Expr) {
	r.parts = append(r.parts, analyzer.KeyPart{Offset: m.Offset, Width: min(m.Width(), maxWidth), X: x})
}

// fill gives a member the value of an Item, whatever its label.
func (r *record) fill(m analyzer.Member, item Item) *diag.Problem {
	if item.Value != nil {
		if i := slices.IndexFunc(r.given, m.Overlaps); i >= 0 {
			return r.failAt(item.Span, "bad-key", "%s has a value already; give its bits one", r.nameOf(r.given[i]))
		}
		r.given = append(r.given, m)
		return r.fillWith(m, item)
	}
	for i, inner := range item.Items {
		var target analyzer.Member
		var p *diag.Problem
		switch {
		case len(inner.Label) == 1 && inner.Label[0].Name == rest:
			r.zeros = true
			if inner.Value == nil || inner.Value.Text != "0" {
				return r.failAt(inner.Span, "bad-key", "the other members can only be zeroed; write `_: 0`")
			}
			continue
		case inner.Label != nil:
			target, p = r.Follow(m, r.name, inner.Label)
		case m.Type.Kind != analyzer.ArrayLayout:
			p = r.failAt(inner.Span, "bad-key", "this value needs the name of its member in %s, as in `%s: …`", r.nameOf(m), firstMember(m))
		case i >= m.Type.Len:
			p = r.failAt(inner.Span, "bad-key", "%s has only %s; delete the rest", r.nameOf(m), diag.Count(m.Type.Len, "element"))
		default:
			target = m.Index(i)
		}
		if p == nil {
			p = r.fill(target, inner)
		}
		if p != nil {
			return p
		}
	}
	return nil
}

func firstMember(m analyzer.Member) string {
	if named := m.Type.Named(); len(named) > 0 {
		return named[0].Name
	}
	return "u32@0"
}

// fillWith gives a member one value.
func (r *record) fillWith(m analyzer.Member, item Item) *diag.Problem {
	x, name := item.Value, r.nameOf(m)
	if v, ok := x.Source.(*KeyVariable); ok {
		if v.Width = cmp.Or(v.Width, m.Width()); v.Width > m.Width() {
			return r.Fail(x, "bad-key", "%s stands for %d bits elsewhere, but %s has %d; use another variable, or one for each member", x.Text, v.Width, name, m.Width())
		}
		r.parts = append(r.parts, analyzer.KeyPart{Offset: m.Offset, Width: v.Width, Variable: &analyzer.Variable{ID: v, Size: (v.Width + 7) / 8}})
		return nil
	}
	if text, ok := x.Source.(Text); ok {
		return r.fillText(m, string(text), x)
	}
	if v := r.valueOf(x); v != nil && v.Expr != nil && v.Expr.Kind == ExprTerm {
		x = v.Expr
	}
	if v := r.valueOf(x); v != nil && v.Numeric && v.Number.Prefix {
		return r.fillPrefix(m, v, x)
	}
	// A struct of one number, such as struct in_addr, is that number.
	leaves := m.Leaves(analyzer.MaxMembers)
	if len(leaves) == 1 && leaves[0].Offset == m.Offset {
		m = leaves[0]
	}
	target := Operand{Text: name, Width: min(m.Width(), maxWidth), Stored: true, Storage: &Storage{Member: m}}
	o, p := r.As(target, x)
	if p == nil && (o.Storage == nil || o.Storage.Member.Width() == 0) {
		p = r.blame(x, o.needsValue())
	}
	if p == nil {
		p = r.checkOrder(target, x)
	}
	if p != nil {
		return p
	}
	r.NoteOrder(r.holder, m, x)
	n, fixed := o.Literal()
	width := o.Width
	if o.Storage != nil {
		width = o.Storage.Member.Width()
	}
	switch {
	case width > m.Width() && (!fixed || o.Wire) || fixed && n.BitLen() > m.Width():
		return r.Fail(x, "value-too-wide", "%s has %d bits, but %s has %d; use a field of that width, or mask it with `&`", o.Text, max(width, n.BitLen()), name, m.Width())
	case isComposite(m, leaves) && width != m.Width() && !(fixed && n.IsZero() && !o.Wire):
		return r.Fail(x, "bad-key", "%s is a %s, which %s does not fill; name its members, as in [%s: …]", name, m.Type.Name, o.Text, firstMember(m))
	case o.Wire:
		r.put(m, o.Swapped(o.Width).Expr)
	case width > maxWidth:
		for at := 0; at < width; at += maxWidth {
			size := min(maxWidth, width-at)
			r.parts = append(r.parts, analyzer.KeyPart{Offset: m.Offset + at, Width: size, X: o.Storage.bits(at, size)})
		}
	default:
		r.put(m, o.Expr)
	}
	return nil
}

// isComposite reports whether m has members with different meanings, unlike an array or the arms of an address.
func isComposite(m analyzer.Member, leaves []analyzer.Member) bool {
	for m.Type.Kind == analyzer.StructLayout && len(m.Type.Members) == 1 {
		m = m.Type.Members[0]
	}
	return m.Type.Kind == analyzer.StructLayout && len(leaves) > 1
}

func (r *record) fillPrefix(m analyzer.Member, v *Value, x *Expr) *diag.Problem {
	n := v.Number
	switch {
	case !r.isTrie || r.prefixEnd > 0:
		return r.Fail(x, "bad-key", "%s stands for several values, and only a trie's key can be a prefix; write one address, or test a field against it", v.Text)
	case n.Width > m.Width():
		return r.Fail(x, "value-too-wide", "%s has %d bits, but %s has %d; write a prefix of that family", v.Text, n.Width, r.nameOf(m), m.Width())
	}
	r.prefixEnd = m.Offset + n.Width - n.ignoreLow
	r.put(m, Operand{Expr: analyzer.Literal{Value: n.interval().Low}}.Swapped(n.Width).Expr)
	return nil
}

// Text is the Source of a string in a clause, which only an array of bytes takes.
type Text string

// Lower implements Source.
func (Text) Lower(l *Lowering, x *Expr) (Operand, *diag.Problem) {
	return Operand{}, l.Fail(x, "bad-value", "%s is text; write a number", x.Text)
}

func (r *record) fillText(m analyzer.Member, text string, x *Expr) *diag.Problem {
	if m.Type.Kind != analyzer.ArrayLayout || m.Type.Element.Size != 1 {
		return r.Fail(x, "bad-value", "%s is not a value of %s, which is a %s; write a number or an address", x.Text, r.nameOf(m), m.Type.Name)
	} else if len(text) > m.Type.Len {
		return r.Fail(x, "value-too-wide", "%s is longer than the %s of %s; shorten it", x.Text, diag.Count(m.Type.Len, "byte"), r.nameOf(m))
	}
	for i := range len(text) {
		r.put(m.Index(i), analyzer.Literal{Value: analyzer.Value{Lo: uint64(text[i])}})
	}
	return nil
}

// missing names the members of m that have no value. One arm of a union is enough.
func (r *record) missing(m analyzer.Member) (names []string) {
	switch {
	case m.Width() == 0:
		return nil
	case !slices.ContainsFunc(r.given, m.Overlaps) && m.Name != "":
		return []string{m.Name}
	}
	if gap := r.firstGap(m); gap < 0 {
		return nil
	} else if m.Type.Kind <= analyzer.NumberLayout {
		return []string{fmt.Sprintf("u8@%d", gap/8)}
	}
	for i := 0; i < m.Type.Len && len(names) < diag.ListedNames; i++ {
		names = append(names, r.missing(m.Index(i))...)
	}
	for i, inner := range m.Type.Members {
		lacks := r.missing(m.Child(inner))
		switch {
		case m.Type.Kind == analyzer.StructLayout:
			names = append(names, lacks...)
		case i == 0 || len(lacks) < len(names):
			names = lacks
		}
	}
	return names
}

// firstGap is the first bit of m that has no value, or -1.
func (r *record) firstGap(m analyzer.Member) int {
	for at := m.Offset; at < m.Offset+m.Width(); {
		i := slices.IndexFunc(r.given, analyzer.Member{Offset: at, Bits: 1}.Overlaps)
		if i < 0 {
			return at
		}
		at = r.given[i].Offset + r.given[i].Width()
	}
	return -1
}
