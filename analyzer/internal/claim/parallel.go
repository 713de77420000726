package claim

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"yaksha/analyzer/internal/logic/cases"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Work is spread over forks in a way that is fixed in advance. So an answer is the same on any number of cores.
const forks = 2

// inParallel runs the same function on each fork's goroutine, and passes on a panic of either.
func inParallel(run func(fork int)) {
	var panics [forks]any
	var all sync.WaitGroup
	for i := range forks {
		all.Go(func() {
			defer func() { panics[i] = recover() }()
			run(i)
		})
	}
	all.Wait()
	for _, r := range panics {
		if r != nil {
			panic(r)
		}
	}
}

// inForks gives each fork half of a round. It returns the searches that are left to the Inquiry's own solver.
func (q *Inquiry) inForks(shared []*search, e effort) []*search {
	inParallel(func(fork int) {
		for queue := shared[fork*len(shared)/forks : (fork+1)*len(shared)/forks]; len(queue) > 0; {
			solver, b := q.solver.Fork(q.solver.Context, q.sp.MemoryLimit/solverShare)
			if !fits(func() { work(solver, b, &queue, e) }) {
				queue[0].tooLarge = true
			}
		}
	})
	return q.adopt(shared)
}

// adopt takes over the runs that forks have found. It reopens and returns the searches whose run no map allows.
func (q *Inquiry) adopt(searches []*search) (reopened []*search) {
	adopted := map[*solve.Run]*solve.Run{}
	for _, s := range searches {
		if s.result != solve.Found {
			continue
		}
		if adopted[s.run] == nil {
			adopted[s.run] = q.solver.Adopt(s.run)
			q.solver.Remember(adopted[s.run])
		}
		if s.run = adopted[s.run]; !q.solver.Satisfies(s.run, s.goal) {
			s.run, s.result, reopened = nil, solve.Exhausted, append(reopened, s)
		}
	}
	return reopened
}

// strategy is one way to decide a hard goal with a fresh solver.
type strategy func(solver *solve.Solver, b *term.Builder, goal term.Term) (*solve.Run, solve.Result)

// strategies divides a budget. Each case costs as much as the program is long, so a long one gets a longer plain search
// before them. Where cases do not help, the plain search may.
func (q *Inquiry) strategies(budget int) []strategy {
	const conflictsPerBlock = 4
	plain := func(budget int) strategy {
		return func(solver *solve.Solver, _ *term.Builder, goal term.Term) (*solve.Run, solve.Result) {
			left := budget
			return searchIn(solver, goal, &left)
		}
	}
	byCases := func(solver *solve.Solver, b *term.Builder, goal term.Term) (*solve.Run, solve.Result) {
		left := budget - budget/4
		return cases.Find(solver, b, goal, &left)
	}
	usual := amongUsual(q.sp.runs.Usual(), budget/usualShare)
	if first := conflictsPerBlock * q.sp.Size; first < budget/4 {
		return []strategy{usual, plain(first), byCases, plain(budget / 4)}
	}
	return []strategy{usual, plain(budget / 4), byCases}
}

const usualShare = 25

// amongUsual looks only among common kinds of packet, with a budget for each. It can find a run, but not rule one out.
// A search of all packets may dwell on a rare kind for which the answer is hard.
func amongUsual(kinds []term.Term, budget int) strategy {
	return func(solver *solve.Solver, b *term.Builder, goal term.Term) (*solve.Run, solve.Result) {
		for _, kind := range kinds {
			left := budget
			if run, result := cases.Find(solver, b, b.And(goal, kind), &left); result == solve.Found {
				return run, result
			}
		}
		return nil, solve.Exhausted
	}
}

// attempt is one strategy on one goal.
type attempt struct {
	search
	strategy strategy
	rivals   []*attempt // all on that goal, the preferred first
	ctx      context.Context
	cancel   context.CancelFunc
}

// hardRound tries the strategies on each search, and returns those that are still open.
//
// A fork with nothing else to do starts on the next strategy of a goal that the other is still at. The result is that of
// the first strategy that decides, as if they had run in turn, only sooner.
func (q *Inquiry) hardRound(open []*search, budget int) []*search {
	strategies := q.strategies(budget)
	attempts, queue := map[*search][]*attempt{}, make(chan *attempt, len(open)*len(strategies))
	for i, how := range strategies {
		for _, s := range open {
			if i == 0 {
				attempts[s] = make([]*attempt, len(strategies))
			}
			a := &attempt{search: search{goal: q.openPart(s), result: solve.Exhausted}, strategy: how, rivals: attempts[s]}
			a.ctx, a.cancel = context.WithCancel(q.solver.Context)
			defer a.cancel()
			attempts[s][i] = a
			queue <- a
		}
	}
	close(queue)
	inParallel(func(int) {
		for a := range queue {
			q.try(a)
		}
	})
	q.solver.Poll()
	for _, s := range open {
		s.take(attempts[s])
	}
	for _, s := range q.adopt(open) {
		q.alone(s, strategies)
	}
	for _, s := range open {
		if s.result == solve.Found {
			settleWith(q.solver, s.run, open)
		}
	}
	return stillOpen(open)
}

// openPart is what is left of a goal.
func (q *Inquiry) openPart(s *search) (goal term.Term) {
	for _, part := range s.open {
		goal = q.sp.B.Or(goal, part)
	}
	return cmp.Or(goal, s.goal)
}

// try makes an attempt on a fork, and calls off the rivals whose results no longer matter.
func (q *Inquiry) try(a *attempt) {
	defer func() {
		if r := recover(); r != nil {
			if _, cancelled := r.(solve.Cancelled); !cancelled {
				panic(r)
			}
		}
	}()
	if a.ctx.Err() != nil {
		return
	}
	solver, b := q.solver.Fork(a.ctx, q.sp.MemoryLimit/solverShare)
	a.tooLarge = !fits(func() { a.run, a.result = a.strategy(solver, b, a.goal) })
	a.inHash = solver.NeededArithmetic()
	for i, rival := range a.rivals {
		if a.result == solve.Impossible || a.result == solve.Found && i > slices.Index(a.rivals, a) {
			rival.cancel()
		}
	}
}

// take gives a search the result of the first attempt that has one.
func (s *search) take(attempts []*attempt) {
	for _, a := range attempts {
		if a.result != solve.Exhausted {
			s.run, s.result, s.tooLarge = a.run, a.result, false
			return
		}
		s.tooLarge, s.inHash = s.tooLarge || a.tooLarge, s.inHash || a.inHash
	}
}

// alone tries the strategies in turn on the Space's own terms, where the solvers know all that the maps can hold.
func (q *Inquiry) alone(s *search, strategies []strategy) {
	for _, how := range strategies {
		if !s.isOpen() {
			return
		}
		solver := q.sp.Inquire().solver
		s.tooLarge = !fits(func() { s.run, s.result = how(solver, q.sp.B, q.openPart(s)) })
	}
}
