package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// layout is a packet in which accesses are named: the one that arrived, or one that is being built.
type layout struct {
	*program
	view   *View
	head   term.Term // where it starts, from the first byte of the arriving packet
	firsts []Header  // that it can start with
	built  bool
	// cost is the steps that it takes to look into a header. In a packet that is being built, each byte is sought among the
	// stores so far, so a long history leaves room for the headers that the program means, but not for guesses.
	cost    int
	located map[location][]spot
	covered map[coverage]covering
	sweeps  []*sweep
}

func (p *program) newLayout(frame exec.Frame, head term.Term, fetch func(term.Term) term.Term) *layout {
	l := &layout{
		program: p, view: NewView(p.b, fetch), head: head, built: head != p.word(0),
		located: map[location][]spot{}, covered: map[coverage]covering{},
	}
	l.firsts = FirstHeaders(p.table, l.view, frame)
	for i := range l.firsts {
		h := &l.firsts[i]
		h.Protocol = p.standIn(h.Protocol)
		// Without a link header, sk_buff.protocol selects as eth.type would.
		if k := slices.IndexFunc(p.eth.Links, func(link table.Link) bool { return link.To == h.Protocol }); k >= 0 && frame.EtherType != term.False {
			h.Ways = []Way{{Selector: p.eth.Links[k].Selector, Cond: term.True}}
		}
	}
	return l
}

// maxSteps is the allowance of one walk, in headers and values of choices. What it has not placed by then may be anywhere.
const maxSteps = 4000

// walker places one offset, for the packets of one shape.
//
// Many paths have the same shape, so a first walk has no path, and its result serves them all. It marks the spots at which
// it would have liked to know more. Only if an access ends at one of those does it get a walk of its own.
type walker struct {
	*layout
	path   *guard.Path // or nil
	shape  mdd.Node
	steps  int
	frugal bool // see isFrugal
	blind  bool // it takes both sides of every choice
}

func (l *layout) newWalker(path *guard.Path, shape mdd.Node) *walker {
	return &walker{layout: l, path: path, shape: shape, steps: maxSteps}
}

// coverage is all that a walk's result depends on.
type coverage struct {
	path   *guard.Path
	offset term.Term
	size   int
	kind   exec.Kind
	frugal bool
	bulk   bool // it takes no notice of headers, so the packet's own lengths say what it touches
	runs
}

// place cuts an access into pieces.
func (l *layout) place(a access) []Piece {
	if _, last := l.guards.Span(a.Path, a.offset); last+int64(a.size) <= 0 {
		return nil
	}
	// A helper that cuts bytes out counts from a header's start, whatever the program knows of its length.
	bulk := a.size > maxDeliberate && a.kind != exec.Check || a.kind == exec.Write && a.Value.Term == 0 && !l.built
	key := coverage{nil, a.offset, a.size, a.kind, l.isFrugal(a), bulk, a.runs}
	if !l.built {
		if c := l.cover(key); !c.needsPath {
			return l.markUnchecked(c, a.Path)
		}
	}
	key.path = a.Path
	return l.markUnchecked(l.cover(key), a.Path)
}

// After this many stores, the solver takes about a tenth of a second to decide one name.
const maxStoresBeforeGuess = 128

// isFrugal reports whether an access is to count as unplaced where it would have hundreds of names that are only guesses.
// They are not worth deciding if it is unplaced on other runs anyway, or comes after many stores.
func (l *layout) isFrugal(a access) bool {
	return l.link.value != term.False || l.storesBefore(a.Event) > maxStoresBeforeGuess
}

func (l *layout) cover(key coverage) covering {
	c, ok := l.covered[key]
	if !ok {
		w := l.newWalker(key.path, key.shape)
		w.frugal = key.frugal
		spots := w.locate(nil, l.b.Linear(key.offset), key.runs)
		w.frugal = w.frugal || anyHas(spots, unplaced)
		c = w.cut(spots, key)
		l.covered[key] = c
	}
	return c
}

// decide returns True or False if the walker's path plainly gives cond that value, and cond otherwise.
func (w *walker) decide(cond term.Term) term.Term {
	if w.path == nil {
		return cond
	}
	return w.guards.Decide(w.path, cond)
}

// span bounds an offset.
func (w *walker) span(offset term.Term) (lo, hi int) {
	path := w.path
	if path == nil {
		path = w.guards.Root
	}
	least, most := w.guards.Span(path, offset)
	return int(min(max(least, -endless), endless)), int(min(max(most, -endless), endless))
}

// fromStart adds to spots the headers that the layout can start with on some runs, for an offset that is pos bytes in.
func (l *layout) fromStart(spots []spot, pos int, in runs) []spot {
	headless := in
	for _, h := range l.firsts {
		headless = l.where(headless, l.b.Not(h.Cond))
	}
	guesses := int(term.Bool(!headless.none()))
	for _, h := range l.firsts {
		spots = l.add(spots, spot{Header: h, pos: pos, guesses: guesses}.on(l.where(in, h.Cond)))
	}
	return l.add(spots, spot{Header: Header{Start: l.word(0)}, pos: pos, traits: stray, guesses: guesses}.on(headless))
}
