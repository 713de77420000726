package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// less compares two offsets as signed numbers.
func (r *rewriter) less(x, y term.Term) term.Term {
	t := r.Slt(x, y)
	if d, ok := r.difference(term.OpSlt, x, y); ok && t > term.True {
		if normal, ok := r.atLeastZero(d.shifted(-1)); ok {
			t = normal
		}
	}
	return r.assumed(t)
}

// assumed is the truth value that a fact or a conjunct gives to t, or else t.
func (r *rewriter) assumed(t term.Term) term.Term {
	atom, truth := literal(r.Builder, t)
	if value, ok := r.done.Get(atom); ok && value <= term.True {
		return is(r.Builder, value, truth)
	}
	return r.valued(t)
}

// covers is true where the count bytes at start include the one at offset, which is distance bytes into them.
func (r *rewriter) covers(start, count, offset term.Term) (hit term.Term, distance affine) {
	distance = r.reduced(r.affine(offset).plus(r.affine(start), -1).wrapped(offsetWidth))
	size := r.unsigned(count)
	if r.plainlyWithin(distance, -smallSum, smallSum) && r.plainlyWithin(size, -smallSum, smallSum) {
		last := size.plus(distance, -1).shifted(-1)
		if r.plainlyWithin(last, -2*smallSum, -1) || r.plainlyWithin(distance, -smallSum, -1) {
			return term.False, distance
		}
		behindStart, ok := r.atLeastZero(distance)
		if beforeEnd, too := r.atLeastZero(last); ok && too {
			return r.And(r.assumed(behindStart), r.assumed(beforeEnd)), distance
		}
	}
	return r.assumed(r.Ult(r.build(distance), count)), distance
}

// load takes a load back through the changes of an image. It stops at one that a choice of headers may keep it from.
func (r *rewriter) load(image, offset term.Term) term.Term {
	for {
		r.steps++
		n := r.Node(image)
		var start, count term.Term
		switch n.Op {
		case term.OpImage:
			return r.valued(r.Load(image, offset))
		case term.OpIte:
			return r.block(image, image, offset)
		case term.OpMove:
			image, offset = n.A, r.offset(r.Add(offset, n.B))
			continue
		case term.OpStore:
			start, count = n.B, r.Const(offsetWidth, uint64(r.Width(n.C)/8))
		default:
			start, count = r.Patched(n)
		}
		hit, distance := r.covers(start, count, offset)
		if hit == term.False {
			image = n.A
			continue
		} else if choice := r.oldestChoice(distance); choice != term.False && (hit != term.True || n.Op == term.OpStore) {
			return r.block(choice, image, offset)
		}
		var value term.Term
		if n.Op == term.OpPatch {
			value = r.load(n.C, offset)
		} else {
			value = r.pick(n.C, r.build(distance))
		}
		if hit == term.True {
			return value
		}
		return r.Ite(hit, value, r.load(n.A, offset))
	}
}

func (r *rewriter) block(choice, image, offset term.Term) term.Term {
	if !slices.Contains(r.blocked, choice) {
		r.blocked = append(r.blocked, choice)
	}
	return r.Load(image, offset)
}

// choiceIn is the condition of the oldest choice among the parts of a, or False.
func (k *knowledge) choiceIn(a affine) term.Term {
	_, first := k.Settled(k.Node(k.oldestChoice(a)).A)
	return first
}

func (k *knowledge) oldestChoice(a affine) (oldest term.Term) {
	for _, p := range a.parts {
		if n := k.Node(p.term); n.Op == term.OpIte && (oldest == term.False || n.A < k.Node(oldest).A) {
			oldest = p.term
		}
	}
	return oldest
}

// pick is the byte of value with that index, from the least significant.
func (r *rewriter) pick(value, index term.Term) term.Term {
	picked := r.Extract(value, 0, 8)
	for i := 1; i < r.Width(value)/8; i++ {
		picked = r.Ite(r.Is(index, uint64(i)), r.Extract(value, 8*i, 8), picked)
	}
	return picked
}

// wordSum is the sum of the image before its changes, with what each of them adds and takes away.
func (r *rewriter) wordSum(image, from, to term.Term) term.Term {
	if sum, ok := r.spelled(image, from, to); ok {
		return sum
	}
	var changes []term.Term
	for n := r.Node(image); n.Op != term.OpImage && n.Op != term.OpIte; n = r.Node(image) {
		r.steps++
		switch {
		case n.Op == term.OpStore:
			changes = append(changes, r.stored(n, from, to)...)
		case n.Op == term.OpPatch && r.isRange(r.Patched(n)):
			changes = append(changes, r.patched(n, from, to)...)
		case n.Op == term.OpMove && r.isSmall(from) && r.isSmall(to) && r.isSmall(n.B):
			from, to = r.offset(r.Add(from, n.B)), r.offset(r.Add(to, n.B))
		default:
			return r.total(r.WordSum(image, from, to), changes)
		}
		image = n.A
	}
	if r.Node(image).Op == term.OpIte {
		r.block(image, image, from)
	}
	return r.total(r.WordSum(image, from, to), changes)
}

