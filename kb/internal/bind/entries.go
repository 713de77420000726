package bind

import (
	"slices"
	"strings"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

func init() {
	sources = append(sources, (*compiler).keyVariable, (*compiler).entry, (*compiler).enumerator)
}

// candidates are the NFs whose maps, globals and enums the clause may name: those that it names, or else all.
func (c *compiler) candidates() (nfs []*ir.NF) {
	for _, n := range c.named {
		nfs = append(nfs, n.Members()...)
	}
	// A name that only another NF has is taken for that NF's, so that the error can say that this one lacks it.
	return slices.DeleteFunc(append(nfs, c.NFs...), func(n *ir.NF) bool { return n.Object == nil })
}

// baseOf returns the name that e starts with, if e is that name with members and indexes behind it.
func baseOf(e lang.Expr) *lang.Atom {
	switch e := e.(type) {
	case *lang.Index:
		return baseOf(e.X)
	case *lang.Member:
		return baseOf(e.X)
	case *lang.Atom:
		if e.Kind == lang.Compound {
			return baseOf(e.Term())
		} else if !ir.IsWildcard(e) && !ir.LooksNumeric(e.Text) {
			return e
		}
	}
	return nil
}

// isTaken reports whether a name means something else than a map, a global or an enumerator.
func (c *compiler) isTaken(name string) bool {
	head, _, _ := strings.Cut(name, ".")
	_, isField := c.Table.Field(name)
	_, isProtocol := c.Table.Protocol(head)
	return isField || isProtocol || c.constNamed(c.Unit, name) != nil || ir.OperandNamed(head) != nil || ir.TestNamed(name) != nil ||
		c.Unit.IsStd() || c.Values.IsValueName(name)
}

// findEntry says which map or global an expression starts with. The members that follow it in its first name are rest.
func (c *compiler) findEntry(e lang.Expr) (entry *ir.Entry, rest string) {
	base := baseOf(e)
	if base == nil || c.constNamed(c.Unit, base.Text) != nil {
		return nil, ""
	}
	name, back := c.Values.CutPrev(base.Text)
	name, out := strings.CutPrefix(name, ir.OutPrefix)
	if out && ir.OperandNamed(ir.OutPrefix+name) != nil {
		return nil, ""
	}
	_, isBare := e.(*lang.Atom)
	_, isField := c.Table.Field(name)
	mapName, isMap := strings.CutPrefix(name, ir.MapPrefix)
	globalName, isGlobal := strings.CutPrefix(name, ir.GlobalPrefix)
	// Brackets leave no doubt that a name such as `dns` or `Ports` is no value and no variable.
	if forced := (isMap || isGlobal) && !isField; !forced && isBare && (c.isTaken(name) || base.Text == name && c.isVariable(base) && !ir.LooksConstant(name)) {
		return nil, ""
	}
	at := func(name string, global bool) *ir.Entry {
		entry := &ir.Entry{Name: name, Global: global, Out: out, Back: back, Span: base.Span}
		for _, n := range c.candidates() {
			if entry.Holder(n) != nil && !slices.Contains(entry.Owners, n) {
				entry.Owners = append(entry.Owners, n)
			}
		}
		if named := slices.DeleteFunc(slices.Clone(entry.Owners), func(n *ir.NF) bool { return !slices.Contains(c.named, n) }); len(named) > 0 {
			entry.Owners = named
		}
		return entry
	}
	if entry := at(mapName, false); !isGlobal && (isMap || entry.Owners != nil) {
		return entry, ""
	}
	// A function's static is called "function.name", so the longest name that fits is the global's.
	for head := globalName; ; {
		entry, dot := at(head, true), strings.LastIndexByte(head, '.')
		if entry.Owners != nil || isGlobal && dot < 0 {
			return entry, globalName[len(head):]
		} else if dot < 0 {
			return nil, ""
		}
		head = head[:dot]
	}
}

// entry recognises an entry of a map, a global, or a member of either.
func (c *compiler) entry(e lang.Expr) func() *ir.Expr {
	entry, rest := c.findEntry(e)
	if entry == nil {
		return nil
	}
	return func() *ir.Expr {
		base, x := baseOf(e), c.node(ir.ExprSource, e)
		if base.Kind == lang.Name {
			end := base.End - len(rest)
			entry.Span = lang.Span{Start: end - len(entry.Name), End: end}
		}
		// This term tells whoever looks for `out.` and `prev.` of them.
		marker := ir.ExprOf(&ir.Value{Text: base.Text, Numeric: true, Out: entry.Out, Back: entry.Back})
		marker.Span, marker.Term.Span = base.Span, base.Span
		x.Source, x.Args = entry, []*ir.Expr{marker}
		entry.Path = append(members(base, rest), c.selectors(e, x, false)...)
		symbol := ir.Symbol{Location: c.Unit.At(entry.Span), Kind: ir.KindMap, Name: entry.Name}
		if entry.Global {
			symbol.Kind = ir.KindGlobal
		}
		if len(entry.Owners) > 0 {
			symbol.NF = entry.Owners[0]
			c.note(symbol)
		}
		return x
	}
}

// members splits the end of a name, such as ".a.b".
func members(name *lang.Atom, end string) (path []ir.Selector) {
	at := name.End - len(end)
	for part := range strings.SplitSeq(end, ".") {
		span := lang.Span{Start: at, End: at + len(part)}
		at = span.End + 1
		if name.Kind != lang.Name {
			span = name.Span
		}
		if part != "" {
			path = append(path, ir.Selector{Span: span, Name: part})
		}
	}
	return path
}

// selectors compiles what follows the first name of e. The values in it become Args of x.
func (c *compiler) selectors(e lang.Expr, x *ir.Expr, fixed bool) []ir.Selector {
	switch e := e.(type) {
	case *lang.Member:
		return append(c.selectors(e.X, x, fixed), members(e.Name, e.Name.Text)...)
	case *lang.Index:
		return append(c.selectors(e.X, x, fixed), c.brackets(e.Keys, x, fixed))
	case *lang.Atom:
		if e.Kind == lang.Compound {
			return c.selectors(e.Term(), x, fixed)
		}
	}
	return nil
}

func (c *compiler) brackets(keys []lang.Expr, x *ir.Expr, fixed bool) ir.Selector {
	s := ir.Selector{Span: lang.Span{Start: keys[0].Range().Start, End: keys[len(keys)-1].Range().End}}
	for _, key := range keys {
		s.Items = append(s.Items, c.item(key, x, fixed))
	}
	return s
}

// item compiles a key, a member of one, or with fixed the value of a clause.
func (c *compiler) item(e lang.Expr, x *ir.Expr, fixed bool) ir.Item {
	item := ir.Item{Span: e.Range()}
	if labeled, ok := e.(*lang.Labeled); ok {
		item = c.item(labeled.Value, x, fixed)
		if base, ok := labeled.Label.(*lang.Atom); ok && base.Text == "_" {
			item.Label = []ir.Selector{{Span: base.Span, Name: base.Text}}
		} else if base := baseOf(labeled.Label); base != nil {
			item.Label = append(members(base, base.Text), c.selectors(labeled.Label, x, fixed)...)
		} else {
			c.refuse(labeled.Label, "the name of a member belongs before the colon, as in [port: htons(53)]")
		}
		return item
	}
	a, _ := e.(*lang.Atom)
	if a != nil && a.Kind == lang.Compound {
		return c.item(a.Term(), x, fixed)
	}
	switch list, _ := e.(*lang.List); {
	case list != nil:
		for _, inner := range list.Items {
			item.Items = append(item.Items, c.item(inner, x, fixed))
		}
		return item
	case a != nil && a.Text == ir.Found && c.constNamed(c.Unit, a.Text) == nil:
		item.Word, item.Value = a.Text, c.leaf(a, ir.Text(a.Text))
	case a != nil && ir.IsWildcard(a):
		item.Value = c.leaf(a, &ir.KeyVariable{Name: a.Text})
	case a != nil && fixed && a.Kind != lang.Name && !ir.LooksNumeric(a.Text) && !c.isTaken(a.Text):
		item.Value = c.leaf(a, ir.Text(a.Text))
	default:
		item.Value = c.expr(e)
	}
	if v, ok := item.Value.Source.(*ir.KeyVariable); ok && v.Site == nil {
		v.Site = x
	}
	x.Args = append(x.Args, item.Value)
	return item
}

func (c *compiler) leaf(a *lang.Atom, source ir.Source) *ir.Expr {
	x := c.node(ir.ExprSource, a)
	x.Source = source
	return x
}

// enumerator recognises `true`, `false` and the values of the objects' enums.
func (c *compiler) enumerator(e lang.Expr) func() *ir.Expr {
	a, ok := e.(*lang.Atom)
	if !ok || a.Kind == lang.Compound || ir.IsWildcard(a) || ir.LooksNumeric(a.Text) || c.isVariable(a) && !ir.LooksConstant(a.Text) {
		return nil
	}
	var found []ir.Enumerator
	if truth := slices.Index([]string{"false", "true"}, a.Text); truth >= 0 {
		found = []ir.Enumerator{{Value: uint64(truth), Size: 1}}
	}
	for i, n := range c.candidates() {
		if value, size, ok := n.Object.Enumerator(a.Text); ok && (len(found) == 0 || i < len(c.named) || len(c.named) == 0) {
			found = append(found, ir.Enumerator{Value: value, Size: size})
		}
	}
	if len(found) == 0 || c.isTaken(a.Text) {
		return nil
	}
	return func() *ir.Expr {
		if slices.ContainsFunc(found, func(other ir.Enumerator) bool { return other.Value != found[0].Value }) {
			return c.failed(a, diag.Problemf("bad-value", "%s has different values in the objects of this spec; write the number, or declare a const", a.Text))
		}
		return c.leaf(a, found[0])
	}
}

// globalNames lists the globals of all NFs, each with a suffix.
func (b *binder) globalNames(suffix string) (names []string) {
	for _, n := range b.NFs {
		for _, name := range n.GlobalNames() {
			names = append(names, name+suffix)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
