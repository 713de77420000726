package eval

import (
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// maxStories bounds the combinations of NFs that one statement may range over.
const maxStories = 1000

// story is several runs that one claim speaks of: the steps of a sequence, or the two sides of a differs.
// Their Models share one analyzer.Scenario, so a claim may mix them, and any of them can be asked about it.
type story struct {
	runs     []*runScope
	compared bool
	between  []*ir.NF      // the programs that may run where a step says `later`
	why      *diag.Reason  // if set, it could not be analyzed, and has no runs
	conflict *diag.Problem // if set, that is because its NFs start from different contents
	scenario *analyzer.Scenario
}

// withWitness returns the last run of a copy of s that is being explained by a concrete run.
func (s *story) withWitness(witness *analyzer.Run) *runScope {
	copied := *s
	copied.runs = nil
	for _, run := range s.runs {
		copied.runs = append(copied.runs, &runScope{nf: run.nf, model: run.model, witness: witness, story: &copied})
	}
	return copied.last()
}

func (s *story) last() *runScope { return s.runs[len(s.runs)-1] }

// runFor returns the run that g, a goal about the NF nf, speaks of. It is nil outside somePath.
func (s *scope) runFor(g *ir.Goal, nf *ir.Value) *runScope {
	switch run := s.run; {
	case run == nil || run.story == nil:
		return run
	case g.Step > 0:
		return run.story.runs[g.Step-1]
	case run.story.compared:
		if i := slices.IndexFunc(run.story.runs, func(r *runScope) bool { return r.nf.Value == nf }); i >= 0 {
			return run.story.runs[i]
		}
	}
	return s.run
}

// storyOf analyzes the runs of some NFs, one for each step.
func (e *engine) storyOf(nfs []*ir.NF, steps []ir.Step, compared bool) *story {
	key := fmt.Sprint(compared)
	for i, n := range nfs {
		key += fmt.Sprintf(" %p %t", n, steps[i].Later)
	}
	s := e.stories[key]
	if s == nil {
		s = e.newStory(nfs, steps, compared)
		if e.err != nil {
			return s
		}
		e.stories[key] = s
		for _, run := range s.runs {
			e.storyRuns[run.model] = run
		}
	}
	return s
}

// storyRows is somePathRows for a sequence or a differs. The NF of each step ranges, unless it is given.
func (e *engine) storyRows(g *ir.Goal) (rows []*row) {
	outer := e.env
	e.env = slices.Clone(outer)
	defer func() { e.env = outer }()
	open, count := e.open(g.Shared), 0
	var choose func(nfs []*ir.NF, ranged bool)
	choose = func(nfs []*ir.NF, ranged bool) {
		if len(nfs) == len(g.Steps) {
			if count++; count > maxStories {
				e.stop(fmt.Errorf("the steps range over more than the limit of %d combinations of NFs; name them, or use one variable for all", maxStories))
				return
			}
			rows = append(rows, e.rowsOfStory(g, nfs, open, ranged)...)
			return
		}
		subject := g.Steps[len(nfs)].Subject
		given := e.valueOf(subject)
		for _, v := range e.nfValues(given) {
			switch {
			case e.err != nil:
			case v == ir.Unseen:
				rows = append(rows, unseenRow(len(g.Args), e.whyNoNF()))
			case v.NF != nil:
				if subject.Slot >= 0 {
					e.env[subject.Slot] = v
				}
				choose(append(nfs, v.NF), ranged || given == nil)
			}
		}
		if subject.Slot >= 0 {
			e.env[subject.Slot] = given
		}
	}
	choose(nil, false)
	return rows
}

func (e *engine) rowsOfStory(g *ir.Goal, nfs []*ir.NF, open ir.Slots, ranged bool) []*row {
	if g.Compared && !ir.CanCompare(nfs[0], nfs[1]) {
		return nil
	}
	s := e.storyOf(nfs, g.Steps, g.Compared)
	switch {
	case s.conflict != nil && !ranged:
		e.stop(&statementError{s.conflict})
		return nil
	case s.why != nil:
		r := unseenRow(len(g.Args), s.why)
		for i, arg := range g.Args {
			r.vals[i] = cmp.Or(e.env[arg.Slot], ir.Unseen)
		}
		return []*row{r}
	}
	return e.rowsOnRun(g, s.last(), open)
}

// statementError is an error in a statement that only its evaluation can find.
type statementError struct{ *diag.Problem }

func (e *statementError) Error() string { return e.Message }

func (s *story) nfs() (nfs []*ir.NF) {
	for _, run := range s.runs {
		nfs = append(nfs, run.nf)
	}
	return nfs
}