// spelled adds up a short range byte by byte, if it may overlap a patch whose place varies, as the zeroes of a packet
// that has grown do. Taking those out and in again would cancel only once the packet's length is known.
func (r *rewriter) spelled(image, from, to term.Term) (sum term.Term, ok bool) {
	const short = 128
	size := r.reduced(r.affine(to).plus(r.affine(from), -1))
	if !r.plainlyWithin(size, 0, short) || !r.isSmall(from) || !r.meetsMovingPatch(image, from, to) {
		return term.False, false
	} else if choice := r.oldestChoice(size); choice != term.False {
		r.block(choice, image, from)
		return r.WordSum(image, from, to), true
	} else if len(size.parts) > 0 {
		return term.False, false
	}
	var words []term.Term
	for i := range int(size.k) {
		at := r.offset(r.Plus(from, i))
		words = append(words, r.aligned(r.Concat(r.load(image, at), r.Const(8, 0)), at, from, term.True))
	}
	return r.total(r.Const(16, 0), words), true
}

func (r *rewriter) meetsMovingPatch(image, from, to term.Term) bool {
	for n := r.Node(image); n.Op == term.OpStore || n.Op == term.OpPatch; n = r.Node(n.A) {
		if n.Op == term.OpStore {
			continue
		}
		start, count := r.Patched(n)
		if start = r.offset(start); r.Has(start, term.Length) && r.less(start, to) != term.False && r.less(from, r.offset(r.Add(start, count))) != term.False {
			return true
		}
	}
	return false
}

func (r *rewriter) isSmall(offset term.Term) bool {
	return r.plainlyWithin(r.affine(offset), 1-smallSum, smallSum-1)
}

// isRange reports whether count bytes at start cannot wrap around.
func (r *rewriter) isRange(start, count term.Term) bool {
	return r.isSmall(start) && r.within(r.unsigned(count), 0, smallSum)
}

func (r *rewriter) total(sum term.Term, changes []term.Term) term.Term {
	if len(changes) == 0 {
		return sum
	}
	sum = r.Resize(sum, 64)
	for _, change := range changes {
		sum = r.Add(sum, r.Resize(change, 64))
	}
	return r.Residue(sum)
}

// stored lists the words that a store adds to a sum. To take a word away is to add its complement.
func (r *rewriter) stored(n *term.Node, from, to term.Term) (words []term.Term) {
	zero := r.Const(8, 0)
	for i := range r.Width(n.C) / 8 {
		at := r.offset(r.Plus(n.B, i))
		if inside := r.And(r.Not(r.less(at, from)), r.less(at, to)); inside != term.False {
			after, before := r.Concat(r.Extract(n.C, 8*i, 8), zero), r.Concat(r.load(n.A, at), zero)
			words = append(words, r.aligned(after, at, from, inside), r.aligned(r.Not(before), at, from, inside))
		}
	}
	return words
}

// patched lists the words that a patch adds to a sum.
func (r *rewriter) patched(n *term.Node, from, to term.Term) []term.Term {
	start, count := r.Patched(n)
	start, end := r.offset(start), r.offset(r.Add(start, count))
	overlaps := r.less(start, to)
	if overlaps != term.False {
		overlaps = r.And(overlaps, r.less(from, end))
	}
	if overlaps == term.False {
		return nil
	}
	start, end = r.offset(r.Ite(r.less(start, from), from, start)), r.offset(r.Ite(r.less(to, end), to, end))
	after, before := r.wordSum(n.C, start, end), r.wordSum(n.A, start, end)
	return []term.Term{r.aligned(after, start, from, overlaps), r.aligned(r.Not(before), start, from, overlaps)}
}

// aligned is what a word at an offset adds to a sum that starts at from, or nothing unless inside is true.
func (r *rewriter) aligned(word, at, from, inside term.Term) term.Term {
	distance := r.affine(at).plus(r.affine(from), -1)
	if odd, known := r.parity(distance); !known {
		word = r.Ite(r.isOdd(distance), r.Swap(word), word)
	} else if odd == 1 {
		word = r.Swap(word)
	}
	return r.Ite(inside, word, r.Const(16, 0))
}

// blank takes a test for zeroes back through the changes that lie outside its range, or that write no zero.
func (r *rewriter) blank(image, from, to term.Term) term.Term {
	all := term.True
	for n := r.Node(image); n.Op == term.OpStore || n.Op == term.OpPatch; n = r.Node(image) {
		r.steps++
		start, count := n.B, r.Const(offsetWidth, uint64(r.Width(n.C)/8))
		if n.Op == term.OpPatch {
			start, count = r.Patched(n)
		}
		if !r.isRange(start, count) {
			break
		}
		end := r.Add(start, count)
		overlaps := r.less(from, end)
		if overlaps != term.False {
			overlaps = r.All(overlaps, r.less(start, to), r.less(from, to), r.less(start, end))
		}
		// Later changes that hide such a one write no zero either, or the loop would have ended.
		if source := r.Node(n.C); overlaps != term.False && (source.Op != term.OpImage || r.Admits(source.A, 0)) {
			break
		}
		all, image = r.And(all, r.Not(overlaps)), n.A
	}
	const maxSpelled = 64
	size := r.reduced(r.affine(to).plus(r.affine(from), -1))
	if len(size.parts) > 0 || size.k > maxSpelled || !r.isSmall(from) || !r.isSmall(to) {
		return r.And(all, r.Blank(image, from, to))
	}
	for i := range int(size.k) {
		all = r.And(all, r.Is(r.load(image, r.offset(r.Plus(from, i))), 0))
	}
	return all
}
