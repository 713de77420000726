package exec

import (
	"cmp"

	"yaksha/analyzer/internal/logic/term"
)

// Image is a packet as one term, for conditions that speak of any number of its bytes at once.
// Offsets have 32 bits, and count from the first byte of the packet that came off the wire, even in a chain.
type Image struct {
	Bytes      term.Term
	Written    term.Term // an image that is zero where no program has changed a byte
	Head, Tail term.Term
}

// Image is the packet of a frame.
func (m *Machine) Image(f Frame) Image {
	b, shift := m.b, m.shiftOf(m.packet)
	return Image{
		Bytes:   m.packetImage(bytesPart, f.Memory),
		Written: m.packetImage(writtenPart, f.Memory),
		Head:    b.Offset(b.Add(shift, b.Offset(f.Head))),
		Tail:    b.Offset(b.Add(shift, b.Offset(f.Tail))),
	}
}

// shiftOf is where m's offset 0 of a region lies in an Image.
func (m *Machine) shiftOf(r *region) term.Term {
	p := m.producer
	if p == nil || r.kind == metaRegion {
		return m.word(0)
	}
	return m.b.Add(p.shiftOf(p.packet), m.b.Offset(p.current.scalars[head]))
}

// imagePart says what an image has in each byte.
type imagePart uint8

const (
	bytesPart      imagePart = iota
	writtenPart              // 1 if a program has changed it, and unknown after a havoc
	storedPart               // 1 if the log has a change for it
	provenancePart           // of what was stored there
)

func (m *Machine) packetImage(part imagePart, log *Memory) term.Term {
	if m.images[part].done == nil {
		m.images[part] = imager{part, map[imageKey]term.Term{}}
	}
	return m.images[part].of(m, log, m.packet)
}

// imager turns the histories of the packet and its metadata into terms.
type imager struct {
	part imagePart
	done map[imageKey]term.Term
}

type imageKey struct {
	log *Memory
	at  *region
}

func (im imager) of(m *Machine, log *Memory, at *region) term.Term {
	image, ok := im.done[imageKey{log, at}]
	if !ok {
		image = im.build(m, log, at)
		im.done[imageKey{log, at}] = image
	}
	return image
}

func (im imager) build(m *Machine, log *Memory, at *region) term.Term {
	b := m.b
	switch p := m.producer; {
	case log == nil && p != nil && at.kind == metaRegion:
		return im.of(p, p.current.meta, p.meta)
	case log == nil && p != nil:
		return im.of(p, p.current.packet, p.packet)
	case log == nil && im.part != bytesPart:
		return b.Filled(0)
	case log == nil:
		return b.Image(at.row)
	case log.op == opJoin:
		return b.Ite(log.cond, im.of(m, log.prev, at), im.of(m, log.other, at))
	case log.op == opHavoc && im.part == storedPart:
		return b.Filled(1)
	case log.op == opHavoc:
		return im.row(m, m.rowIn(log.row, at.row), at)
	}
	prev, offset := im.of(m, log.prev, at), b.Add(m.shiftOf(at), log.offset)
	marks := im.part == writtenPart || im.part == storedPart
	switch {
	case log.op == opStore && marks:
		return b.Patch(prev, offset, m.word(b.Width(log.value.Term)/8), b.Filled(1))
	case log.op == opStore && im.part == provenancePart:
		return b.Store(prev, offset, cmp.Or(log.value.From, b.Const(b.Width(log.value.Term), 0)))
	case log.op == opStore:
		return b.Store(prev, offset, b.Scalar(log.value.Term))
	case marks:
		return b.Patch(prev, offset, log.count, b.Filled(1))
	case log.op == opCopy:
		distance := b.Offset(b.Sub(b.Add(m.shiftOf(log.sourceAt), log.from), offset))
		return b.Patch(prev, offset, log.count, b.Move(im.of(m, log.source, log.sourceAt), distance))
	case log.row == zeroes:
		return b.Patch(prev, offset, log.count, b.Filled(0))
	}
	return b.Patch(prev, offset, log.count, im.row(m, log.row, at))
}

// row is the image of a row that m reads at its own offsets.
func (im imager) row(m *Machine, row int32, at *region) term.Term {
	if im.part == provenancePart {
		return m.b.Repeated(cmp.Or(m.cellOf(row, m.word(0)).From, m.b.Const(8, 0)))
	}
	if shift := m.shiftOf(at); shift != m.word(0) {
		return m.b.Move(m.b.Image(row), m.b.Sub(m.word(0), shift))
	}
	return m.b.Image(row)
}
