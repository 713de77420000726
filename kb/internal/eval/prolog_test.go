package eval_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/inspect"
	"yaksha/kb/internal/ir"
)

// paperQueries is the chain of 16 NFs, with Q1 to Q8 as retrievals and then as assertions.
func paperQueries(t testing.TB) *eval.Evaluator {
	t.Helper()
	s := loadFile(t, testenv.Path(t, "testdata", "chain16", "chain.yq"))
	if len(s.Statements) != 16 || len(s.NFs) != 16 {
		t.Fatalf("got %d statements on %d NFs: %v", len(s.Statements), len(s.NFs), s.Diagnostics)
	}
	return s
}

// asProlog writes a statement as a goal that sets Rows to its sorted rows; an assertion that holds has one empty row.
func asProlog(st ir.Statement) string {
	goal := regexp.MustCompile(`NF\d+|\w+(\.\w+)+`).ReplaceAllString(strings.TrimSuffix(st.Text(), "."), "'$0'")
	if !st.Retrieval {
		return "( " + goal + " -> Rows = [[]] ; Rows = [] )"
	}
	columns := diag.NamesOf(st.Clause.Columns, func(slot int) string { return st.Clause.Vars[slot].Name })
	return "findall([" + strings.Join(columns, ", ") + "], (" + goal + "), All), sort(All, Rows)"
}

// swipl runs main/0 of program on the export of s, and returns the lines that it prints.
func swipl(t testing.TB, s *eval.Evaluator, program string, flags ...string) []string {
	t.Helper()
	tool, path := testenv.Tool(t, "swipl"), filepath.Join(t.TempDir(), "facts.pl")
	var text, complaints bytes.Buffer
	if err := inspect.WriteProlog(t.Context(), s, &text); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, append(text.Bytes(), program...), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), tool, append(flags, "-f", "none", "-q", "-g", "main", "-t", "halt", path)...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("swipl: %v\n%s", err, &complaints)
	}
	return strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
}

func compareWithProlog(t *testing.T, s *eval.Evaluator) {
	t.Helper()
	program := "\nmain :- query(Rows), ( member(Row, Rows), write('|'), member(Cell, Row), write(Cell), write(' '), fail ; nl ), fail ; true.\n"
	for _, st := range s.Statements {
		program += "query(Rows) :- " + asProlog(st) + ".\n"
	}
	answers := swipl(t, s, program, "--traditional")
	for i, r := range results(t, s) {
		ours := diag.NamesOf(r.Rows, func(row eval.Row) string { return strings.Join(row.Values, " ") + " " })
		if r.Verdict == eval.Holds {
			ours = []string{""}
		}
		theirs := strings.Split(answers[i], "|")[1:]
		slices.Sort(ours)
		slices.Sort(theirs)
		if !slices.Equal(ours, theirs) || len(r.Reasons) > 0 || r.Retrieval && len(ours) == 0 {
			t.Errorf("%s\nYaksha: %q %v\nProlog: %q", r.Text(), ours, r.Reasons, theirs)
		}
	}
}

func TestPrologAnswersThePapersQueriesAlike(t *testing.T) { compareWithProlog(t, paperQueries(t)) }

func TestPrologAnswersOtherPredicatesAlike(t *testing.T) {
	compareWithProlog(t, load(t, `nf fw = "firewall.o" program xdp_fw.
		nf identity = "marks.o" program identity. nf routing = "marks.o" program routing. nf policy = "marks.o" program policy.
		nf sub = "idioms.o" program subprogram. nf rule = external updates sk_buff.mark mask 1.
		chain a = identity -> rule -> policy. chain b = routing -> identity.
		mapLookup(N, M). mapLookup(N, M, F). mapWrite(N, M). correlatedMaps(N, A, B). accessesProtocol(N, P). returns(N, V).
		successorNF(A, B). nf_edge(A, B). edge(A, B). invoke_helper(N, B, H). forwards(N, H, []). updatesField(N, sk_buff.mark).
		readsField(sub, tcp.flags). readsField(sub, tcp.flags.fin). readsField(fw, ipv4.frag.mf).`))
}

func TestPrologKeepsNamesAsText(t *testing.T) {
	const name = `a'). :- halt(3). % \ é`
	s := load(t, `nf "`+name+`" = "telnet.o" program blind.`)
	got := swipl(t, s, "\nmain :- returns(Nf, _), atom_codes(Nf, Codes), write(Codes), nl.\n")
	if want := strings.ReplaceAll(fmt.Sprint([]rune(s.NFs[0].Name)), " ", ","); got[0] != want {
		t.Errorf("got %s, want %s", got[0], want)
	}
}

// timingProgram prints the nanoseconds that each query takes: the best of five rounds, less the loop's own time.
const timingProgram = `
nothing(_).
round(Query, N, Seconds) :- Goal =.. [Query, _], retractall(loop(_)), assertz((loop(K) :- between(1, K, _), Goal, fail)),
    statistics(cputime, T0), \+ loop(N), statistics(cputime, T1), Seconds is T1 - T0.
enough(Query, N0, N) :- round(Query, N0, S), ( S > 0.02 -> N = N0 ; N1 is N0 * 2, enough(Query, N1, N) ).
best(Query, N, Best) :- aggregate_all(min(S), (between(1, 5, _), round(Query, N, S)), Best).
report(Query) :- enough(Query, 1, N), best(Query, N, S), best(nothing, N, Idle), Ns is (S - Idle) * 1e9 / N, format("~1f~n", [Ns]).
`

// BenchmarkVersusProlog times the search for the sorted rows or the verdict, as the best of five rounds. Neither side
// explains it. Both have their facts loaded and indexed: for ours, the rows of each call of a built-in predicate.
func BenchmarkVersusProlog(b *testing.B) {
	s := paperQueries(b)
	program := timingProgram + "main :- forall((between(0, 15, I), atom_concat(q, I, Query)), report(Query)).\n"
	for i, st := range s.Statements {
		program += fmt.Sprintf("q%d(Rows) :- %s.\n", i, asProlog(st))
	}
	baselines := swipl(b, s, program, "-O")
	results(b, s)
	for i, st := range s.Statements {
		b.Run(fmt.Sprintf("Q%d(%c)", i%8+1, "RA"[i/8]), func(b *testing.B) {
			best := time.Hour
			for range 5 {
				start := time.Now()
				if err := s.Search(b.Context(), st, b.N); err != nil {
					b.Fatal(err)
				}
				best = min(best, time.Since(start))
			}
			b.ReportMetric(float64(best)/float64(b.N), "ns/op")
			baseline, err := strconv.ParseFloat(baselines[i], 64)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(baseline, "SWI-Prolog-ns")
		})
	}
}
