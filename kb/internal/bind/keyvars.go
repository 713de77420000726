package bind

import (
	"slices"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// findKeyVariables picks the variables of a statement that stand for a key, as K does in `m[K]`. One that also occurs
// outside the conditions, as in `K in [1, 2]` or the head of a rule, gets its values there, and is an ordinary variable.
func (c *compiler) findKeyVariables(stmt lang.Stmt) {
	inKey, outside := map[string]bool{}, map[string]bool{}
	var noteKey func(e lang.Expr)
	noteKey = func(e lang.Expr) {
		switch e := e.(type) {
		case *lang.Labeled:
			noteKey(e.Value)
		case *lang.Atom:
			inKey[e.Text] = inKey[e.Text] || c.isVariable(e) && !ir.LooksConstant(e.Text)
		}
	}
	lang.Walk(stmt, func(n lang.Node) bool {
		if a, ok := n.(*lang.Atom); ok {
			outside[a.Text] = true
		} else if _, ok := n.(*lang.Pair); ok {
			lang.Walk(n, func(n lang.Node) bool {
				if index, ok := n.(*lang.Index); ok && c.indexesMap(index) {
					for _, key := range index.Keys {
						noteKey(key)
					}
				}
				return true
			})
			return false
		}
		return true
	})
	for name, isKey := range inKey {
		if isKey && !outside[name] {
			if c.keys == nil {
				c.keys = map[string]*ir.KeyVariable{}
			}
			c.keys[name] = &ir.KeyVariable{Name: name}
		}
	}
}

// indexesMap reports whether the brackets of index hold a key of a map, and not the number of an array's element.
func (c *compiler) indexesMap(index *lang.Index) bool {
	entry, _ := c.findEntry(index)
	if entry == nil || entry.Global || c.byteRange(index) != nil {
		return false
	}
	switch x := index.X.(type) {
	case *lang.Atom:
		return true
	case *lang.Index:
		_, direct := x.X.(*lang.Atom)
		return direct && len(entry.Owners) > 0 && entry.Owners[0].Object.Shape(entry.Name).HoldsMaps
	}
	return false
}

func (c *compiler) keyVariable(e lang.Expr) func() *ir.Expr {
	if a, ok := e.(*lang.Atom); ok && a.Kind == lang.Name && c.keys[a.Text] != nil {
		return func() *ir.Expr { return c.leaf(a, c.keys[a.Text]) }
	}
	return nil
}

// keyUses is where a key variable occurs.
type keyUses struct {
	variable *ir.KeyVariable
	spans    []lang.Span
	paths    [][]*ir.Goal // each from the root down to a predicate
}

// scopeKeys gives each key variable to the smallest `!` that holds all its uses, inside the run that they speak of.
// One with no such `!` is chosen with the run or, in a rule, by the rule.
func (c *compiler) scopeKeys() {
	for _, uses := range c.scopeKeysIn(c.Body, c.Rule != nil) {
		first := c.Unit.At(uses.spans[0])
		for _, span := range uses.spans {
			if c.keys[uses.variable.Name] != nil {
				c.note(ir.Symbol{Location: c.Unit.At(span), Kind: ir.KindVariable, Name: uses.variable.Name, Declared: &first, Declares: span == first.Span, Detail: "key"})
			}
		}
		if c.keys[uses.variable.Name] != nil && len(uses.spans) == 1 && len(c.Columns) == 0 && c.Rule == nil {
			p := diag.Problemf("single-variable", "variable %s occurs only once; write `_` if any key will do", uses.variable.Name)
			p.Rewrite = "_"
			c.fail(uses.spans[0], p)
		}
	}
	c.Body.Walk(func(g *ir.Goal) {
		if g.Left != nil {
			c.scopeKeysIn(g.Left, false)
		}
	})
}

func (c *compiler) scopeKeysIn(root *ir.Goal, inRule bool) []*keyUses {
	all := keyUsesIn(root, nil, nil)
	for _, uses := range all {
		common := uses.paths[0]
		for _, path := range uses.paths {
			for len(common) > len(path) || path[len(common)-1] != common[len(common)-1] {
				common = common[:len(common)-1]
			}
		}
		isRun := func(g *ir.Goal) bool { return g.Op == ir.OpSomePath }
		inRun := slices.ContainsFunc(common, func(g *ir.Goal) bool { return isRun(g) || g.Op == ir.OpSameRun })
		spread := common[len(common)-1].Op != ir.OpBuiltin && !inRun
		if spread && !inRule || slices.ContainsFunc(uses.paths, func(path []*ir.Goal) bool { return slices.ContainsFunc(path[len(common):], isRun) }) {
			c.fail(uses.spans[0], diag.Problemf("unbound-variable",
				"the key %s is used in predicates that speak of different runs; put them in one somePath(…), or give each its own variable", uses.variable.Name))
			continue
		}
		c.TiesKeys = c.TiesKeys || spread
		scope := &c.Clause.Keys
		for _, g := range common {
			if g.Op == ir.OpNot {
				scope = &g.Keys
			} else if isRun(g) {
				scope = nil
			}
		}
		if scope != nil && (inRule || scope != &c.Clause.Keys) {
			*scope = append(*scope, uses.variable)
		}
	}
	return all
}

func keyUsesIn(g *ir.Goal, path []*ir.Goal, all []*keyUses) []*keyUses {
	path = append(slices.Clip(path), g)
	for test := range g.Conds.Tests {
		for x := range (&ir.Expr{Args: []*ir.Expr{test.Left, test.Right}}).Sources {
			v, ok := x.Source.(*ir.KeyVariable)
			if !ok {
				continue
			}
			i := slices.IndexFunc(all, func(uses *keyUses) bool { return uses.variable == v })
			if i < 0 {
				i, all = len(all), append(all, &keyUses{variable: v})
			}
			all[i].paths = append(all[i].paths, path)
			if !slices.Contains(all[i].spans, x.Span) {
				all[i].spans = append(all[i].spans, x.Span)
			}
		}
	}
	for _, part := range g.Parts {
		all = keyUsesIn(part, path, all)
	}
	return all
}
