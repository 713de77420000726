package lsp

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
)

// openChain opens a spec of 200 lines on a chain of 16 NFs: the paper's queries, and then claims about each NF.
func openChain(e *editor) *buffer {
	e.borrow("chain16/chain16.o", "chain16/chain16.c")
	spec := e.readFile(testenv.Path(e.t, "testdata/chain16/nfs.yq")) +
		strings.Replace(e.readFile(testenv.Path(e.t, "testdata/chain16/chain.yq")), `import "nfs.yq".`, "const PORT = 10000.", 1) +
		"!drops(NF4, [(tcp.dport, PORT)]).\n"
	for i := 1; i <= 16; i++ {
		spec += strings.ReplaceAll(`assert "NF? keeps the ports": !updatesField(NF?, tcp.*), !updatesField(NF?, udp.*).
assert "NF? never aborts": !aborts(NF?).
assert "NF? lets ARP through": !drops(NF?, [(eth.type, arp)]).
assert "NF? lets SSH through": passes(NF?, [(ipv4.src, 10.0.0.0/8), (tcp.dport, 22)]).
assert "NF? keeps the TTL": !passes(NF?, [(eth.type, ipv4), (out.ipv4.ttl, != ipv4.ttl)]).
passes(NF?) => !callsHelper(NF?, bpf_redirect).
!mapDelete(NF?, *).
!writeAfterWrite(NF?, *, ipv4.dst).
readsField(NF?, Fld).
returns(NF?, Verdict).
`, "?", fmt.Sprint(i))
	}
	want(e.t, strings.Count(spec, "\n"), 200)
	b := e.open("chain.yq", spec)
	b.verdicts()
	return b
}

// verdicts waits for a check to end, which must find no error.
func (b *buffer) verdicts() {
	b.t.Helper()
	var status counts
	b.await("verdicts", func(m message) bool {
		if m.Method == "yaksha/status" {
			b.decode(m.Params, &status)
		}
		return status.Version == b.version && !status.Checking
	})
	if status.Holds == 0 {
		b.t.Fatalf("the check ended with %+v", status)
	}
	b.forget()
}

// askAboutPort makes the spec ask the solver a question that it has not seen.
func (b *buffer) askAboutPort(n int) {
	at := b.find("PORT = |")
	b.splice(at, at+5, fmt.Sprint(10001+n%50000))
}

// rebuild gives all 16 NFs an object that the server has not seen.
func (b *buffer) rebuild(original string, n int) {
	b.writeFile("chain16.tmp", original+fmt.Sprint(n))
	if err := os.Rename(b.path("chain16.tmp"), b.path("chain16.o")); err != nil {
		b.t.Fatal(err)
	}
}

// percentile95 times some rounds, each after a step that is not timed. A short benchmark has too few for a percentile.
func percentile95(b *testing.B, prepare, timed func(n int)) {
	const least = 200
	var times []time.Duration
	for b.Loop() {
		for range least {
			prepare(len(times))
			start := time.Now()
			timed(len(times))
			times = append(times, time.Since(start))
		}
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "ns/op")
	b.ReportMetric(float64(times[len(times)*95/100]), "p95-ns")
}

// reportCommandLine measures what a user without a server waits for: yq check on the same spec.
func reportCommandLine(b *testing.B, program string, spec *buffer) {
	var times []time.Duration
	for range 5 {
		start := time.Now()
		cmd := exec.Command(program, "check", pathOf(b, spec.uri))
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 1 {
			b.Fatalf("yq check did not find the failures:\n%s", out)
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "yq-check-ns")
}

func BenchmarkVersusSaveToVerdicts(b *testing.B) {
	program := testenv.Build(b)
	spec := openChain(launch(b, program, modern))
	percentile95(b, func(int) {}, func(n int) {
		spec.askAboutPort(n)
		spec.save()
		spec.verdicts()
	})
	reportCommandLine(b, program, spec)
}

func BenchmarkVersusRebuildToVerdicts(b *testing.B) {
	program := testenv.Build(b)
	spec := openChain(launch(b, program, modern))
	original := spec.readFile(spec.path("chain16.o"))
	percentile95(b, func(int) {}, func(n int) {
		spec.rebuild(original, n)
		spec.verdicts()
	})
	reportCommandLine(b, program, spec)
}

// Each letter of a statement is typed and completed in turn, so the lists are of predicates, NFs, maps and fields.
func BenchmarkVersusKeystrokeToCompletion(b *testing.B) {
	const statement = "mapLookup(NF4, blocked_ports, tcp.dport"
	spec := openChain(launch(b, testenv.Build(b), modern))
	end := len(spec.content)
	var at object
	var keystroke span
	percentile95(b, func(n int) {
		time.Sleep(30 * time.Millisecond) // 400 words a minute
		spec.forget()
		if n%len(statement) == 0 {
			spec.splice(end, len(spec.content), "")
			spec.verdicts()
		}
		keystroke = spec.atOffset(len(spec.content))["range"].(span)
		spec.content += string(statement[n%len(statement)])
		at = spec.atOffset(len(spec.content))
	}, func(int) {
		spec.change(object{"range": keystroke, "text": spec.content[len(spec.content)-1:]})
		spec.call("textDocument/completion", at, nil)
	})
}

// liveHeap edits a spec, with a rebuild at every so many edits, and returns the most memory that was in use
// in the first and in the second half.
func liveHeap(t testing.TB, edits, rebuildEvery int) (halves [2]uint64) {
	spec := openChain(start(t, modern))
	original := spec.readFile(spec.path("chain16.o"))
	for n := range edits {
		if n%rebuildEvery == rebuildEvery-1 {
			spec.rebuild(original, n)
			spec.verdicts()
		}
		spec.askAboutPort(n)
		spec.verdicts()
		if n%10 == 0 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			halves[2*n/edits] = max(halves[2*n/edits], stats.HeapAlloc)
		}
	}
	return halves
}

func BenchmarkVersusThousandEdits(b *testing.B) {
	for _, session := range []struct {
		name         string
		rebuildEvery int
	}{{"with_100_rebuilds", 10}, {"with_no_rebuild", 2000}} {
		b.Run(session.name, func(b *testing.B) {
			var halves [2]uint64
			for b.Loop() {
				halves = liveHeap(b, 1000, session.rebuildEvery)
			}
			b.ReportMetric(float64(halves[0]), "heap-in-first-half-B")
			b.ReportMetric(float64(halves[1]), "heap-in-second-half-B")
		})
	}
}

func TestMemoryStaysFlat(t *testing.T) {
	if halves := liveHeap(t, 60, 2); halves[1] > halves[0]*3/2 {
		t.Errorf("the heap grew from %d to %d bytes", halves[0], halves[1])
	}
}
