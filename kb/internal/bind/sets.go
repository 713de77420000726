package bind

import (
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// isShort reports whether a program is cheap to analyze once more, to see what it does with the globals that are set.
func isShort(n *ir.NF) bool { return n.Object.Instructions(n.Config.Program) < 10_000 }

// unfilled is the analysis for ir.NF.Unfilled.
func (b *binder) unfilled(n *ir.NF) *source.Analysis {
	open := n.Config
	open.Maps = nil
	if len(open.Set)+len(open.SetBits) > 0 && isShort(n) {
		open.Set, open.SetBits = nil, nil
	} else if len(n.Config.Maps) == 0 {
		return n.Analysis
	}
	return b.Recipe.Analyses.OfProgram(n.Object, open)
}

// clauseCompiler compiles the values in the clauses of n.
func (b *binder) clauseCompiler(u *ir.Unit, n *ir.NF) *compiler {
	return &compiler{binder: b, Clause: &ir.Clause{Unit: u}, named: []*ir.NF{n}}
}

// lowerClause gives the names in x their values, and then reports what lower finds wrong with them.
func (c *compiler) lowerClause(x *ir.Expr, lower func(*ir.Lowering) *diag.Problem) bool {
	if !c.fix(x) {
		return false
	}
	l := &ir.Lowering{Values: c.Values, NF: c.named[0], Orders: &c.named[0].Orders}
	p := lower(l)
	if p != nil {
		c.fail(l.Failed.Span, p)
	}
	return p == nil
}

// bindSets fixes globals, or members of them. A clause wins over a dump of the section.
func (b *binder) bindSets(u *ir.Unit, n *ir.NF, d *lang.NF) {
	set := map[string]analyzer.SomeBits{}
	for _, clause := range d.Sets {
		name, bits := b.clauseCompiler(u, n).setClause(clause)
		if bits.Mask == nil {
			continue
		}
		if set[name].Mask == nil {
			set[name] = analyzer.SomeBits{Value: make([]byte, len(bits.Mask)), Mask: make([]byte, len(bits.Mask))}
		}
		for i, mask := range bits.Mask {
			if set[name].Mask[i]&mask != 0 {
				b.errorf(u.At(clause), "duplicate-clause", "%s is set twice; remove one of the clauses", clause.Name.Text)
			}
			set[name].Value[i] |= bits.Value[i]
			set[name].Mask[i] |= mask
		}
	}
	whole, partial := b.dumpedGlobals(u, n, d), map[string]analyzer.SomeBits{}
	for name, bits := range set {
		if whole[name] == nil && slices.ContainsFunc(bits.Mask, func(mask byte) bool { return mask != 0xff }) {
			partial[name] = bits
			continue
		}
		for i, dumped := range whole[name] {
			bits.Value[i] |= dumped &^ bits.Mask[i]
		}
		whole[name] = bits.Value
	}
	if len(whole) > 0 {
		n.Config.Set = whole
	}
	if len(partial) > 0 {
		n.Config.SetBits = partial
	}
}

// setClause returns the global that a clause is about, and the bits that it fixes, which have no Mask on an error.
func (c *compiler) setClause(d *lang.Set) (name string, bits analyzer.SomeBits) {
	n, base := c.named[0], baseOf(d.Name)
	if base == nil {
		base = d.Name
	}
	name = base.Text
	if n.Object.GlobalLayout(name) == nil {
		name = strings.TrimPrefix(name, ir.GlobalPrefix)
	}
	written := name
	for n.Object.GlobalLayout(name) == nil && strings.LastIndexByte(name, '.') > 0 {
		name = name[:strings.LastIndexByte(name, '.')]
	}
	global, at := n.Object.GlobalLayout(name), base.Span
	if base.Kind == lang.Name {
		at.End -= len(written) - len(name)
	}
	if global == nil {
		c.fail(at, diag.Problemf(ir.CodeUnknownGlobal, "%s has no global %s", n.Written, name).
			Suggest(name, n.GlobalNames(), "it has "+diag.ListOf(n.GlobalNames(), "and")))
		return name, bits
	}
	c.note(ir.Symbol{Location: c.Unit.At(at), Kind: ir.KindGlobal, Name: name, NF: n})
	x := &ir.Expr{}
	path := append(members(base, written[len(name):]), c.selectors(d.Name, x, true)...)
	if text, _ := c.expand(c.Unit, d.Value); len(path) == 0 && d.Value.Kind != lang.Compound && ir.LooksNumeric(text) && !c.isCompound(d.Value) {
		return name, c.wholeGlobal(name, global, d.Value)
	}
	value := c.item(d.Value, x, true)
	c.lowerClause(x, func(l *ir.Lowering) *diag.Problem {
		member, p := l.Follow(global.Whole(), name, path)
		if p == nil {
			bits.Value, bits.Mask, p = l.Bytes(analyzer.Holder{Global: name}, global, member, value)
		}
		return p
	})
	return name, bits
}

// wholeGlobal takes a number for all the bytes of a global, whatever its type.
func (c *compiler) wholeGlobal(name string, global *analyzer.Layout, a *lang.Atom) (bits analyzer.SomeBits) {
	n, text, ok := c.number(c.Unit, a)
	if !ok {
		return bits
	}
	if bits.Value, ok = n.Bytes(global.Size); !ok {
		c.errorf(c.Unit.At(a), "value-too-wide", "%s does not fit %s, which has %d bits; write a value that does", text, name, 8*global.Size)
		return bits
	}
	if global.BigEndian && n.Width == 0 && !n.IsZero() {
		p := ir.NetworkOrder(name, global, a.Text, n.Value)
		d := diag.Diagnostic{Location: c.Unit.At(a), Warning: true, Code: p.Code, Message: p.Message}
		if p.Rewrite != "" {
			d.Fixes = []lang.Fix{{Span: a.Span, Title: "Change to " + p.Rewrite, NewText: p.Rewrite}}
		}
		c.report(d)
	}
	if x := c.expr(a); !global.BigEndian && global.Kind == analyzer.NumberLayout && isShort(c.named[0]) && c.fix(x) {
		(&ir.Lowering{Values: c.Values, Orders: &c.named[0].Orders}).NoteOrder(analyzer.Holder{Global: name}, global.Whole(), x)
	}
	bits.Mask = slices.Repeat([]byte{0xff}, global.Size)
	return bits
}

// dumpedGlobals reads the dumps of data sections.
func (b *binder) dumpedGlobals(u *ir.Unit, n *ir.NF, d *lang.NF) map[string][]byte {
	all := map[string][]byte{}
	for _, clause := range d.Maps {
		section := sectionNamed(n, clause.Map.Text)
		if section == "" {
			continue
		}
		b.note(ir.Symbol{Location: u.At(clause.Map), Kind: ir.KindMap, Name: section, NF: n})
		path, isFile := b.dumpPath(u, clause)
		if !isFile || clause.Keys != nil {
			b.errorf(u.At(clause), "bad-map", "%s is a section of globals; give it a dump, as in `map %q = \"FILE\"`, or `set` each global", section, section)
		} else if dump := b.openDump(u, n, path); dump != nil {
			values, err := n.Object.ReadGlobals(section, dump.Data)
			maps.Copy(all, values)
			if err != nil {
				b.errorf(u.At(path), "bad-dump", "%s: %v", path.Text, err)
			}
		}
	}
	return all
}

// sectionNamed returns the data section of n that a clause means, or "". Its dot may be left out.
func sectionNamed(n *ir.NF, name string) string {
	m := n.MapNamed(strings.TrimPrefix(name, ir.MapPrefix))
	if m == nil {
		m = n.MapNamed("." + name)
	}
	if m == nil || !m.Section {
		return ""
	}
	return m.Name
}
