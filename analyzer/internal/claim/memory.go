package claim

import (
	"fmt"

	"yaksha/analyzer/internal/logic/term"
)

// DefaultMemoryLimit is about how many bytes the analysis of one Space may take.
const DefaultMemoryLimit = 2 << 30

// Memory is counted in terms and in bits of circuits, so that a limit cuts the same work short on every machine.
// These say which part of the limit goes to what.
const (
	termShare   = 2 // all the terms that are kept
	passShare   = 7 // those of one pass, which has events and states too
	stepShare   = 4 // those that one search for facts, or one question, adds to them
	solverShare = 6 // each of the three solvers that may be alive at once
)

// fits does work, and reports whether that stayed within the limits on terms and circuits.
func fits(work func()) (ok bool) {
	defer func() {
		if r := recover(); r != nil {
			if _, full := r.(term.Full); !full {
				panic(r)
			}
		}
	}()
	work()
	return true
}

// Within does work that makes terms, and reports whether it came to its end within the memory limit.
func (sp *Space) Within(work func()) bool {
	if sp.limited {
		return fits(work)
	}
	terms := sp.MemoryLimit / term.BytesPerTerm
	sp.B.Limit(max(min(int(terms/stepShare), int(terms/termShare)-sp.B.Len()), 1))
	sp.limited = true
	defer func() {
		sp.limited = false
		sp.B.Limit(0)
	}()
	return fits(work)
}

// TermsPerPass is how many the next pass over a program may make.
func (sp *Space) TermsPerPass() int {
	terms := sp.MemoryLimit / term.BytesPerTerm
	return min(int(terms/passShare), int(terms/termShare)-sp.B.Len())
}

// OutOfMemory explains what was given up at the memory limit. Narrower says how to ask for less.
func (sp *Space) OutOfMemory(narrower string) *Doubt {
	return &Doubt{
		What: fmt.Sprintf("it takes more than the memory limit of %d MB", sp.MemoryLimit>>20),
		Fix:  fmt.Sprintf("%s, or raise the limit: --memory %d", narrower, 4*sp.MemoryLimit>>20),
	}
}
