package place

import "yaksha/analyzer/internal/logic/term"

// Effort is counted in units of a microsecond or two. What is not placed when it runs out may be anywhere.
const (
	stepEffort   = 4   // of a walk
	solverEffort = 200 // of a question that an outline cannot answer

	totalEffort    = 600_000 // for all accesses together
	hugeEffort     = 150_000 // and for those of a huge program, in which each unit takes longer
	accessEffort   = 150_000
	largeEffort    = 40_000 // for an access of a large program
	buildingEffort = 4000   // and for one to a packet that it builds, since no two share that work
	reserveEffort  = 2000   // for the last walk, from what has been located
)

// allot gives the next access its effort, and returns a function that takes back what is left.
func (n *Namer) allot(l *layout) (settle func()) {
	allowance := accessEffort
	if n.large && l == n.arrival {
		allowance = largeEffort
	} else if n.large {
		allowance = buildingEffort
	}
	allowance = min(allowance, n.effort)
	saved := n.effort - allowance
	n.effort = allowance
	return func() { n.effort += saved }
}

// possible asks the solver itself, for as long as there is effort left.
func (p *pruner) possible(terms ...term.Term) bool {
	if p.effort < 0 {
		return true
	}
	p.effort -= solverEffort
	return p.solver.Possible(terms...)
}
