package facts

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/internal/uint128"
)

// maxConstants bounds the values that are listed for one field.
const maxConstants = 512

// constant is some bits of a field that one store sets to a value that is fixed in the program.
type constant struct {
	mask, value schema.Value
	cond        term.Term
	touch       *touch
}

// constants finds WritesValue. A wide field, such as an address, takes several stores.
func (f *finder) constants() {
	ix := f.ix
	stores := ix.touchesOf(exec.Write, f.Field)
	names := newNaming(f.Field, schema.Value{}, stores)
	byName := map[schema.Field][]constant{}
	var order []schema.Field
	fixed, lostSight := map[[2]uint64][]fixedValue{}, f.anyGap()
	for i := range stores {
		t := &stores[i]
		names.each(t.field, t.bits, func(name schema.Field, mask schema.Value, shift int) {
			if t.anywhere {
				f.unseen = append(f.unseen, ix.MayHappen(t.at.Point, t.cond, ix.unplaced(t.at)))
			}
			if t.at.Value.Term == 0 || name.Width() == 0 {
				return
			}
			found := ix.storedConstants(t, mask, shift, fixed)
			if stored := t.at.Value.Term; ix.B.Has(stored, term.Forgotten) { // it may be a constant
				f.unseen = append(f.unseen, ix.And(lostSight, ix.Happens(t.at.Point, ix.B.And(t.cond, ix.B.Not(ix.B.Remembered(stored))))))
			}
			if t.own == 0 && len(found) > 0 {
				f.unseen = append(f.unseen, ix.MayHappen(t.at.Point, t.cond, ix.unplaced(t.at)))
			} else if len(found) > 0 {
				if byName[name] == nil {
					order = append(order, name)
				}
				byName[name] = append(byName[name], found...)
			}
		})
	}
	for _, name := range order {
		parts := byName[name]
		if f.Value != nil {
			wanted := f.Value.Shift(-f.Field.Shift(name))
			parts = slices.DeleteFunc(parts, func(c constant) bool { return name != f.Field || wanted.And(c.mask) != c.value })
		}
		fuel := 16 * maxConstants
		f.assemble(name, parts, nil, &fuel)
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, exec.Write, f.Field) })
}

// anyGap is unknown on the runs on which the pass loses sight of something.
func (f *finder) anyGap() claim.Claim {
	each := make([]claim.Claim, len(f.ix.Machine.Gaps))
	for i, g := range f.ix.Machine.Gaps {
		each[i] = f.ix.MayHappen(g.Point, term.True, f.ix.DoubtOf(g))
	}
	return f.ix.Or(each...)
}

// storedConstants lists the constants that a store may put in the bits mask of a name, which lies shift bits up its field.
func (ix *Index) storedConstants(t *touch, mask schema.Value, shift int, memo map[[2]uint64][]fixedValue) []constant {
	own := t.valueMask(mask.Shift(shift)) & term.Mask(ix.B.Width(t.at.Value.Term))
	var found []constant
	for _, choice := range ix.fixedValues(t.at.Value.Term, own, memo) {
		if choice.flag != 0 && own&(own-1) == 0 {
			continue // a flag that is stored in a flag is a copy
		}
		c := constant{mask: mask, cond: ix.B.And(t.cond, choice.cond), touch: t}
		for rest := choice.value & t.own; rest != 0; rest &= rest - 1 {
			c.value = c.value.Or(uint128.Bit(t.fieldBit(bits.TrailingZeros64(rest)) - shift))
		}
		found = append(found, c)
	}
	return found
}

// fixedValue is a constant that a term has where cond is true.
type fixedValue struct {
	value uint64
	cond  term.Term
	flag  term.Term // the one loaded bit that it is computed from, if any: compilers turn `flag ? 16 : 0` into a shift
}

