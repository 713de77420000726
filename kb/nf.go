package kb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

const (
	hookXDP   = "xdp"
	hookTC    = "tc"
	hookOther = "other"
)

// NF is a network function: one program of an object, or an external member of a chain.
type NF struct {
	Name     string
	Declared Location // its name in its declaration or, without one, where it is first used
	External bool

	// The rest is empty for an external NF, and as far as it could be told for one with an error.
	Written string // the object's path relative to the loaded spec
	Path    string // the object's path as it was opened
	Object  *analyzer.Object
	Program *analyzer.Program
	Config  analyzer.Config
	Hook    string // "xdp", "tc" or "other"

	value          *value
	statement      *lang.NF // nil if it has no declaration
	broken         *Reason
	realPath       string
	analysis       *analysis
	budget         int
	reads, updates []analyzer.Bits // of an external NF
	places         []place
}

// Model analyzes the NF, once. It fails for an external NF and for one whose declaration has an error.
func (n *NF) Model(ctx context.Context) (*analyzer.Model, error) {
	switch {
	case n.broken != nil:
		return nil, errors.New(n.broken.What + "; " + n.broken.Fix)
	case n.External:
		return nil, fmt.Errorf("%s is external, so it has no program", n.Name)
	}
	return n.analysis.get(ctx)
}

// Release frees the Model, but not its Summary, for a caller that goes through the many programs of an object.
// It must not be called once the Spec has been checked or asked for its facts.
func (n *NF) Release() {
	if a := n.analysis; a != nil {
		a.busy <- struct{}{}
		a.model = nil
		<-a.busy
	}
}

func (n *NF) mapNamed(name string) *analyzer.Map {
	if n.Object != nil {
		if i := slices.IndexFunc(n.Object.Maps, func(m analyzer.Map) bool { return m.Name == name }); i >= 0 {
			return &n.Object.Maps[i]
		}
	}
	return nil
}

func (n *NF) mapNames() []string {
	if n.Object == nil {
		return nil
	}
	return namesOf(n.Object.Maps, func(m analyzer.Map) string { return m.Name })
}

func (n *NF) symbol(at Location) Symbol {
	s := Symbol{Location: at, Kind: KindNF, Name: n.Name, NF: n}
	if n.statement != nil {
		s.Declared, s.Declares = &n.Declared, at == n.Declared
	}
	return s
}

func (b *binder) addNF(n *NF) {
	n.budget = b.recipe.Budget
	b.nfs[n.Name], b.NFs = n, append(b.NFs, n)
	n.value = b.values.name(n.Name)
	n.value.nf = n
	if b.mapNames == nil {
		b.mapNames = map[string]bool{}
	}
	for _, name := range n.mapNames() {
		b.mapNames[name] = true
	}
	if n.broken == nil && !n.External {
		n.Config.Table = b.Table
		n.analysis = b.recipe.analyses.ofProgram(n.Object, n.Config)
	}
}

func (b *binder) declareNF(u *unit, d *lang.NF) {
	n := &NF{Name: d.Name.Text, Declared: u.at(d.Name), External: d.External, statement: d}
	if first := b.nfs[n.Name]; first != nil {
		b.reportDuplicate(n.Declared, n.Name, first.Declared)
		first.broken = brokenBy("nf "+n.Name, n.Declared)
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
	} else if b.bindObject(u, n, d.Path) && b.bindProgram(u, n, d) && b.bindHook(u, n, d) {
		b.bindSets(u, n, d.Sets)
		for _, tail := range d.Tails {
			b.bindTail(u, n, tail)
		}
	}
	if b.errors > before {
		n.broken = brokenBy("nf "+n.Name, n.Declared)
	}
	b.addNF(n)
	b.note(n.symbol(n.Declared))
}

func (b *binder) bindObject(u *unit, n *NF, path *lang.Atom) bool {
	written, ok := b.expand(u, path)
	if !ok {
		return false
	}
	f := b.openObject(u.locate(written))
	b.note(Symbol{Location: u.at(path), Kind: KindFile, Name: absolute(f.path), NF: n})
	if b.useObject(n, f); u == b.root {
		n.Written = written
	}
	if f.err != nil {
		b.reportProblem(u.at(path), objectProblem(f, written))
	}
	return f.err == nil
}

func (b *binder) useObject(n *NF, f *objectFile) {
	n.Path, n.realPath, n.Object, n.Written = f.path, f.real, f.object, f.path
	if relative, err := filepath.Rel(absolute(filepath.Dir(b.root.beside)), absolute(f.path)); err == nil && b.root.beside != "" {
		n.Written = filepath.ToSlash(relative)
	}
}

