package solve

import (
	"slices"
	"testing"

	"yaksha/analyzer/internal/logic/term"
)

func TestASolverInUsedMemoryFindsTheSameRuns(t *testing.T) {
	for seed := range uint64(200) {
		f := newFormulas(seed)
		base := newSolver(t.Context(), f.Builder)
		var used *Solver
		for range 6 {
			goal, budget, budgetInUsed := f.goal(), 100_000, 100_000
			want, wantResult := base.Fresh().Find(goal, &budget)
			used = base.FreshIn(used)
			got, result := used.Find(goal, &budgetInUsed)
			if result != wantResult || budget != budgetInUsed {
				t.Fatalf("seed %d: got result %d with %d left, want %d with %d", seed, result, budgetInUsed, wantResult, budget)
			}
			if result == Found && !slices.Equal(f.valuesOn(got), f.valuesOn(want)) {
				t.Fatalf("seed %d: got the values %v, want %v", seed, f.valuesOn(got), f.valuesOn(want))
			}
		}
	}
}

func (f *formulas) valuesOn(r *Run) (values []uint64) {
	e := f.NewEvaluator(r)
	for _, word := range f.words {
		values = append(values, e.Eval(word))
	}
	return values
}

func TestACoreIsImpossibleAlone(t *testing.T) {
	smaller := 0
	for seed := range uint64(400) {
		f := newFormulas(seed)
		goals, budget := []term.Term{f.test(), f.test(), f.test(), f.test(), f.test()}, 200_000
		_, core, result := newSolver(t.Context(), f.Builder).FindAll(goals, &budget)
		if result != Impossible {
			continue
		}
		needed := term.True
		for i, goal := range goals {
			if core[i] {
				needed = f.And(needed, goal)
			}
		}
		if _, alone := newSolver(t.Context(), f.Builder).Find(needed, &budget); alone != Impossible {
			t.Fatalf("seed %d: the goals of the core %v have result %d", seed, core, alone)
		}
		if slices.Contains(core, false) {
			smaller++
		}
	}
	if smaller < 50 {
		t.Errorf("only %d cores leave a goal out", smaller)
	}
}

func TestExtremesOfARange(t *testing.T) {
	b := term.NewBuilder(0)
	high, low := b.NewVar(term.Var{Width: 8}), b.NewVar(term.Var{Width: 8})
	port := b.Concat(high, low)
	goal := b.And(b.Ult(b.Const(16, 5999), port), b.Ult(port, b.Const(16, 6200)))
	for least, want := range map[bool]uint64{true: 6000, false: 6199} {
		budget := 1000
		run, result := newSolver(t.Context(), b).Extreme(goal, []term.Term{high, low}, least, &budget)
		if result != Found {
			t.Fatalf("least %v: got result %d", least, result)
		}
		if got := b.NewEvaluator(run).Eval(port); got != want {
			t.Errorf("least %v: got %d, want %d", least, got, want)
		}
	}
}