// fixedValues lists the constants among the choices for some bits of t.
func (ix *Index) fixedValues(t term.Term, mask uint64, memo map[[2]uint64][]fixedValue) []fixedValue {
	b, n := ix.B, *ix.B.Node(t)
	if mask &= term.Mask(int(n.Width)); (n.Zeros|n.Ones)&mask == mask {
		return []fixedValue{{value: n.Ones & mask, cond: term.True}}
	}
	key := [2]uint64{uint64(t), mask}
	all, ok := memo[key]
	if ok {
		return all
	}
	add := func(value uint64, cond, flag term.Term) {
		if i := slices.IndexFunc(all, func(v fixedValue) bool { return v.value == value&mask && v.flag == flag }); i >= 0 {
			all[i].cond = b.Or(all[i].cond, cond)
		} else if cond != term.False {
			all = append(all, fixedValue{value & mask, cond, flag})
		}
	}
	combine := func(maskA, maskB uint64, apply func(x, y uint64) uint64) {
		xs, ys := ix.fixedValues(n.A, maskA, memo), ix.fixedValues(n.B, maskB, memo)
		if min(len(xs), len(ys)) > 1 && len(xs)*len(ys) > maxConstants/4 {
			return // what is put together in so many ways is computed, and no constant
		}
		for _, x := range xs {
			for _, y := range ys {
				if (x.flag == y.flag || x.flag == 0 || y.flag == 0) && (n.Op == term.OpConcat || len(all) < maxConstants) {
					add(apply(x.value, y.value), b.And(x.cond, y.cond), max(x.flag, y.flag))
				}
			}
		}
	}
	switch low := b.Width(n.B); {
	case n.Width == 1:
		var flag term.Term
		if n.Op == term.OpExtract || n.Op == term.OpSelect || n.Op == term.OpVar {
			flag = t
		}
		add(1, t, flag)
		add(0, b.Not(t), flag)
	case n.Op == term.OpVar || n.Op == term.OpSelect || n.Op == term.OpPtr:
	case n.Op == term.OpIte:
		for _, v := range ix.fixedValues(n.B, mask, memo) {
			add(v.value, b.And(n.A, v.cond), v.flag)
		}
		for _, v := range ix.fixedValues(n.C, mask, memo) {
			add(v.value, b.And(b.Not(n.A), v.cond), v.flag)
		}
	case n.Op == term.OpConcat:
		combine(mask>>low, mask, func(hi, lo uint64) uint64 { return hi<<low | lo })
	case n.Op == term.OpExtract:
		combine(mask<<n.K, 0, func(x, _ uint64) uint64 { return x >> n.K })
	case n.Op == term.OpSignExt:
		combine(everyBit, 0, func(x, _ uint64) uint64 { return uint64(term.Signed(x, b.Width(n.A))) })
	case n.Op == term.OpNot:
		combine(mask, 0, func(x, _ uint64) uint64 { return ^x })
	default:
		combine(everyBit, everyBit, func(x, y uint64) uint64 { return term.Apply(n.Op, int(n.Width), x, y) })
	}
	memo[key] = all
	return all
}

// assemble adds a fact for each way in which stores of one run can fill a name, given those chosen so far.
func (f *finder) assemble(name schema.Field, parts, chosen []constant, fuel *int) {
	ix := f.ix
	var filled, value schema.Value
	for _, c := range chosen {
		filled, value = filled.Or(c.mask), value.Or(c.value)
	}
	if filled == allOf(name) {
		var each []claim.Claim
		for _, c := range chosen {
			each = append(each, ix.Happens(c.touch.at.Point, c.cond))
		}
		first := chosen[0].touch
		f.add(first.at.Site, Fact{Field: name, Mask: filled, Value: value, Unchecked: first.unchecked, When: ix.And(each...)})
		return
	}
	next := 0
	for filled.Has(next) {
		next++
	}
	for _, c := range parts {
		fits := c.mask.Has(next) && c.value.And(filled) == value.And(c.mask) && !slices.ContainsFunc(chosen, func(d constant) bool {
			return c.touch.at.Loop == nil && (guard.Apart(ix.B, c.touch.at.Path, d.touch.at.Path) || ix.B.And(c.cond, d.cond) == term.False)
		})
		if !fits {
			continue
		} else if *fuel--; *fuel > 0 {
			f.assemble(name, parts, append(slices.Clip(chosen), c), fuel)
			continue
		}
		site := ix.Site(c.touch.at.Site)
		f.unseen = append(f.unseen, ix.MayHappen(c.touch.at.Point, c.cond, &claim.Doubt{What: "stores too many constants to list", Fix: "ask about one value", Site: &site}))
	}
}