func objectProblem(f *objectFile, written string) *problem {
	if !errors.Is(f.err, errNoFile) {
		return problemf("bad-object", "%s: %v", written, f.err)
	}
	return problemf("missing-object", "%s: %v", written, f.err).suggest(written, neighbours(f.path, written, ".o"),
		"build it, or correct the path ("+pathHint+")")
}

func (n *NF) useProgram(index int) {
	n.Config.Program, n.Program = index, &n.Object.Programs[index]
	n.Hook = n.Program.Hook
}

func (b *binder) bindProgram(u *unit, n *NF, d *lang.NF) bool {
	if d.Program != nil {
		index := b.program(u, n, d.Program)
		if index >= 0 {
			n.useProgram(index)
		}
		return index >= 0
	}
	if len(n.Object.Programs) == 1 {
		n.useProgram(0)
		return true
	}
	names := programNames(n.Object)
	diagnostic := Diagnostic{Location: u.at(d.Path), Code: "missing-program", Message: fmt.Sprintf(
		"%s has %d programs; add `program NAME` with one of %s", n.Written, len(names), listOf(names, "or"))}
	for _, name := range names[:min(len(names), listedNames)] {
		diagnostic.Fixes = append(diagnostic.Fixes, addClause(d.Path.End, "program "+spell(name)))
	}
	b.report(diagnostic)
	return false
}

func addClause(offset int, clause string) lang.Fix {
	return lang.Fix{Span: lang.Span{Start: offset, End: offset}, Title: "Add `" + clause + "`", NewText: " " + clause}
}

