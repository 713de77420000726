package bind

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

func init() { nfClauses = append(nfClauses, (*binder).bindMaps) }

const none = "none"

// filling is the clauses about one map, or about the inner map under one key.
type filling struct {
	shape   *analyzer.Shape
	parts   []source.Part
	origins []ir.Origin // by part
	keys    map[string]bool
	emptied *lang.MapClause
	inner   map[string]*filling
}

func newFilling(shape *analyzer.Shape) *filling {
	return &filling{shape: shape, keys: map[string]bool{}, inner: map[string]*filling{}}
}

// bindMaps gives maps their contents. An entry that a clause spells out replaces that of a dump, so that a spec can
// ask what a new rule would do.
func (b *binder) bindMaps(u *ir.Unit, n *ir.NF, d *lang.NF) {
	before, fillings := b.errors, map[string]*filling{}
	for _, dumps := range []bool{true, false} {
		for _, clause := range d.Maps {
			if _, isFile := b.dumpPath(u, clause); isFile == dumps && sectionNamed(n, clause.Map.Text) == "" {
				b.clauseCompiler(u, n).mapClause(clause, fillings)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(fillings)) {
		if b.errors > before {
			return
		}
		f, given := fillings[name], &analyzer.Contents{Inner: map[string]*analyzer.Entries{}}
		if n.Config.Maps == nil {
			n.Config.Maps, n.Origins = map[string]*analyzer.Contents{}, map[ir.Filled][]ir.Origin{}
		}
		given.Table, given.Source = b.entriesOf(n, f)
		n.Config.Maps[name], n.Origins[ir.Filled{Map: name}] = given, f.origins
		for _, key := range slices.Sorted(maps.Keys(f.inner)) {
			var signature string
			given.Inner[key], signature = b.entriesOf(n, f.inner[key])
			given.Source, n.Origins[ir.Filled{Map: name, Outer: key}] = given.Source+key+signature, f.inner[key].origins
		}
	}
}

func (b *binder) entriesOf(n *ir.NF, f *filling) (_ *analyzer.Entries, signature string) {
	entries, signature, err := b.Recipe.Cache.Entries(n.Object, f.shape, f.parts)
	if fault := (*source.PartError)(nil); errors.As(err, &fault) {
		if at := f.origins[fault.Part]; at.File != "" {
			b.errorf(at.Location, "bad-dump", "%s: %v", at.File, fault.Err)
		} else {
			b.errorf(at.Location, "bad-map", "%v", fault.Err)
		}
	}
	return entries, signature
}

func (c *compiler) mapClause(d *lang.MapClause, fillings map[string]*filling) {
	n, name := c.named[0], strings.TrimPrefix(d.Map.Text, ir.MapPrefix)
	shape := n.Object.Shape(name)
	if shape == nil {
		c.fail(d.Map, diag.Problemf(ir.CodeUnknownMap, "%s has no map %s", n.Written, name).Suggest(name, n.MapNames(), "it has "+diag.ListOf(n.MapNames(), "and")))
		return
	}
	c.note(ir.Symbol{Location: c.Unit.At(d.Map), Kind: ir.KindMap, Name: name, NF: n})
	if p := ir.NoEntries(shape); p != nil {
		c.fail(d.Map, p)
		return
	}
	if fillings[name] == nil {
		fillings[name] = newFilling(shape)
	}
	f := fillings[name]
	for level, keys := range slices.DeleteFunc([][]lang.Expr{d.Keys, d.InnerKeys}, func(keys []lang.Expr) bool { return keys == nil }) {
		key := c.fixedKey(f.shape, keys)
		switch {
		case key == nil:
			return
		case !f.shape.HoldsMaps && level == 0 && d.InnerKeys != nil:
			c.fail(d, diag.Problemf("bad-map", "the values of %s are no maps; write one key", name))
			return
		case !f.shape.HoldsMaps:
			c.givenEntry(d, f, key)
			return
		case level > 0 || shape.Inner == nil || !shape.Inner.HasEntries:
			c.fail(d, diag.Problemf("bad-map", "the object does not say what entries the maps in %s have; declare their type with __array(values, …)", name))
			return
		case f.inner[string(key)] == nil:
			f.inner[string(key)] = newFilling(shape.Inner)
			c.addPart(d, f, source.Part{Key: key, Value: make([]byte, shape.Value.Size)}, ir.Origin{Location: c.Unit.At(d)})
		}
		f = f.inner[string(key)]
	}
	c.givenMap(d, f)
}

func (c *compiler) fixedKey(shape *analyzer.Shape, keys []lang.Expr) (data []byte) {
	x := &ir.Expr{}
	written := c.brackets(keys, x, true)
	c.lowerClause(x, func(l *ir.Lowering) *diag.Problem {
		key, p := l.Key(shape, written)
		if p == nil {
			data, p = l.Fixed(key, shape.Key.Size, written.Span)
		}
		return p
	})
	return data
}

func (c *compiler) givenEntry(d *lang.MapClause, f *filling, key []byte) {
	if f.keys[string(key)] {
		c.fail(d, diag.Problemf("duplicate-clause", "an earlier clause gives this entry of %s; remove one of them", d.Map.Text))
	}
	f.keys[string(key)] = true
	x := &ir.Expr{}
	value := c.item(d.Value, x, true)
	c.lowerClause(x, func(l *ir.Lowering) *diag.Problem {
		data, _, p := l.Bytes(f.shape.Holder(), f.shape.Value, f.shape.Value.Whole(), value)
		if p == nil {
			c.addPart(d, f, source.Part{Key: key, Value: data}, ir.Origin{Location: c.Unit.At(d)})
		}
		return p
	})
}

// givenMap binds `= none` and `= "FILE"`.
func (c *compiler) givenMap(d *lang.MapClause, f *filling) {
	if path, isFile := c.dumpPath(c.Unit, d); isFile {
		if dump := c.openDump(c.Unit, c.named[0], path); dump != nil {
			c.addPart(d, f, source.Part{Dump: dump}, ir.Origin{Location: c.Unit.At(path), File: path.Text})
		}
	} else if a, ok := d.Value.(*lang.Atom); !ok || a.Text != none {
		c.fail(d.Value, diag.Problemf("bad-map", "a whole map is `none` or a file from `bpftool map dump`; for one entry write `map %s[%s] = VALUE`", d.Map.Text, ir.KeyTemplate(f.shape)))
	} else {
		f.emptied = d
		if len(f.parts) > 0 {
			c.fail(d, notEmpty(d))
		}
	}
}

func notEmpty(d *lang.MapClause) *diag.Problem {
	return diag.Problemf("duplicate-clause", "%s is `none`, but is given entries too; remove `none`, since a map holds only what its clauses give", d.Map.Text)
}

func (c *compiler) addPart(d *lang.MapClause, f *filling, part source.Part, origin ir.Origin) {
	f.parts, f.origins = append(f.parts, part), append(f.origins, origin)
	if f.emptied != nil {
		c.fail(d, notEmpty(d))
	}
}

// dumpPath returns the value of a clause, with a const's text in place of its name, and whether that may name a file.
func (b *binder) dumpPath(u *ir.Unit, d *lang.MapClause) (_ *lang.Atom, isFile bool) {
	a, ok := d.Value.(*lang.Atom)
	if !ok || a.Kind == lang.Compound {
		return nil, false
	}
	path := *a
	if k := b.constNamed(u, a.Text); k != nil && k.compound == nil {
		path.Text = k.text
	}
	_, p := ir.ParseNumber(path.Text)
	return &path, p != nil && path.Text != none && !ir.IsWildcard(a)
}

// openDump reads a file, once for all the NFs of a spec. It returns nil on an error.
func (b *binder) openDump(u *ir.Unit, n *ir.NF, written *lang.Atom) *source.Dump {
	path := locate(u, written.Text)
	b.note(ir.Symbol{Location: u.At(written), Kind: ir.KindFile, Name: source.Absolute(path)})
	if dump := b.dumps[path]; dump != nil {
		return dump
	}
	data, err := b.readFile(path, analyzer.MaxDumpSize)
	if errors.Is(err, source.ErrNoFile) {
		b.reportProblem(u.At(written), diag.Problemf("missing-dump", "%s: %v", written.Text, err).Suggest(written.Text,
			source.Neighbours(path, written.Text, ".json", ".txt"), "save the output of `bpftool -j map dump` there ("+pathHint+")"))
		return nil
	} else if err != nil {
		b.errorf(u.At(written), "bad-dump", "%s: %v; give %s only the entries that its claims are about", written.Text, err, n.Name)
		return nil
	}
	if b.dumps == nil {
		b.dumps = map[string]*source.Dump{}
	}
	b.dumps[path] = b.Recipe.Cache.NewDump(source.RealPath(path), data)
	return b.dumps[path]
}
