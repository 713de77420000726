package witness

import (
	"maps"
	"reflect"
	"slices"

	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// recorder evaluates terms on a run, and records every variable and cell that it reads. Those are what the
// counterexample has to show.
type recorder struct {
	*term.Evaluator
	space  *execution.Space
	values *solve.Run
	vars   map[term.Term]uint64
	cells  map[solve.Cell]uint64
}

func (s *recorder) Leaf(e *term.Evaluator, t term.Term) uint64 {
	v := s.values.Leaf(e, t)
	if s.space.B.Node(t).Op == term.OpSelect {
		s.cells[s.values.CellOf(e, t)] = v
	} else {
		s.vars[t] = v
	}
	return v
}

// Fill notes nothing, since a packet is kept whole.
func (s *recorder) Fill(bytes []byte, array int32, from uint32) bool {
	return array >= 0 && s.space.Passes.Arrays[array].Kind == exec.PacketArray && solve.InRanges{Run: s.values}.Fill(bytes, array, from)
}

func newRecorder(sp *execution.Space, values *solve.Run) *recorder {
	s := &recorder{space: sp, values: values, vars: maps.Clone(values.Vars), cells: map[solve.Cell]uint64{}}
	s.Evaluator = sp.B.NewEvaluator(s)
	// What the goal needed matters even if no branch of the run looks at it.
	for cell, bits := range values.Cells {
		s.cells[cell] = bits.Value
	}
	return s
}

// describe makes the Run of some values.
func (s *search) describe(values *solve.Run) *Run {
	st := newRecorder(s.Space, values)
	var runs []*Run
	var replays []*replay
	number := -1
	for _, step := range s.steps {
		if !step.Between {
			number++
		}
		for k, x := range step.Members {
			if x.Stage != nil && st.Holds(x.Reached) {
				r := &replay{st, x}
				run := r.describe()
				run.Step, run.Member, run.Time, run.step = number, k, st.Eval(step.Time), step
				if step.Between {
					run.Step, run.Member = -1, step.Program
				}
				runs, replays = append(runs, run), append(replays, r)
			}
		}
	}
	globals := map[string][]byte{}
	for i, r := range replays {
		runs[i].Context = r.context(runs[i].step.Members[0])
		maps.Copy(globals, st.globals(r.Stage))
	}
	entries := st.startingContents(s.steps).listed()
	used, executed := s.execute(st, replays, runs)
	entries = append(used, entries...)
	whole := s.combine(st, runs)
	whole.Maps, whole.Globals, whole.Executed = entries, globals, executed
	return whole
}

// combine is the Run that stands for all of runs.
func (s *search) combine(st *recorder, runs []*Run) *Run {
	step := s.steps[0]
	if len(s.steps) == 1 && step.Alone() != nil {
		return runs[0]
	}
	var whole Run
	if len(runs) > 0 && runs[0].step == step && runs[0].Member == 0 {
		whole = *runs[0]
	} else {
		first := &replay{st, step.Members[0]}
		whole = *first.describe()
		whole.Context = first.context(first.Execution)
	}
	whole.Runs, whole.input = runs, nil
	// Whether a member is reached rests on all that ran before it.
	if step.Unfinished {
		whole.Out, whole.Assumes, whole.Branches = nil, nil, nil
		for _, run := range runs {
			whole.Exit, whole.Verdict = run.Exit, run.Verdict
			whole.Assumes, whole.Branches = append(whole.Assumes, run.Assumes...), append(whole.Branches, run.Branches...)
		}
		whole.Branches = whole.Branches[max(len(whole.Branches)-maxBranches, 0):]
	}
	return &whole
}

// execute takes the programs through the interpreter, each on the maps that the one before left.
// It returns the given entries that they have touched.
func (s *search) execute(st *recorder, replays []*replay, runs []*Run) (used []MapEntry, ok bool) {
	var maps *contents
	for i, step := range s.steps {
		if i == 0 || step.Twin != nil {
			maps = st.startingContents(s.steps)
		}
		clear(maps.newest)
		var last *Run
		for k, r := range replays {
			if runs[k].step != step {
				continue
			}
			if last = runs[k]; !r.execute(last, maps) {
				return used, false
			}
			for _, e := range maps.used {
				if !slices.ContainsFunc(used, func(other MapEntry) bool { return reflect.DeepEqual(e, other) }) {
					used = append(used, e)
				}
			}
		}
		if last != nil {
			last.Changes = append(last.Changes, maps.evict(st.evictions(step))...)
		}
	}
	return used, s.steps[0].Input.Context != nil
}
