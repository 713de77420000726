package claim

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"yaksha/analyzer/internal/logic/term"
)

type plainRuns struct{}

func (plainRuns) Ordinary(int32) []byte                      { return nil }
func (plainRuns) Doubt(*term.Evaluator, ...term.Term) *Doubt { return &Doubt{What: "forgotten"} }
func (plainRuns) Plain() []term.Term                         { return nil }
func (plainRuns) Usual() []term.Term                         { return nil }
func (plainRuns) Narrower(func(cond term.Term) bool) string  { return "ask less" }

type assignment map[term.Term]uint64

func (a assignment) Leaf(_ *term.Evaluator, t term.Term) uint64 { return a[t] }

func TestRowsAskedTogetherAgreeWithBruteForceOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for seed := range uint64(20) {
		runtime.GOMAXPROCS(1 + int(seed%2))
		r, sp := rand.New(rand.NewPCG(seed, 0)), NewSpace(0, plainRuns{})
		b := sp.B
		x, y := b.NewVar(term.Var{Width: 5}), b.NewVar(term.Var{Width: 5})
		sp.Size = manyBlocks // so that the rounds are shared between forks
		test := func() term.Term {
			return b.Is(b.Binary([]term.Op{term.OpAdd, term.OpMul, term.OpXor, term.OpAnd}[r.IntN(4)], x, y), r.Uint64N(32))
		}
		claims := make([]Claim, 4*manyGoals)
		for i := range claims {
			claims[i] = Certain(b.And(test(), test()))
		}
		before := b.Len()
		answers := sp.AskAll(claims, DefaultBudget)
		if b.Len() != before {
			t.Errorf("seed %d: the questions have left %d terms behind", seed, b.Len()-before)
		}
		want := make([]Answer, len(claims))
		for values := range uint64(1 << 10) {
			e := b.NewEvaluator(assignment{x: values & 31, y: values >> 5})
			for i, c := range claims {
				if e.Holds(c.must) {
					want[i].Truth = True
				}
			}
		}
		if !slices.Equal(answers, want) {
			t.Errorf("seed %d: got %v, want %v", seed, answers, want)
		}
	}
}

// hashed is some rounds of a multiplicative hash.
func hashed(b *term.Builder, t term.Term, rounds int) term.Term {
	for range rounds {
		t = b.Binary(term.OpMul, b.Xor(t, b.Binary(term.OpShr, t, b.Const(64, 29))), b.Const(64, 0x9e3779b97f4a7c15))
	}
	return t
}

func TestAQuestionPastTheMemoryLimitIsUnknownAndLeavesTheSpaceUsable(t *testing.T) {
	sp := NewSpace(0, plainRuns{})
	b := sp.B
	x := b.NewVar(term.Var{Width: 64})
	sp.MemoryLimit = 1 << 20
	answer := sp.Ask(Certain(b.Is(hashed(b, x, 40), 12345)), DefaultBudget)
	if answer.Truth != Unknown || !strings.Contains(answer.Doubt.What, "memory limit of 1 MB") || answer.Doubt.Fix != "ask less, or raise the limit: --memory 4" {
		t.Errorf("got %v, %+v", answer.Truth, answer.Doubt)
	}
	if answer := sp.Ask(Certain(b.Is(x, 7)), DefaultBudget); answer.Truth != True {
		t.Errorf("an easy question is then %v", answer.Truth)
	}
}

func TestMoreBudgetIsAdvisedOnlyWhereItCanHelp(t *testing.T) {
	q := NewSpace(0, plainRuns{}).Inquire()
	for _, c := range []struct {
		search search
		budget int
		want   string
	}{
		{search{}, 10, "raise it: --budget 100000"},
		{search{}, DefaultBudget, "ask less, or raise it: --budget 1000000"},
		{search{}, 10 * DefaultBudget, "ask less"},
		{search{inHash: true}, DefaultBudget, "give the fields that go into it a value, or ask less"},
	} {
		if got := q.exhausted(&c.search, c.budget, true).Fix; got != c.want {
			t.Errorf("budget %d: got %q, want %q", c.budget, got, c.want)
		}
	}
}
