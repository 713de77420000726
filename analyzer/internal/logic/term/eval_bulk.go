package term

import "slices"

// Ranges is Leaves that can give many bytes of an array at once. A sum of a long packet then takes no term for each.
type Ranges interface {
	Leaves
	// Fill sets bytes to the cells with no key from an offset on. It is false if they must be taken one by one.
	Fill(bytes []byte, array int32, from uint32) bool
}

// The first and the last edgeBytes of a range go through Leaf in any case. So Leaves that note what is read see the
// headers, and enough of the payload to mend a checksum with.
const edgeBytes = 128

func (e *Evaluator) bulk(n *Node) uint64 {
	switch n.Op {
	case OpResidue:
		return e.Eval(n.A) % Modulus
	case OpLoad, OpRecall:
		e.fillSome(e.loaded[:], n.A, uint32(e.Eval(n.B)))
		return uint64(e.loaded[0])
	case OpWordSum:
		var sum uint64
		from, count := e.rangeOf(n)
		for i, value := range e.Bytes(n.A, from, count) {
			sum += uint64(value) << (8 * (^i & 1))
		}
		return sum % Modulus
	case OpBlank:
		// Most ranges that are not blank show it at once.
		from, count := e.rangeOf(n)
		isBlank := func(count int) bool {
			return !slices.ContainsFunc(e.Bytes(n.A, from, count), func(v byte) bool { return v != 0 })
		}
		return uint64(Bool(isBlank(min(count, edgeBytes)) && isBlank(count)))
	default:
		return 0 // an image has no one value
	}
}

func (e *Evaluator) rangeOf(n *Node) (from uint32, count int) {
	first, end := int32(e.Eval(n.B)), int32(e.Eval(n.C))
	return uint32(first), max(int(end)-int(first), 0)
}

// Bytes is count bytes of an image, from an offset on.
func (e *Evaluator) Bytes(image Term, at uint32, count int) []byte {
	bytes := make([]byte, count)
	for done := 0; done < count; {
		done += e.fillSome(bytes[done:], image, at+uint32(done))
	}
	return bytes
}

// fillSome sets the first bytes of a list, as far as they come from one place in an image's history, and counts them.
func (e *Evaluator) fillSome(bytes []byte, image Term, at uint32) int {
	// inside says whether at lies in a range, and cuts the list short where that changes.
	inside := func(start, count uint32) bool {
		same := start - at
		if at-start < count {
			same += count
		}
		if same > 0 && uint64(same) < uint64(len(bytes)) {
			bytes = bytes[:same]
		}
		return at-start < count
	}
	for {
		switch n := e.b.Node(image); n.Op {
		case OpIte:
			image = n.C
			if e.Holds(n.A) {
				image = n.B
			}
		case OpStore:
			if start := uint32(e.Eval(n.B)); inside(start, uint32(e.b.Width(n.C)/8)) {
				bytes[0] = byte(e.Eval(n.C) >> (8 * (at - start)))
				return 1
			}
			image = n.A
		case OpPatch:
			image = n.A
			if inside(uint32(e.Eval(n.B)>>32), uint32(e.Eval(n.B))) {
				image = n.C
			}
		case OpMove:
			image, at = n.A, at+uint32(e.Eval(n.B))
		default:
			e.fillPlain(bytes, image, at)
			return len(bytes)
		}
	}
}

// fillPlain sets all the bytes from an image with no history.
func (e *Evaluator) fillPlain(bytes []byte, image Term, at uint32) {
	ranges, isLong := e.leaves.(Ranges)
	cell := e.b.Node(e.b.Node(image).A)
	isLong = isLong && len(bytes) > 2*edgeBytes && cell.Op == OpSelect && len(e.b.rows[cell.K].Key) == 0
	for i := 0; i < len(bytes); i++ {
		if i == edgeBytes && isLong && ranges.Fill(bytes[i:len(bytes)-edgeBytes], e.b.rows[cell.K].Array, at+edgeBytes) {
			i = len(bytes) - edgeBytes
		}
		bytes[i] = byte(e.Eval(e.b.Load(image, e.b.Const(32, uint64(at)+uint64(i)))))
	}
}
