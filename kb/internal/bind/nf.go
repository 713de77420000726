package bind

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

func nfSymbol(n *ir.NF, at diag.Location) ir.Symbol {
	s := ir.Symbol{Location: at, Kind: ir.KindNF, Name: n.Name, NF: n}
	if n.Statement != nil {
		s.Declared, s.Declares = &n.Declared, at == n.Declared
	}
	return s
}

func (b *binder) addNF(n *ir.NF) {
	n.Budget = b.Recipe.Budget
	b.NFByName[n.Name], b.NFs = n, append(b.NFs, n)
	n.Value = b.Values.Name(n.Name)
	n.Value.NF = n
	if b.mapNames == nil {
		b.mapNames = map[string]bool{}
	}
	for _, name := range n.MapNames() {
		b.mapNames[name] = true
	}
	if n.Broken == nil && !n.External {
		n.Config.Table, n.Config.MemoryLimit = b.Table, b.Recipe.MemoryLimit
		n.Analysis = b.Recipe.Analyses.OfProgram(n.Object, n.Config)
		n.Unfilled = b.unfilled(n)
	}
}

// nfClauses bind the clauses of an nf declaration, one kind each, once its object, program and hook are known.
// A file that adds a kind appends to it in its init function.
var nfClauses = []func(b *binder, u *ir.Unit, n *ir.NF, d *lang.NF){(*binder).bindSets, (*binder).bindTails}

func (b *binder) declareNF(u *ir.Unit, d *lang.NF) { b.declareNFWith(u, d, func(*ir.NF) {}) }

// declareNFWith calls more after the clauses are bound.
func (b *binder) declareNFWith(u *ir.Unit, d *lang.NF, more func(*ir.NF)) {
	n := &ir.NF{Name: d.Name.Text, Declared: u.At(d.Name), External: d.External, Statement: d, Unit: u}
	if first := b.NFByName[n.Name]; first != nil {
		b.reportDuplicate(n.Declared, n.Name, first.Declared)
		first.Broken = diag.BrokenBy("nf "+n.Name, n.Declared)
		return
	}
	if !b.mayDeclare(u, d.Name) {
		return
	}
	before := b.errors
	if c := b.consts[n.Name]; c != nil {
		b.reportDuplicate(n.Declared, n.Name, c.declared)
	}
	if d.External {
		b.bindAccesses(u, n, d.Accesses)
	} else if b.bindObject(u, n, d) && b.bindProgram(u, n, d) && b.bindHook(u, n, d) {
		for _, bindClauses := range nfClauses {
			bindClauses(b, u, n, d)
		}
		more(n)
	}
	if b.errors > before {
		n.Broken = diag.BrokenBy("nf "+n.Name, n.Declared)
	}
	b.addNF(n)
	b.note(nfSymbol(n, n.Declared))
}

func useProgram(n *ir.NF, index int) {
	n.Config.Program, n.Program = index, &n.Object.Programs[index]
	n.Hook = n.Program.Hook
}

func (b *binder) bindProgram(u *ir.Unit, n *ir.NF, d *lang.NF) bool {
	if d.Program != nil {
		index := b.program(u, n, d.Program)
		if index >= 0 {
			useProgram(n, index)
		}
		return index >= 0
	}
	if len(n.Object.Programs) == 1 {
		useProgram(n, 0)
		return true
	}
	names := programNames(n.Object)
	diagnostic := diag.Diagnostic{Location: u.At(d.Path), Code: "missing-program", Message: fmt.Sprintf(
		"%s has %d programs; add `program NAME` with one of %s", n.Written, len(names), diag.ListOf(names, "or"))}
	for _, name := range names[:min(len(names), diag.ListedNames)] {
		diagnostic.Fixes = append(diagnostic.Fixes, diag.AddClause(d.Path.End, "program "+ir.Spell(name)))
	}
	b.report(diagnostic)
	return false
}

func programNames(o *analyzer.Object) []string {
	return diag.NamesOf(o.Programs, func(p analyzer.Program) string { return p.Name })
}

// programsNamed finds the programs of a function name or, failing that, of a section name.
func programsNamed(o *analyzer.Object, name string) []int {
	var byName, bySection []int
	for i, p := range o.Programs {
		if p.Name == name {
			byName = append(byName, i)
		} else if p.Section == name {
			bySection = append(bySection, i)
		}
	}
	if len(byName) > 0 {
		return byName
	}
	return bySection
}

// program returns the index of the program that an atom names, or -1.
func (b *binder) program(u *ir.Unit, n *ir.NF, a *lang.Atom) int {
	found := programsNamed(n.Object, a.Text)
	switch len(found) {
	case 0:
		names := programNames(n.Object)
		b.reportProblem(u.At(a), diag.Problemf("unknown-program", "%s has no program %s", n.Written, a.Text).
			Suggest(a.Text, names, "it has "+diag.ListOf(names, "and")))
	case 1:
		b.note(ir.Symbol{Location: u.At(a), Kind: ir.KindProgram, Name: n.Object.Programs[found[0]].Name, NF: n})
		return found[0]
	default:
		names := diag.NamesOf(found, func(i int) string { return n.Object.Programs[i].Name })
		p := diag.Problemf("ambiguous-program", "%s has %d programs in %s; name one of %s", n.Written, len(found), a.Text, diag.ListOf(names, "or"))
		p.Instead = names[:min(len(names), diag.ListedNames)]
		b.reportProblem(u.At(a), p)
	}
	return -1
}

