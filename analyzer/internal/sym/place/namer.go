package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// Program is the result of one pass.
type Program struct {
	B         *term.Builder
	Guards    *guard.Tree
	Table     *table.Table
	Machine   *exec.Machine
	Outcome   *exec.Outcome
	Forwarded term.Term // the runs whose packet leaves
	// Possible is false only if no run makes goal true.
	Possible func(goal term.Term) bool
}

// Namer names the packet accesses of a Program. It is not safe for concurrent use.
//
// While the packet starts where it did, an access is named in the packet as it arrived.
// Once its start has moved, it is named in the packet that the program is building.
type Namer struct {
	*program
	arrival  *layout
	building map[construction]*layout
	pieces   map[*exec.Event][]Piece
	quoted   map[*table.Protocol]*table.Protocol // see NewQuotedNamer
	moves
}

// program is what all the layouts of a Program share.
type program struct {
	b       *term.Builder
	guards  *guard.Tree
	machine *exec.Machine
	table   *table.Table
	standIn func(*table.Protocol) *table.Protocol // for a protocol that packets start with
	eth     *table.Protocol
	network int // where the network header arrives, if the packet has no tags
	shapes  *mdd.Projection
	link    linkLength
	anchors map[term.Term]*anchor
	loads
	stores     *stores // nil until it is needed
	relevant   map[[2]term.Term]*mdd.Variables
	pathShapes map[pathView]mdd.Node
	heights    term.Sparse[int32]
	packetOnly map[term.Term]bool
	cursors    map[term.Term]cursor
	tests      pathTests
	possible   func(goal term.Term) bool
	answers    map[term.Term]bool
}

// NewNamer makes a Namer that has named nothing yet.
func NewNamer(p Program) *Namer {
	return newNamer(p, func(first *table.Protocol) *table.Protocol { return first })
}

func newNamer(p Program, standIn func(*table.Protocol) *table.Protocol) *Namer {
	b, m := p.B, p.Machine
	n := &Namer{
		program: &program{
			b: b, guards: p.Guards, machine: m, table: p.Table, standIn: standIn, eth: standIn(p.Table.Protocols[0]), tests: pathTests{b: b},
			possible: p.Possible, answers: map[term.Term]bool{}, packetOnly: map[term.Term]bool{}, cursors: map[term.Term]cursor{},
			pathShapes: map[pathView]mdd.Node{},
		},
		building: map[construction]*layout{}, pieces: map[*exec.Event][]Piece{},
	}
	if !p.Table.NoLink {
		n.network = n.eth.Size
	}
	n.link = findLinkLength(b, m, n.network)
	arriving := m.Arriving()
	n.arrival = n.newLayout(arriving, n.word(0), func(offset term.Term) term.Term { return m.Byte(arriving, offset) })
	n.shapes, n.relevant = mdd.NewProjection(b), map[[2]term.Term]*mdd.Variables{}
	n.findLoads()
	n.declareVariables(n.arrival)
	n.findAnchors()
	n.findMoves(p.Outcome, p.Forwarded)
	return n
}

func (p *program) word(n int) term.Term { return p.b.Const(32, uint64(n)) }

func isAccess(e *exec.Event) bool {
	return (e.Kind == exec.Read || e.Kind == exec.Write) && e.Field == nil
}

// Pieces names a Read or a Write of the packet. Of a Check, it names the bytes that the check covers.
func (n *Namer) Pieces(e *exec.Event) []Piece {
	pieces, ok := n.pieces[e]
	if ok {
		return pieces
	}
	b, head := n.b, n.b.Offset(e.Frame.Head)
	placeable := n.link.given(b, e.Offset)
	if n.isHopeless(e, placeable) {
		n.pieces[e] = []Piece{anywhere(term.True)}
		return n.pieces[e]
	}
	a := access{Event: e, kind: e.Kind, offset: b.Offset(b.Sub(e.Offset, head)), size: e.Size, runs: runs{placeable, n.shapeAt(e)}}
	if e.Kind == exec.Check {
		a.offset, a.size = n.checkedBytes(a.offset)
	}
	for _, start := range n.heads(e.Path, head, a.runs) {
		a.runs = start.runs
		switch {
		case start.value == n.word(0):
			pieces = append(pieces, n.unmoved(a)...)
		case n.link.value != term.False:
			pieces = append(pieces, anywhere(a.cond))
		default:
			pieces = append(pieces, n.moved(a, start.value)...)
		}
	}
	if placeable != term.True {
		pieces = append(pieces, anywhere(b.Not(placeable)))
	}
	if n.quoted != nil {
		pieces = n.inQuote(pieces)
	}
	n.pieces[e] = pieces
	return pieces
}

// isHopeless reports whether an access is sure to count as unplaced on many of its runs, so that names on the others
// would cost most and add least.
func (n *Namer) isHopeless(e *exec.Event, placeable term.Term) bool {
	b, head := n.b, n.b.Offset(e.Frame.Head)
	late := n.storesBefore(e) > maxStoresBeforeGuess
	if e.Loop != nil {
		// Whatever happens in a summary is unknown on all its runs.
		return placeable != term.True || late && slices.ContainsFunc(b.Linear(b.Offset(b.Sub(e.Offset, head))).Atoms, n.isChoice)
	}
	// Until the global is set, no claim about a field can hold, and nothing is named once the start has moved.
	start, fixed := b.Value(head)
	return n.link.value != term.False && (fixed && start != 0 || !fixed && late)
}

// access is some bytes that an event touches, on some of its runs. The offset counts from the start of a layout.
type access struct {
	*exec.Event
	kind   exec.Kind // the Event's, unless it is a probe
	offset term.Term
	size   int
	runs
}

// checkedBytes is the bytes that a comparison of offset with the packet's end covers, as far as they can be told.
func (n *Namer) checkedBytes(offset term.Term) (from term.Term, size int) {
	if k, ok := n.b.Value(offset); ok {
		return n.word(0), min(max(int(int32(k)), 0), 2*maxDeliberate)
	}
	return n.b.Plus(offset, -1), 1
}

// heads lists the places where the packet may start. Too many count as one that is computed.
func (n *Namer) heads(path *guard.Path, head term.Term, in runs) []leaf {
	const maxHeads = 12
	head, _ = n.b.Choices(head)
	w := n.arrival.newWalker(path, in.shape)
	if leaves, ok := w.leaves(head, in, maxHeads, nil); ok {
		return leaves
	}
	return []leaf{{head, in}}
}

// ask says whether some run may make all the terms true.
func (p *program) ask(terms ...term.Term) bool {
	goal := p.b.All(terms...)
	answer, asked := p.answers[goal]
	if !asked {
		answer = goal != term.False && p.possible(goal)
		p.answers[goal] = answer
	}
	return answer
}