func programNames(o *analyzer.Object) []string {
	return namesOf(o.Programs, func(p analyzer.Program) string { return p.Name })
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
func (b *binder) program(u *unit, n *NF, a *lang.Atom) int {
	found := programsNamed(n.Object, a.Text)
	switch len(found) {
	case 0:
		names := programNames(n.Object)
		b.reportProblem(u.at(a), problemf("unknown-program", "%s has no program %s", n.Written, a.Text).
			suggest(a.Text, names, "it has "+listOf(names, "and")))
	case 1:
		b.note(Symbol{Location: u.at(a), Kind: KindProgram, Name: n.Object.Programs[found[0]].Name, NF: n})
		return found[0]
	default:
		names := namesOf(found, func(i int) string { return n.Object.Programs[i].Name })
		p := problemf("ambiguous-program", "%s has %d programs in %s; name one of %s", n.Written, len(found), a.Text, listOf(names, "or"))
		p.instead = names[:min(len(names), listedNames)]
		b.reportProblem(u.at(a), p)
	}
	return -1
}

func (b *binder) bindHook(u *unit, n *NF, d *lang.NF) bool {
	if d.Hook == nil {
		if n.Hook == "" {
			b.report(Diagnostic{
				Location: u.at(d.Path), Code: "missing-hook",
				Message: fmt.Sprintf("the hook of %s cannot be told from its section or its code; add `hook xdp` or `hook tc`", n.Program.Name),
				Fixes:   []lang.Fix{addClause(d.End-1, "hook xdp"), addClause(d.End-1, "hook tc")},
			})
		}
		return n.Hook != ""
	}
	hook, _ := b.expand(u, d.Hook)
	if n.Program.Inferred {
		n.Hook = ""
	}
	if p := checkHook(hook, n); p != nil {
		b.reportProblem(u.at(d.Hook), p)
		return false
	}
	b.note(Symbol{Location: u.at(d.Hook), Kind: KindHook, Name: hook, NF: n})
	n.Hook, n.Config.Hook = hook, hook
	return true
}

func (b *binder) bindSets(u *unit, n *NF, sets []*lang.Set) {
	for _, set := range sets {
		name := set.Name.Text
		i := slices.IndexFunc(n.Object.Globals, func(g analyzer.Global) bool { return g.Name == name })
		if i < 0 {
			names := namesOf(n.Object.Globals, func(g analyzer.Global) string { return g.Name })
			b.reportProblem(u.at(set.Name), problemf("unknown-global", "%s has no global %s", n.Written, name).
				suggest(name, names, "it has "+listOf(names, "and")))
			continue
		}
		b.note(Symbol{Location: u.at(set.Name), Kind: KindGlobal, Name: name, NF: n})
		if n.Config.Set[name] != nil {
			b.errorf(u.at(set), "duplicate-clause", "%s is set twice; remove one of the clauses", name)
		}
		atom := *set.Value
		if truth := slices.Index([]string{"false", "true"}, atom.Text); truth >= 0 {
			atom.Text = fmt.Sprint(truth)
		}
		value, text, ok := b.number(u, &atom)
		if !ok {
			continue
		}
		size := n.Object.Globals[i].Size
		data, ok := value.bytes(size)
		if !ok {
			b.errorf(u.at(set.Value), "value-too-wide", "%s does not fit %s, which has %d bits; write a value that does", text, name, 8*size)
		}
		if n.Config.Set == nil {
			n.Config.Set = map[string][]byte{}
		}
		n.Config.Set[name] = data
	}
}

func (b *binder) bindTail(u *unit, n *NF, d *lang.Tail) {
	table := n.mapNamed(d.Map.Text)
	if table == nil || table.Type != "prog_array" {
		names := slices.DeleteFunc(n.mapNames(), func(name string) bool { return n.mapNamed(name).Type != "prog_array" })
		b.reportProblem(u.at(d.Map), problemf("unknown-map", "%s has no tail-call table (prog_array) %s", n.Written, d.Map.Text).
			suggest(d.Map.Text, names, "it has "+listOf(names, "and")))
		return
	}
	b.note(Symbol{Location: u.at(d.Map), Kind: KindMap, Name: table.Name, NF: n})
	tail := analyzer.Tail{Map: table.Name}
	if d.Slot == nil {
		tail.Any, tail.None = isWildcard(d.Program), d.Program.Text == "none"
		if !tail.Any && !tail.None {
			b.errorf(u.at(d), "bad-tail", "name the slot, as in `tail %s[0] = %s`, or write `*` or `none`", table.Name, d.Program.Text)
		}
	} else {
		slot, text, ok := b.number(u, d.Slot)
		last := uint64(cmp.Or(table.MaxEntries, math.MaxUint32)) - 1
		if ok && (slot.negative || slot.width != 0 || slot.Hi != 0 || slot.Lo > last) {
			b.errorf(u.at(d.Slot), "bad-tail", "%s has no slot %s; write one from 0 to %d", table.Name, text, last)
		}
		if tail.Slot, tail.Program = uint32(slot.Lo), b.program(u, n, d.Program); tail.Program < 0 {
			return
		}
		if target := n.Object.Programs[tail.Program]; target.Hook != "" && target.Hook != n.Hook && !target.Inferred {
			b.errorf(u.at(d.Program), "wrong-hook", "%s runs on %s, but a tail call from %s needs a program on %s", target.Name, target.Hook, n.Name, n.Hook)
		}
	}
	if slices.ContainsFunc(n.Config.Tails, func(t analyzer.Tail) bool {
		return t.Map == tail.Map && t.Slot == tail.Slot && (t.Any || t.None) == (d.Slot == nil)
	}) {
		b.errorf(u.at(d), "duplicate-clause", "an earlier clause fills the same slots of %s; remove one of them", table.Name)
	}
	n.Config.Tails = append(n.Config.Tails, tail)
}

func (b *binder) bindAccesses(u *unit, n *NF, accesses []*lang.Access) {
	for _, access := range accesses {
		name, ok := b.expand(u, access.Field)
		if !ok {
			continue
		}
		v, p := b.resolveField(name, role{})
		if p != nil {
			b.reportProblem(u.at(access.Field), p)
			continue
		}
		b.note(Symbol{Location: u.at(access.Field), Kind: KindField, Name: v.text, NF: n})
		bits := analyzer.Bits{Field: v.field}
		if access.Mask != nil {
			bits.Mask = b.mask(u, access.Mask, v.field)
		}
		if access.Updates {
			n.updates = append(n.updates, bits)
		} else {
			n.reads = append(n.reads, bits)
		}
	}
}

func (b *binder) mask(u *unit, a *lang.Atom, f analyzer.Field) analyzer.Value {
	mask, text, ok := b.number(u, a)
	switch {
	case !ok:
	case f.Width() == 0:
		b.errorf(u.at(a), "bad-value", "%s has no fixed bits to mask; leave the mask out, or name one field", f)
	case mask.prefix || mask.Value == analyzer.Value{}:
		b.errorf(u.at(a), "bad-value", "%s is no mask; write the bits that count, such as 0x80", text)
	default:
		if p := mask.fit(text, f.Name(), f.Width()); p != nil {
			b.reportProblem(u.at(a), p)
		}
	}
	return mask.Value
}
