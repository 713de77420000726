package sat

import (
	"context"
	"math/bits"
)

// Result is the outcome of Solve.
type Result uint8

// The results.
const (
	Sat Result = iota
	Unsat
	Exhausted
	Cancelled
)

func (r Result) String() string { return [...]string{"sat", "unsat", "exhausted", "cancelled"}[r] }

const (
	ticksPerConflict = 4096 // the propagation work that costs as much budget as a conflict
	restartUnit      = 64   // conflicts
	// A search propagates through the roots' whole cone after about one conflict for each gatesPerConflict, which is when
	// to activate them all costs no more than it has spent. These bound that number of conflicts.
	leastLazyConflicts, mostLazyConflicts, gatesPerConflict = 16, 64, 1000
)

// truth is the value of a literal.
type truth int8

const (
	no    truth = -1
	unset truth = 0
	yes   truth = 1
)

// variable is what the search knows of a node.
type variable struct {
	reason   reason
	level    int32
	fanout   uint32 // first edge to an active gate that reads the node, or 0
	watches  uint32 // index into Solver.watches, or 0
	heapAt   int32  // from 1; 0 if not in the heap
	activity float32
	active   bool // the gate takes part in propagation
	inCone   bool
	need     need
	mark     mark
}

// level is where a decision level starts.
type level struct{ trail, log int }

// Solver holds a circuit, and what it has learned about it. It is not safe for concurrent use.
type Solver struct {
	// Build makes the signal that a deferred one stands for. It may add gates, and nothing else.
	Build func(deferred Lit) Lit
	// Theory must be set if the circuit has an Atom.
	Theory Theory

	circuit
	atoms
	vars   []variable
	values []truth // by literal

	trail    []Lit
	head     int // trail[:head] has been propagated
	levels   []level
	conflict []Lit // the literals, all false, of the clause that the last conflict broke

	edges  []edge
	active []uint32

	log       []needChange
	recheck   []uint32 // needed gates that may have become justified
	heap      []uint32 // operands of unjustified gates, by activity
	increment float32

	database
	analysis

	contradicted bool // a conflict needed no decision, which no circuit should give
	ticks        int  // propagation work not yet taken off a budget
	coneActive   bool // the roots' whole cone is active
}

// New makes a Solver with an empty circuit.
func New() *Solver {
	return &Solver{
		circuit:   circuit{gates: []gate{{}}, phase: []bool{false}},
		vars:      make([]variable, 1),
		values:    []truth{False: no, True: yes},
		edges:     make([]edge, 1),
		increment: 1,
		database:  database{watches: make([][2][]watch, 1), limit: firstLimit},
	}
}

// Renewed is a Solver like New's, in the memory of s, which must not be used again.
func (s *Solver) Renewed() *Solver {
	n := New()
	clear(s.slots)
	n.gates, n.phase, n.slots = append(s.gates[:0], n.gates...), append(s.phase[:0], n.phase...), s.slots
	n.vars, n.values, n.edges = append(s.vars[:0], n.vars...), append(s.values[:0], n.values...), append(s.edges[:0], n.edges...)
	n.trail, n.active, n.log, n.heap = s.trail[:0], s.active[:0], s.log[:0], s.heap[:0]
	return n
}

// Value is the value of l in the model of the last Solve, which must have been Sat.
// The assigned inputs force the roots and every assigned gate, whatever the other inputs are.
func (s *Solver) Value(l Lit) (value, assigned bool) {
	n := l.node()
	if int(n) >= len(s.vars) || (!s.gates[n].isInput() || s.gates[n].isDeferred()) && s.vars[n].need == unneeded {
		return false, false
	}
	return s.values[l] == yes, s.values[l] != unset
}

// Needed yields the inputs that force the roots of the last Solve, which must have been Sat, as the literals that are true.
func (s *Solver) Needed(yield func(Lit) bool) {
	for _, c := range s.log {
		l := positive(c.node)
		if s.values[l] == no {
			l = l.Not()
		}
		if s.gates[c.node].isInput() && !yield(l) {
			return
		}
	}
}

