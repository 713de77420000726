package eval

import (
	"fmt"

	"yaksha/analyzer"
	"yaksha/internal/uint128"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// touchKey asks which bits an NF reads or updates.
type touchKey struct {
	nf     *ir.NF
	kind   analyzer.Kind
	goesOn *ir.Chain     // if not nil, only runs after which this chain goes on count
	bits   analyzer.Bits // zero for all
}

type touches struct {
	list   []touch
	unseen truth // whether there may be more
}

type touch struct {
	analyzer.Bits
	truth truth
	proof proof
}

// conflict is bits that two members of a chain both touch. Its Field is zero if that could not be seen.
type conflict struct {
	analyzer.Bits
	truth  truth
	proofs []proof // of the earlier and of the later member
}

func (e *engine) touches(key touchKey) *touches {
	found := e.touched[key]
	if found != nil {
		return found
	}
	switch run := e.runOf(key.nf); {
	case run.why != nil:
		found = &touches{unseen: unknown(run.why)}
	case key.nf.External:
		found = key.declared()
	default:
		found = e.analyzedTouches(key, run.model)
	}
	if e.err == nil {
		e.touched[key] = found
	}
	return found
}

func (key touchKey) declared() *touches {
	found, declared := &touches{}, key.nf.Reads
	if key.kind == analyzer.Updates {
		declared = key.nf.Updates
	}
	for _, bits := range declared {
		if common, ok := overlap(bits, key.bits); ok {
			found.list = append(found.list, touch{common, yes, proof{nf: key.nf, says: "is declared to " + key.describe(bits, "")}})
		}
	}
	return found
}

// describe writes "sets 0x80 of sk_buff.mark", given the ending "s".
func (key touchKey) describe(bits analyzer.Bits, ending string) string {
	verb := "read"
	if key.kind == analyzer.Updates {
		verb = "set"
	}
	if mask := maskText(bits); mask != "" {
		return fmt.Sprintf("%s%s %s of %s", verb, ending, mask, bits.Field)
	}
	return fmt.Sprintf("%s%s %s", verb, ending, bits.Field)
}

// maskText is empty for all the bits of a field.
func maskText(bits analyzer.Bits) string {
	if bits.Mask.IsZero() || bits.Mask == uint128.Ones(bits.Field.Width()) {
		return ""
	}
	return "0x" + bits.Mask.Text(16)
}

func (e *engine) analyzedTouches(key touchKey, m *analyzer.Model) *touches {
	if hook := key.bits.Field.Hook(); hook != "" && hook != key.nf.Hook {
		return &touches{}
	}
	counts := m.Constant(analyzer.True, nil)
	if chain := key.goesOn; chain != nil && chain.Broken != nil {
		counts = m.Constant(analyzer.Unknown, &chain.Broken.Doubt)
	} else if chain != nil {
		counts = analyzer.Claim{}
		for _, verdict := range chain.ProceedAfter(key.nf) {
			counts = m.Or(counts, e.matches(m, analyzer.Pattern{Kind: analyzer.Returns, Name: verdict}).Any)
		}
	}
	matches := e.matches(m, analyzer.Pattern{Kind: key.kind, Field: key.bits.Field, Mask: key.bits.Mask, Named: true})
	groups := map[analyzer.Bits][]analyzer.Fact{}
	var order []analyzer.Bits
	for _, f := range matches.Facts {
		bits := analyzer.Bits{Field: f.Field, Mask: f.Mask}
		if groups[bits] == nil {
			order = append(order, bits)
		}
		groups[bits] = append(groups[bits], f)
	}
	found := &touches{unseen: e.ask(key.nf, m, m.And(matches.Unseen, counts))}
	claims := make([]analyzer.Claim, len(order))
	for i, bits := range order {
		claims[i] = m.And(summary.AnyOf(m, groups[bits]), counts)
	}
	for i, t := range e.askAll(key.nf, m, claims) {
		bits := order[i]
		why := proof{nf: key.nf, model: m, claim: claims[i], facts: groups[bits], says: key.describe(bits, "s")}
		if t.level != analyzer.False {
			t.unchecked = e.onlyUnchecked(why)
			found.list = append(found.list, touch{bits, t, why})
		}
	}
	return found
}

// overlap returns the bits that are in both, under the narrower name. Zero bits are all there are.
func overlap(a, b analyzer.Bits) (analyzer.Bits, bool) {
	if b.Field == (analyzer.Field{}) {
		return a, true
	}
	if !b.Field.Covers(a.Field) {
		if a, b = b, a; !b.Field.Covers(a.Field) {
			return a, false
		}
	}
	if b.Mask == (analyzer.Value{}) || a.Field.Width() == 0 || b.Field.Width() == 0 {
		return a, true
	}
	mask := uint128.Ones(a.Field.Width())
	if a.Mask != (analyzer.Value{}) {
		mask = a.Mask
	}
	mask = mask.And(b.Mask.Shift(-b.Field.Shift(a.Field)))
	return analyzer.Bits{Field: a.Field, Mask: mask}, !mask.IsZero()
}

// conflicts finds where a, and then b, touch the same bits among those wanted.
func (e *engine) conflicts(kind HazardKind, chain *ir.Chain, a, b *ir.NF, wanted analyzer.Bits) (found []conflict) {
	keys := [2]touchKey{{a, analyzer.Updates, chain, wanted}, {b, analyzer.Updates, nil, wanted}}
	switch kind {
	case ReadAfterWrite:
		keys[1].kind = analyzer.Reads
	case WriteAfterRead:
		keys[0].kind = analyzer.Reads
	default:
	}
	first := e.touches(keys[0])
	if len(first.list) == 0 && first.unseen.level == analyzer.False {
		return nil
	}
	sides := [2]*touches{first, e.touches(keys[1])}
	for _, x := range sides[0].list {
		for _, y := range sides[1].list {
			if bits, ok := overlap(x.Bits, y.Bits); ok {
				found = append(found, conflict{bits, e.and(x.truth, y.truth), []proof{x.proof, y.proof}})
			}
		}
	}
	// What one side could not see may be any of the bits that the other touches.
	for blind, key := range keys {
		for _, seen := range sides[1-blind].list {
			key.bits = seen.Bits
			if sides[blind].unseen.level == analyzer.False {
				break
			}
			if doubt := e.touches(key).unseen; doubt.level != analyzer.False {
				proofs := []proof{seen.proof, seen.proof}
				proofs[blind] = proof{nf: key.nf, says: "may " + key.describe(seen.Bits, "")}
				found = append(found, conflict{seen.Bits, e.and(doubt, seen.truth), proofs})
			}
		}
	}
	if both := e.and(sides[0].unseen, sides[1].unseen); both.level != analyzer.False {
		found = append(found, conflict{wanted, both, []proof{{nf: a, says: "may touch bits that cannot be seen"}, {nf: b, says: "may touch the same"}}})
	}
	return found
}
