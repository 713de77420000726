package claim

import (
	"context"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Space holds terms, the Claims that are made of them, and what has been asked of those.
// Only the caller of During or Lock may use it.
type Space struct {
	B *term.Builder
	// Solver is the passes' oracle, and evaluates runs. Questions get solvers of their own.
	Solver      *solve.Solver
	MemoryLimit int64 // bytes
	// Size is the number of basic blocks that the passes in the Space have visited.
	Size int
	// ByWords says that questions tie several packets together, and get solvers that reason about whole words.
	ByWords bool

	turn     chan struct{}
	spare    *solve.Solver // whose memory the next one may have; may be nil
	limited  bool          // inside Within
	runs     Runs
	reasons  []reason
	byParts  map[[2]Claim]int32
	byDoubt  map[doubtKey]int32
	answers  map[question][]Answer
	sums     map[question]search
	searches map[question][]*search
}

// Runs knows what the terms of a Space stand for.
type Runs interface {
	// Ordinary is what a run finds in memory unless its question needs something else.
	Ordinary(array int32) []byte
	// Doubt says what the analyzer cannot see of a run, on which the terms are to be told.
	Doubt(run *term.Evaluator, terms ...term.Term) *Doubt
	// Usual lists a few conditions that each make all the packets ones of a common kind.
	Usual() []term.Term
	// Plain is Usual with more kinds, each of which has just one route through all its headers.
	Plain() []term.Term
	// Narrower advises a condition that would make a question easier, given which conditions it implies already.
	Narrower(implied func(cond term.Term) bool) string
}

// NewSpace makes a Space with room for about size terms.
func NewSpace(size int, runs Runs) *Space {
	sp := &Space{
		B: term.NewBuilder(size), turn: make(chan struct{}, 1), runs: runs,
		reasons: []reason{{}}, byParts: map[[2]Claim]int32{}, byDoubt: map[doubtKey]int32{},
		answers: map[question][]Answer{}, sums: map[question]search{}, searches: map[question][]*search{}, MemoryLimit: DefaultMemoryLimit,
	}
	sp.Solver = solve.New(context.Background(), sp.B, runs.Ordinary)
	return sp
}

// Abort is what work panics with to have During return Err.
type Abort struct{ Err error }

// During does work as the Space's only user. It returns the error of ctx once that is cancelled.
func (sp *Space) During(ctx context.Context, work func()) (err error) {
	select {
	case sp.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() {
		sp.Solver.Context = context.Background()
		<-sp.turn
		switch r := recover().(type) {
		case nil:
		case solve.Cancelled:
			err = r.Err
		case Abort:
			err = r.Err
		default:
			panic(r)
		}
	}()
	sp.Solver.Context = ctx
	work()
	return nil
}

// Lock is for work that cannot be cancelled: `defer sp.Lock()()`.
func (sp *Space) Lock() (unlock func()) {
	sp.turn <- struct{}{}
	return func() { <-sp.turn }
}
