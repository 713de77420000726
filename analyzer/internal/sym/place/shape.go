package place

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// runs is those runs of a path on which cond is true. All their packets are in shape.
type runs struct {
	cond  term.Term
	shape mdd.Node
}

func (p *program) both(x, y runs) runs {
	shape := p.shapes.Limit(p.shapes.And(x.shape, y.shape))
	if shape == mdd.False {
		return runs{}
	}
	return runs{p.b.And(x.cond, y.cond), shape}
}

func (p *program) union(x, y runs) runs {
	return runs{p.b.Or(x.cond, y.cond), p.shapes.Limit(p.shapes.Or(x.shape, y.shape))}
}

// where is the runs on which cond is true as well.
func (p *program) where(r runs, cond term.Term) runs { return p.both(r, runs{cond, p.shapes.Of(cond)}) }

func (p *program) restrict(shape mdd.Node, cond term.Term) mdd.Node {
	return p.shapes.Limit(p.shapes.And(shape, p.shapes.Of(cond)))
}

func (r runs) none() bool { return r.cond == term.False }

// declareVariables picks what shapes are made of: the packet bytes that the ways to the accesses test, and the conditions
// that choose between offsets.
func (p *program) declareVariables(arrival *layout) {
	b := p.b
	const inTest, inOffset = 1, 2
	var protocol term.Term // sk_buff.protocol, where the packet does not tell it
	if frame := p.machine.Arriving(); frame.EtherType != term.False {
		protocol = b.Swap(frame.EtherType)
	}
	ethType := arrival.view.selector(p.eth, p.word(0))
	seen := make([]uint8, b.Len())
	var variables []term.Term
	var scan func(t term.Term, role uint8)
	scan = func(t term.Term, role uint8) {
		if t <= term.True || seen[t] >= role {
			return
		}
		seen[t] = role
		reload, lifted := p.shapes.Unlift(t)
		switch n := b.Node(t); {
		case lifted:
			variables = append(variables, reload.Choice)
		case p.isPacketCell(t), t == protocol:
			variables = append(variables, t)
		case n.Op == term.OpIte && role == inOffset:
			scan(n.A, inTest)
			variables = append(variables, p.flagsOf(n.A)...)
			scan(n.B, role)
			scan(n.C, role)
		case n.Op > term.OpMix && n.Op <= term.OpIte:
			scan(n.A, role)
			scan(n.B, role)
			scan(n.C, role)
		}
	}
	for _, h := range arrival.firsts {
		scan(h.Cond, inTest)
		if h.Protocol == p.eth {
			scan(ethType, inTest)
		}
	}
	for _, e := range p.machine.Events {
		if isAccess(e) || e.Kind == exec.Check {
			scan(e.Path.All, inTest)
			scan(e.Frame.Head, inOffset)
			scan(e.Offset, inOffset)
		}
	}
	slices.Sort(variables)
	scanned := p.scannedBytes(variables)
	for _, t := range p.inOrder(variables) {
		if !scanned[t] {
			p.shapes.Declare(t)
		}
	}
}

// inOrder puts variables, which come as the pass made them, in the order in which shapes test them.
//
// A test of a variable copies all the nodes above it, and a walk mostly tests the header that it has got to. So with one
// parser, the bytes behind the last pointer go on top. With several, that would tear apart what belongs together.
func (p *program) inOrder(variables []term.Term) []term.Term {
	const oneParser = 64
	if variables = slices.Compact(variables); len(variables) > oneParser {
		return variables
	}
	groups, groupOf := [][]term.Term{nil}, map[term.Term]int{p.word(0): 0}
	for _, t := range variables {
		group := len(groups) - 1
		if cell := cmp.Or(p.cellOf[t], t); p.isPacketCell(cell) {
			base, _ := p.b.Split(p.b.Node(cell).A)
			if _, known := groupOf[base]; !known {
				groupOf[base], groups = len(groups), append(groups, nil)
			}
			group = groupOf[base]
		}
		groups[group] = append(groups[group], t)
	}
	slices.Reverse(groups)
	return slices.Concat(groups...)
}

// shapeAt is the shape of the packets that get to an access. Each condition on the way is cut down to the variables that
// bear on the access before it meets the others, so what else the program has tested cannot crowd them out.
func (p *program) shapeAt(e *exec.Event) mdd.Node {
	return p.shapeOfPath(pathView{e.Path, p.relevantTo(e.Offset, e.Frame.Head)})
}

// The tests of a path are cheapest to intersect all at once, but that shares nothing between accesses. So it is done only
// up to a depth that is a multiple of stretch, whose shape serves all below.
const stretch = 16

