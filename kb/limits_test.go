package kb

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"yaksha/kb/internal/ir"
)

// repeated joins n texts, in each of which # is its number.
func repeated(n int, text, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.ReplaceAll(text, "#", fmt.Sprint(i))
	}
	return strings.Join(parts, separator)
}

func TestLimits(t *testing.T) {
	hundred := "n(X) :- X in [" + repeated(100, "#", ", ") + "]. "
	for text, want := range map[string]string{
		hundred + "n(A), n(B), n(C).":                                                    "100000 rows",
		hundred + "r(A, B, C, D) :- n(A), n(B), n(C), n(D). !r(_, _, _, _).":             "intermediate rows",
		hundred + "r(A, B, C) :- A = B, B = C. !(n(A), n(B), n(C), !r(A, B, C), A = x).": "calls of rules",
		repeated(ir.MaxVariables+1, "Var# = 1", ", ") + ".":                              "64 variables",
		"r(" + repeated(ir.MaxVariables+1, "Var#", ", ") + ") :- 1 = 1.":                 "64 arguments",
		strings.Repeat("!", 5000) + "1 = 1.":                                             "100",
	} {
		s := load(t, text+" 1 = 1.")
		if got := errorsOf(t, s); !strings.Contains(got, want) {
			t.Errorf("%.60s: got %q, want %q", text[max(0, len(text)-60):], got, want)
		}
	}
}

func TestDeepAndWideRules(t *testing.T) {
	const depth = 2000
	var rules strings.Builder
	for i := range depth {
		fmt.Fprintf(&rules, "r%d(N) :- r%d(N); r%[2]d(N).\n", i+1, i)
	}
	r := result(t, firewall+"r0(N) :- tx(N). "+rules.String()+fmt.Sprintf("r%d(fw).", depth))
	if r.Verdict != Fails {
		t.Errorf("got %s", r.Verdict)
	}
	if r := result(t, firewall+repeated(5000, "!tx(fw)", ", ")+"."); r.Verdict != Holds {
		t.Errorf("got %s", r.Verdict)
	}
}

func TestCancelLeavesTheSpecUsable(t *testing.T) {
	s := load(t, firewall+"!updatesField(fw, *). !tx(fw). readsField(fw, F).")
	for step := range 4 {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := s.Check(ctx, CheckOptions{Progress: func(done, _ int, _ string) {
			if done == step {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("step %d: got %v", step, err)
		}
	}
	if got := results(t, s); got[0].Verdict != Fails || got[1].Verdict != Holds || len(got[2].Rows) == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestExhaustedBudgetIsUnknown(t *testing.T) {
	s := load(t, "")
	const text = `nf n = "router.o" program router. !passes(n, [(out.ipv4.ttl, != ipv4.ttl - 1); (ipv4.ihl, > ipv4.totlen)]).`
	r := results(t, Load(s.Path, text, Options{Budget: 1}))[0]
	if r.Verdict != Unknown || !r.Reasons[0].Exhausted {
		t.Errorf("got %+v", r)
	}
}

func TestSpecsShareAnalysesConcurrently(t *testing.T) {
	path, o := load(t, "").Path, Options{Cache: NewCache(true)}
	var group sync.WaitGroup
	for port := range 8 {
		group.Go(func() {
			text := fmt.Sprintf(`nf n = "telnet.o" program thorough. !passes(n, [(tcp.dport, %d)]).`, 20+port)
			report, err := Load(path, text, o).Check(t.Context(), CheckOptions{})
			if err != nil || (report.Results[0].Verdict == Holds) != (port == 3) {
				t.Errorf("%s: got %+v, %v", text, report, err)
			}
		})
	}
	group.Wait()
}