// Solve decides whether all roots can be true. It takes the work that it does off budget, counted in conflicts.
// The same calls give the same results and costs.
func (s *Solver) Solve(ctx context.Context, roots []Lit, budget *int) Result {
	return s.SolveWishing(ctx, roots, nil, budget)
}

// SolveWishing is Solve for a model that also makes each wish true, unless the roots and the wishes before it rule that
// out. With the bits of a number from the top down, each wished false, it finds the least value in one search.
func (s *Solver) SolveWishing(ctx context.Context, roots, wishes []Lit, budget *int) Result {
	if ctx.Err() != nil {
		return Cancelled
	}
	s.reset()
	conflicts, restarts, restartAt := 0, 0, min(max(len(s.gates)/gatesPerConflict, leastLazyConflicts), mostLazyConflicts)
	for refused := false; !s.contradicted; {
		consistent := !refused && s.propagate() && s.theoryAgrees(false)
		refused = false
		cost := s.ticks / ticksPerConflict
		s.ticks %= ticksPerConflict
		if !consistent {
			s.learn()
			conflicts++
			cost++
		}
		if cost > 0 {
			if *budget = max(*budget-cost, 0); *budget == 0 {
				return Exhausted
			}
			if ctx.Err() != nil {
				return Cancelled
			}
		}
		switch {
		case !consistent:
		case conflicts >= restartAt:
			restarts++
			restartAt = conflicts + restartUnit*luby(restarts)
			s.restart(roots)
		case len(s.levels) < len(roots):
			root := roots[len(s.levels)]
			if s.values[root] == no {
				return Unsat
			}
			s.decide(root)
			s.require(root)
		case len(s.levels) < len(roots)+len(wishes):
			wish := wishes[len(s.levels)-len(roots)]
			if s.values[wish] == no {
				wish = wish.Not()
			}
			s.decide(wish)
			s.require(wish)
		default:
			if l, ok := s.choose(); ok {
				s.decide(l)
			} else if waiting := s.postponedAtoms(); len(waiting) == 0 {
				return Sat
			} else if refused = !s.theoryAgrees(true); !refused {
				s.openAtoms(waiting)
			}
		}
	}
	return Unsat
}

// reset forgets the last question, and takes in what has been added since.
func (s *Solver) reset() {
	s.backtrack(0)
	for _, n := range s.heap {
		s.vars[n].heapAt = 0
	}
	s.heap, s.ticks = s.heap[:0], 0
	s.deactivate()
	s.growVars()
	if s.learned >= s.limit {
		s.reduce()
	}
}

func (s *Solver) restart(roots []Lit) {
	if s.coneActive && s.learned < s.limit {
		s.backtrack(len(roots))
		return
	}
	s.backtrack(0)
	if s.learned >= s.limit {
		s.reduce()
	}
	if !s.coneActive {
		s.activateCone(roots)
	}
}

// luby is the i-th term, from 1, of 1 1 2 1 1 2 4 ….
func luby(i int) int {
	for {
		k := bits.Len(uint(i))
		if i == 1<<k-1 {
			return 1 << (k - 1)
		}
		i -= 1<<(k-1) - 1
	}
}

// decide opens a level on which l, which is not false, is true.
func (s *Solver) decide(l Lit) {
	s.levels = append(s.levels, level{len(s.trail), len(s.log)})
	if s.values[l] == unset {
		s.assign(l, reason{})
		s.activate(l.node())
	}
}

func (s *Solver) assign(l Lit, why reason) {
	s.values[l], s.values[l.Not()] = yes, no
	v := &s.vars[l.node()]
	v.reason, v.level = why, int32(len(s.levels))
	s.trail = append(s.trail, l)
}

// backtrack keeps the first n levels.
func (s *Solver) backtrack(n int) {
	if len(s.levels) <= n {
		return
	}
	start := s.levels[n]
	for _, l := range s.trail[start.trail:] {
		s.values[l], s.values[l.Not()] = unset, unset
		s.phase[l.node()] = !l.negated()
	}
	s.trail, s.head, s.levels = s.trail[:start.trail], start.trail, s.levels[:n]
	s.undoNeeds(start.log)
	s.retract()
}