func (p *program) shapeOfPath(view pathView) mdd.Node {
	shape, ok := p.pathShapes[view]
	if ok {
		return shape
	}
	var parts []mdd.Node
	for path := view.path; path != nil; path = path.Parent {
		if path != view.path && path.Depth%stretch == 0 {
			parts = append(parts, p.shapeOfPath(pathView{path, view.variables}))
			break
		}
		parts = append(parts, p.shapes.Keep(p.shapes.Of(path.Cond), view.variables))
	}
	shape = p.shapes.All(parts)
	p.pathShapes[view] = shape
	return shape
}

// pathView is what a path says of some variables.
type pathView struct {
	path      *guard.Path
	variables *mdd.Variables
}

// relevantTo picks the variables that can bear on the name of an offset: those that it and the packet's start are made from,
// and the bytes of the headers on the way. A program that parses a packet ten times has a tenth as many.
func (p *program) relevantTo(offset, head term.Term) *mdd.Variables {
	b := p.b
	base, _ := b.Split(offset)
	if _, fixed := b.Value(head); fixed {
		head = term.False
	}
	key := [2]term.Term{base, head}
	if p.relevant[key] != nil {
		return p.relevant[key]
	}
	parts, bases := map[term.Term]bool{}, map[term.Term]bool{p.word(0): true, base: true}
	var scan func(t term.Term)
	scan = func(t term.Term) {
		if t <= term.True || parts[t] || !p.shapes.Mentions(t) && b.Width(t) == 1 {
			return
		}
		parts[t] = true
		if reload, ok := p.shapes.Unlift(t); ok {
			scan(reload.Cell)
		} else if n := b.Node(t); p.isPacketCell(t) {
			at, _ := b.Split(n.A)
			bases[at] = true
			scan(at)
		} else if n.Op > term.OpMix && n.Op <= term.OpIte {
			scan(n.A)
			scan(n.B)
			scan(n.C)
		}
	}
	scan(base)
	scan(head)
	p.relevant[key] = p.shapes.Select(func(t term.Term) bool {
		if b.Width(t) == 1 {
			return parts[t]
		} else if t = cmp.Or(p.cellOf[t], t); !p.isPacketCell(t) {
			return true
		}
		at, _ := b.Split(b.Node(t).A)
		return bases[at]
	})
	return p.relevant[key]
}

// scannedBytes picks the cells that a program tests in a long row, as in a search for a string. They select no header.
func (p *program) scannedBytes(tested []term.Term) map[term.Term]bool {
	const longRow, ordinaryHeaders = 64, 54
	type cell struct {
		base, term term.Term
		at         int
	}
	var cells []cell
	for _, t := range slices.Compact(slices.Clone(tested)) {
		if p.isPacketCell(t) {
			base, k := p.b.Split(p.b.Node(t).A)
			cells = append(cells, cell{base, t, int(int32(k))})
		}
	}
	slices.SortFunc(cells, func(x, y cell) int { return cmp.Or(cmp.Compare(x.base, y.base), x.at-y.at) })
	scanned := map[term.Term]bool{}
	for first, end := 0, 1; first < len(cells); end++ {
		if end < len(cells) && cells[end].base == cells[first].base && cells[end].at-cells[end-1].at <= 8 {
			continue
		}
		for _, c := range cells[first:end] {
			if end-first >= longRow && (c.base != p.word(0) || c.at >= ordinaryHeaders) {
				scanned[c.term] = true
			}
		}
		first = end
	}
	return scanned
}

// flagsOf picks the truth values that decide a condition, together with packet bytes: the few other tests that it makes,
// such as bounds checks, or else the condition itself.
func (p *program) flagsOf(cond term.Term) (flags []term.Term) {
	const maxVisits, maxFlags = 200, 8
	seen := map[term.Term]bool{}
	var collect func(t term.Term)
	collect = func(t term.Term) {
		n := p.b.Node(t)
		if t <= term.True || seen[t] || len(seen) > maxVisits {
			return
		}
		if _, lifted := p.shapes.Unlift(t); lifted {
			return
		}
		seen[t] = true
		switch n.Op {
		case term.OpNot, term.OpAnd, term.OpOr, term.OpXor, term.OpIte:
			collect(n.A)
			collect(n.B)
			collect(n.C)
		default:
			if _, constant := p.b.Value(n.B); !constant || !p.fromPacket(t) || p.b.Has(n.A, term.Length) {
				flags = append(flags, t)
			}
		}
	}
	collect(cond)
	if len(seen) > maxVisits || len(flags) > maxFlags {
		return []term.Term{cond}
	}
	return flags
}

// isPacketCell reports whether a term is a byte of a packet as it came off the wire.
func (p *program) isPacketCell(t term.Term) bool {
	n := p.b.Node(t)
	return n.Op == term.OpSelect && p.b.Row(int32(n.K)).Array == p.machine.PacketArray
}
