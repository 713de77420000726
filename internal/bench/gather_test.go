package main

import (
	"strings"
	"testing"
)

func TestBenchmarksBecomeRows(t *testing.T) {
	got := table(parseBenchmarks(`goos: linux
BenchmarkVersusProlog/Q1-2   	 1000	      1000 ns/op	      4000 swipl-ns
BenchmarkVersusProlog/Q2-2   	 1000	      4000 ns/op	     16000 swipl-ns
BenchmarkVersusSave-2        	   10	   1000000 ns/op	   2500000 p95-ns	  3000000 heap-B
PASS
`))
	want := `| work | figure | baseline | ratio | | --- | --- | --- | --- |
		| Prolog/Q1 | 1 µs | 4 µs (swipl) | 0.25 |
		| Prolog/Q2 | 4 µs | 16 µs (swipl) | 0.25 |
		| Prolog: median | 4 µs | 16 µs (swipl) | 0.25 |
		| Prolog: geometric mean | 2 µs | 8 µs (swipl) | 0.25 |
		| Save, 95th percentile | 2.5 ms | | |
		| Save: heap | 3 MB | | |`
	if squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }; squeeze(got) != squeeze(want) {
		t.Errorf("got\n%s", got)
	}
}
