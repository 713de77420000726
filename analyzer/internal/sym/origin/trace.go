// Package origin follows bits back from where they are used to the loads that they came from.
//
// Beside each value, package exec builds a provenance term: the same computation, with a marker variable in place of
// each load. This package runs a demanded-bits analysis over those terms, as a compiler does to find dead bits.
// A demand is a mask with the runs on which it applies. It passes from an operator to the operand bits that can affect it:
//
//	x = load16(tcp + 12)
//	if x & 0x0200 != 0    // demands bit 9 of x's marker, so tcp.flags.syn is read and the rest of x is not
//
// Terms are numbered in the order in which they were built, so taking the newest first visits each term once, after all
// its users. At a marker the demand goes on to the run's own stores that the load may have seen.
//
// Invariant: a bit that can affect a use is among its Sources. Masks and conditions may be too wide, never too narrow.
// Copy errs the other way: it says that a bit is a plain copy only where it is.
package origin

import (
	"cmp"
	"container/heap"
	"math"
	"math/bits"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// maxDemands is how many demands on one term are kept apart. Any more are joined with the last.
const maxDemands = 6

// Demand is some bits of a value, on the runs on which Cond is true.
type Demand struct {
	Mask uint64
	Cond term.Term
}

// Source is the bits of a load that something is made from.
type Source struct {
	Load    *exec.Event
	Demands []Demand
	// Via is set for bits that went through a Gap, such as a loop's summary. They may or may not come out of it.
	Via *exec.Gap
}

// Tracer collects demands on provenance terms, and then finds their sources.
type Tracer struct {
	b       *term.Builder
	pass    *exec.Pass
	pending map[term.Term][]Demand
	queue   newestFirst
	unfolds int // how many more stores of a long history it may look behind; negative once it has left one out
}

// NewTracer makes a Tracer for the markers of a pass.
func NewTracer(b *term.Builder, pass *exec.Pass) *Tracer {
	return &Tracer{b: b, pass: pass, pending: map[term.Term][]Demand{}}
}

// Want asks for the sources of some bits of a provenance term, which may be zero.
func (t *Tracer) Want(from term.Term, mask uint64, cond term.Term) {
	n := t.b.Node(from)
	mask &= term.Mask(int(n.Width)) &^ (n.Zeros | n.Ones)
	if mask == 0 || cond == term.False || n.Flags&term.Origin == 0 {
		return
	}
	list, waiting := t.pending[from]
	if !waiting {
		heap.Push(&t.queue, t.queued(from))
	}
	t.pending[from] = t.merge(list, Demand{mask, cond})
}

func (t *Tracer) merge(list []Demand, d Demand) []Demand {
	for i := range list {
		if list[i].Mask == d.Mask || list[i].Cond == d.Cond || i == maxDemands-1 {
			list[i] = Demand{list[i].Mask | d.Mask, t.b.Or(list[i].Cond, d.Cond)}
			return list
		}
	}
	return append(list, d)
}

// Sources answers what has been asked, and leaves the Tracer empty. A load may be listed several times.
func (t *Tracer) Sources() []Source {
	sources, _ := t.SourcesWithin(math.MaxInt)
	return sources
}

// SourcesWithin is Sources that looks behind only so many stores of a long history of the packet. It returns how many
// are left, which is negative if it has left out what a load may have seen of the run's own stores.
func (t *Tracer) SourcesWithin(unfolds int) (sources []Source, left int) {
	t.unfolds = unfolds
	sources = t.drain(nil, nil)
	followed := map[*exec.Event]bool{}
	for i := 0; i < len(sources); {
		var via *exec.Gap
		for ; i < len(sources); i++ {
			if lost := sources[i].Load; lost.Kind == exec.Lost && !followed[lost] {
				followed[lost], via = true, cmp.Or(via, lost.Loop)
				t.Want(lost.Through, all, term.True)
			}
		}
		sources = t.drain(sources, via)
	}
	return sources, t.unfolds
}

// drain follows the pending demands back to the markers, and adds those to sources.
// It stops at a Lost event, whose inputs may include the event itself.
func (t *Tracer) drain(sources []Source, via *exec.Gap) []Source {
	index := map[*exec.Event]int{}
	for len(t.queue) > 0 {
		from := heap.Pop(&t.queue).(queued).term
		demands, n := t.pending[from], *t.b.Node(from)
		delete(t.pending, from)
		if n.Op != term.OpVar {
			for _, d := range demands {
				t.operands(&n, d)
			}
			continue
		}
		load := t.pass.Variables[t.b.Var(from).Tag].Load
		i, seen := index[load]
		if !seen {
			i, index[load], sources = len(sources), len(sources), append(sources, Source{Load: load, Via: via})
		}
		for _, d := range demands {
			sources[i].Demands = t.merge(sources[i].Demands, d)
			switch {
			case load.Kind == exec.Lost:
			case load.Field != nil && load.Shift >= 0:
				t.Want(load.Through, d.Mask<<load.Shift, d.Cond)
			case t.b.Width(load.Through) == int(n.Width):
				t.Want(load.Through, d.Mask, d.Cond)
			default:
				t.Want(load.Through, all, d.Cond)
			}
		}
	}
	return sources
}

const all = ^uint64(0)

// operands passes a demand on to the bits that can affect it.
func (t *Tracer) operands(n *term.Node, d Demand) {
	x, y := *t.b.Node(n.A), *t.b.Node(n.B)
	first, second := all, all
	switch n.Op {
	case term.OpIte:
		t.Want(n.A, 1, d.Cond)
		yes, no := d.Cond, d.Cond
		if x.Flags&term.Origin == 0 {
			yes, no = t.both(n.B, d.Cond, n.A), t.both(n.C, d.Cond, t.b.Not(n.A))
		}
		t.Want(n.B, d.Mask, yes)
		t.Want(n.C, d.Mask, no)
		return
	case term.OpRecall:
		if t.unfolds--; t.unfolds >= 0 {
			t.Want(t.b.Unfold(n), d.Mask, d.Cond)
		}
		return
	case term.OpExtract:
		first = d.Mask << n.K
	case term.OpConcat:
		first, second = d.Mask>>y.Width, d.Mask
	case term.OpSignExt:
		first = d.Mask
		if d.Mask>>x.Width != 0 {
			first |= 1 << (x.Width - 1)
		}
	case term.OpNot, term.OpXor:
		first, second = d.Mask, d.Mask
	case term.OpAnd:
		first, second = d.Mask&^y.Zeros, d.Mask&^x.Zeros
	case term.OpOr:
		first, second = d.Mask&^y.Ones, d.Mask&^x.Ones
	case term.OpAdd:
		// No carry comes from below the other operand's lowest bit.
		below := term.Mask(bits.Len64(d.Mask))
		first, second = d.Mask|below&(all<<bits.TrailingZeros64(^y.Zeros)), d.Mask|below&(all<<bits.TrailingZeros64(^x.Zeros))
	case term.OpSub, term.OpMul:
		first = term.Mask(bits.Len64(d.Mask))
		second = first
	case term.OpUlt, term.OpSlt:
		// Below a constant's lowest set bit, nothing decides a comparison with it.
		if y.Op == term.OpConst {
			first = all << bits.TrailingZeros64(y.K|1<<(y.Width-1))
		}
	default:
	}
	t.Want(n.A, first, d.Cond)
	t.Want(n.B, second, d.Cond)
}

// both is x and y. It spares building that term for a side that has no markers, and so takes no demand.
func (t *Tracer) both(side, x, y term.Term) term.Term {
	if !t.b.Has(side, term.Origin) {
		return term.False
	}
	return t.b.And(x, y)
}

// queued is a term with demands. A Recall is as old as its image, though unfolding may have made it just now.
type queued struct{ age, term term.Term }

func (t *Tracer) queued(from term.Term) queued {
	if n := t.b.Node(from); n.Op == term.OpRecall {
		return queued{n.A, from}
	}
	return queued{from, from}
}

type newestFirst []queued

func (q newestFirst) Len() int           { return len(q) }
func (q newestFirst) Less(i, j int) bool { return q[i].age > q[j].age }
func (q newestFirst) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *newestFirst) Push(t any)        { *q = append(*q, t.(queued)) }

func (q *newestFirst) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
