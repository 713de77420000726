package theory

import (
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Key is a variable that stands for a key, or a part of one. A run may give it any bytes.
type Key struct {
	Bytes []term.Term

	array  int32
	sites  []any
	likely []func() [][]term.Term
}

// Suggest names terms that k may well have to equal, such as the keys that a program looks up. A site counts once.
func (k *Key) Suggest(site any, likely func() [][]term.Term) {
	if !slices.Contains(k.sites, site) {
		k.sites, k.likely = append(k.sites, site), append(k.likely, likely)
	}
}

// NewKey makes a Key of size bytes, which are the cells of an array of its own.
func (t *Maps) NewKey(array int32, size int) *Key {
	k := &Key{array: array}
	t.keyArrays[array] = true
	for i := range size {
		k.Bytes = append(k.Bytes, t.b.Select(t.b.NewRow(array, nil, 0), t.b.Const(32, uint64(i)), ValueWidth))
	}
	return k
}

// choice is Hilbert's ε: its keys have values that make the body true, if there are any. So the body says "for some
// key", and its negation "for no key", with no quantifier in either.
//
// On a Run the keys are found by a solver of their own, to which all else in the body is constant. The lemma is
// body(t) => body, for any t. A suggested term makes a lemma that holds for every packet: "no backend has this address"
// falls at once to the index that the program used. The values that were found are the last resort.
type choice struct {
	*Maps
	keys  []*Key
	bytes []term.Term // of all the keys
	body  term.Term
	// dependent is the parts of the body that are made from the keys, in order.
	dependent []term.Term
	free      []term.Term // the bytes of other Keys in the body
	instances map[string]term.Term
}

// Exists is true where some values of the keys make body true. It takes the arrays that it needs from newArray.
// It fails if the keys are free inside another Exists in body, as in "for some key there is no other".
func (t *Maps) Exists(keys []*Key, body term.Term, newArray func() int32) (_ term.Term, ok bool) {
	name := fmt.Sprint(body)
	for _, k := range keys {
		name += fmt.Sprint(" ", k.array)
	}
	if bound, known := t.bound[name]; known {
		return bound, true
	}
	free, ok := t.newChoice(keys, body)
	if !ok || len(free.dependent) == 0 {
		return body, ok
	}
	var chosen []*Key
	var bytes []term.Term
	for _, k := range keys {
		own := t.NewKey(newArray(), len(k.Bytes))
		own.likely, chosen, bytes = k.likely, append(chosen, own), append(bytes, own.Bytes...)
	}
	c, _ := t.newChoice(chosen, free.instance(bytes))
	for _, k := range chosen {
		t.declare(k.array, c)
	}
	t.bound[name] = c.body
	return c.body, true
}

func (t *Maps) newChoice(keys []*Key, body term.Term) (_ *choice, ok bool) {
	c := &choice{Maps: t, keys: keys, body: body, instances: map[string]term.Term{}}
	for _, k := range keys {
		c.bytes = append(c.bytes, k.Bytes...)
	}
	depends, nested := map[term.Term]bool{}, false
	var visit func(x term.Term) bool
	visit = func(x term.Term) bool {
		d, seen := depends[x]
		if seen || t.b.Node(x).Op == term.OpConst {
			return d
		}
		depends[x] = false
		if inner := t.choiceOf(x); inner != nil {
			nested = slices.ContainsFunc(inner.free, func(y term.Term) bool { return slices.Contains(c.bytes, y) }) || nested
			c.free = append(c.free, inner.free...)
		} else if n := t.b.Node(x); n.Op == term.OpSelect && t.keyArrays[t.b.Row(int32(n.K)).Array] {
			if d = slices.Contains(c.bytes, x); !d {
				c.free = append(c.free, x)
			}
		}
		for _, operand := range t.b.Operands(x) {
			d = visit(operand) || d
		}
		depends[x] = d
		if d {
			c.dependent = append(c.dependent, x)
		}
		return d
	}
	visit(body)
	return c, !nested
}

// choiceOf returns the choice whose key x is a byte of, or nil.
func (t *Maps) choiceOf(x term.Term) *choice {
	if t.b.Node(x).Op == term.OpSelect {
		if number := t.b.Row(rowOf(t.b, x)).Array; t.Governs(number) {
			c, _ := t.arrays[number].(*choice)
			return c
		}
	}
	return nil
}

// rewrite is the body with other bytes for the keys. Its other operands, and then each new cell, go through a function.
func (c *choice) rewrite(bytes []term.Term, operand, cell func(term.Term) term.Term) term.Term {
	b, done := c.b, map[term.Term]term.Term{}
	for i, x := range c.bytes {
		done[x] = bytes[i]
	}
	result := func(x term.Term) term.Term {
		if y, ok := done[x]; ok {
			return y
		}
		return operand(x)
	}
	for _, x := range c.dependent {
		if _, isKey := done[x]; isKey {
			continue
		}
		operands := b.Operands(x)
		for i := range operands {
			operands[i] = result(operands[i])
		}
		done[x] = b.With(x, operands)
		if b.Node(x).Op == term.OpSelect {
			done[x] = cell(done[x])
		}
	}
	return result(c.body)
}

func (c *choice) instance(bytes []term.Term) term.Term {
	name := fmt.Sprint(bytes)
	t, ok := c.instances[name]
	if !ok {
		same := func(x term.Term) term.Term { return x }
		t = c.rewrite(bytes, same, same)
		c.instances[name] = t
	}
	return t
}

func (c *choice) cell(r *solve.Run, at solve.Cell) uint64 {
	if r.Draft {
		return r.Stored(at)
	}
	offset := int(at.Offset)
	for _, k := range c.keys {
		if k.array == at.Array {
			break
		}
		offset += len(k.Bytes)
	}
	return uint64(c.on(r)[offset])
}

// searchBudget is what finding the keys on one Run may take.
const searchBudget = 20_000

// on is the bytes of the keys on a Run: those that it has stored, unless only others satisfy the body.
func (c *choice) on(r *solve.Run) []byte {
	return noted(r, c.keys[0].array, func() (values []byte) {
		b, e := c.b, c.b.NewEvaluator(r)
		for _, x := range c.bytes {
			values = append(values, byte(r.Stored(r.CellOf(e, x))))
		}
		if e.Holds(c.instance(Constants(b, values))) {
			return values
		}
		open := make([]term.Term, len(c.bytes))
		for i := range open {
			open[i] = b.NamedVar(fmt.Sprint("key byte ", i), term.Var{Width: 8})
		}
		goal := c.rewrite(open, func(x term.Term) term.Term { return b.Const(b.Width(x), e.Eval(x)) }, func(x term.Term) term.Term { return c.fixed(r, x) })
		s, budget := c.Solver(), searchBudget
		found, result := s.Find(goal, &budget)
		r.Undecided = r.Undecided || result == solve.Exhausted
		if result == solve.Found {
			return valueOf(b, s.On(found), open)
		}
		return values
	})
}

// fixed is a cell of a row whose key is not known, in the map that a Run has.
func (c *choice) fixed(r *solve.Run, read term.Term) term.Term {
	b, n := c.b, c.b.Node(read)
	if n.Op != term.OpSelect {
		return read
	}
	row := b.Row(rowOf(b, read))
	if c.Governs(row.Array) {
		switch a := c.arrays[row.Array].(type) {
		case *Given:
			return read
		case *trie:
			if n.Width != ValueWidth {
				return a.onRun(r, rowOf(b, read), int(n.Width))
			}
		}
	}
	var cells []solve.Cell
	for cell := range r.Cells {
		if cell.Array == row.Array && cell.Width == n.Width && b.Admits(n.A, uint64(cell.Offset)) && r.At(cell) != 0 {
			cells = append(cells, cell)
		}
	}
	slices.SortFunc(cells, func(x, y solve.Cell) int { return cmp.Or(cmp.Compare(x.Key, y.Key), cmp.Compare(x.Offset, y.Offset)) })
	v, key := b.Const(int(n.Width), 0), row.Key
	for _, cell := range cells {
		v = b.Ite(b.And(b.Is(n.A, uint64(cell.Offset)), HasValue(b, key, []byte(cell.Key))), b.Const(int(n.Width), r.At(cell)), v)
	}
	return v
}

// maxInstances bounds the combinations of suggested terms that are tried.
const maxInstances = 256

func (c *choice) lemmas(*solve.Model, []term.Term) ([]term.Term, int) { return nil, 0 }

// instantiate is the lemma for a model in which the body is false, although some keys make it true.
func (c *choice) instantiate(m *solve.Model) []term.Term {
	b := c.b
	if m.Holds(c.body) {
		return nil
	}
	found := Constants(b, c.on(m.Run))
	combinations := [][]term.Term{nil}
	for _, k := range c.keys {
		var next [][]term.Term
		var likely [][]term.Term
		for _, list := range k.likely {
			likely = append(likely, list()...)
		}
		likely = likely[:min(len(likely), maxInstances-1)]
		for _, start := range combinations {
			for _, bytes := range append(likely, found[len(start):][:len(k.Bytes)]) {
				next = append(next, slices.Concat(start, bytes))
			}
		}
		combinations = next[:min(len(next), maxInstances)]
	}
	for _, bytes := range append(combinations, found) {
		if instance := c.instance(bytes); m.Holds(instance) {
			return []term.Term{b.Implies(instance, c.body)}
		}
	}
	return nil
}

// choiceCost is what the side question about one model takes off the budget.
const choiceCost = 16