func (b *binder) bindHook(u *ir.Unit, n *ir.NF, d *lang.NF) bool {
	if d.Hook == nil {
		if n.Hook == "" {
			b.report(diag.Diagnostic{
				Location: u.At(d.Path), Code: "missing-hook",
				Message: fmt.Sprintf("the hook of %s cannot be told from its section or its code; add `hook xdp` or `hook tc`", n.Program.Name),
				Fixes:   []lang.Fix{diag.AddClause(d.End-1, "hook xdp"), diag.AddClause(d.End-1, "hook tc")},
			})
		}
		return n.Hook != ""
	}
	hook, _ := b.expand(u, d.Hook)
	if n.Program.Inferred {
		n.Hook = ""
	}
	if p := checkHook(hook, n); p != nil {
		b.reportProblem(u.At(d.Hook), p)
		return false
	}
	b.note(ir.Symbol{Location: u.At(d.Hook), Kind: ir.KindHook, Name: hook, NF: n})
	n.Hook, n.Config.Hook = hook, hook
	return true
}

func (b *binder) bindTails(u *ir.Unit, n *ir.NF, d *lang.NF) {
	for _, tail := range d.Tails {
		b.bindTail(u, n, tail)
	}
}

func (b *binder) bindTail(u *ir.Unit, n *ir.NF, d *lang.Tail) {
	table := n.MapNamed(d.Map.Text)
	if table == nil || table.Type != "prog_array" {
		names := slices.DeleteFunc(n.MapNames(), func(name string) bool { return n.MapNamed(name).Type != "prog_array" })
		b.reportProblem(u.At(d.Map), diag.Problemf("unknown-map", "%s has no tail-call table (prog_array) %s", n.Written, d.Map.Text).
			Suggest(d.Map.Text, names, "it has "+diag.ListOf(names, "and")))
		return
	}
	b.note(ir.Symbol{Location: u.At(d.Map), Kind: ir.KindMap, Name: table.Name, NF: n})
	tail := analyzer.Tail{Map: table.Name}
	if d.Slot == nil {
		tail.Any, tail.None = ir.IsWildcard(d.Program), d.Program.Text == "none"
		if !tail.Any && !tail.None {
			b.errorf(u.At(d), "bad-tail", "name the slot, as in `tail %s[0] = %s`, or write `*` or `none`", table.Name, d.Program.Text)
		}
	} else {
		slot, text, ok := b.number(u, d.Slot)
		last := uint64(cmp.Or(table.MaxEntries, math.MaxUint32)) - 1
		if ok && (slot.Negative || slot.Width != 0 || slot.Hi != 0 || slot.Lo > last) {
			b.errorf(u.At(d.Slot), "bad-tail", "%s has no slot %s; write one from 0 to %d", table.Name, text, last)
		}
		tail.Slot, tail.Program = uint32(slot.Lo), b.program(u, n, d.Program)
		if tail.Program < 0 {
			return
		}
		if target := n.Object.Programs[tail.Program]; target.Hook != "" && target.Hook != n.Hook && !target.Inferred {
			b.errorf(u.At(d.Program), "wrong-hook", "%s runs on %s, but a tail call from %s needs a program on %s", target.Name, target.Hook, n.Name, n.Hook)
		}
	}
	if slices.ContainsFunc(n.Config.Tails, func(t analyzer.Tail) bool {
		return t.Map == tail.Map && t.Slot == tail.Slot && (t.Any || t.None) == (d.Slot == nil)
	}) {
		b.errorf(u.At(d), "duplicate-clause", "an earlier clause fills the same slots of %s; remove one of them", table.Name)
	}
	n.Config.Tails = append(n.Config.Tails, tail)
}

func (b *binder) bindAccesses(u *ir.Unit, n *ir.NF, accesses []*lang.Access) {
	for _, access := range accesses {
		name, ok := b.expand(u, access.Field)
		if !ok {
			continue
		}
		v, p := b.resolveField(name, ir.Role{})
		if p != nil {
			b.reportProblem(u.At(access.Field), p)
			continue
		}
		b.note(ir.Symbol{Location: u.At(access.Field), Kind: ir.KindField, Name: v.Text, NF: n})
		bits := analyzer.Bits{Field: v.Field}
		if access.Mask != nil {
			bits.Mask = b.mask(u, access.Mask, v.Field)
		}
		if access.Updates {
			n.Updates = append(n.Updates, bits)
		} else {
			n.Reads = append(n.Reads, bits)
		}
	}
}

func (b *binder) mask(u *ir.Unit, a *lang.Atom, f analyzer.Field) analyzer.Value {
	mask, text, ok := b.number(u, a)
	switch {
	case !ok:
	case f.Width() == 0:
		b.errorf(u.At(a), "bad-value", "%s has no fixed bits to mask; leave the mask out, or name one field", f)
	case mask.Prefix || mask.Value == analyzer.Value{}:
		b.errorf(u.At(a), "bad-value", "%s is no mask; write the bits that count, such as 0x80", text)
	default:
		if p := mask.Fit(text, f.Name(), f.Width()); p != nil {
			b.reportProblem(u.At(a), p)
		}
	}
	return mask.Value
}
