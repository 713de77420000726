package main

import (
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const benchmarkPrefix = "BenchmarkVersus"

// gather runs the Go benchmarks that a folder keeps for this table: those whose names start with BenchmarkVersus.
func (b *bench) gather(folder string) func() ([]row, error) {
	return func() ([]row, error) {
		cmd := exec.Command("go", "test", "-p", "1", "-run", "^$", "-bench", "^"+benchmarkPrefix, "-benchtime", b.each.String(), "./"+folder+"/...")
		cmd.Dir = b.root
		cmd.Env = append(os.Environ(), "YAKSHA_BENCH_OBJECTS="+strings.Join(b.extra, string(os.PathListSeparator)))
		out, err := output(cmd)
		if err != nil {
			return nil, err
		}
		rows := parseBenchmarks(out)
		if len(rows) == 0 {
			rows = []row{{work: folder, against: "not measured: no benchmark ran; is its baseline installed?"}}
		}
		return rows, nil
	}
}

// parseBenchmarks makes rows of the output of `go test -bench`. A figure is ns/op, or the metric p95-ns. Any other
// metric that ends in -ns is a baseline, and one that ends in -B is memory. A benchmark's sub-benchmarks are summed up.
func parseBenchmarks(out string) []row {
	var rows, compared []row
	var family string
	sumUp := func() {
		if len(compared) > 1 {
			rows = append(rows, middle(family+": median", compared), geometricMean(family+": geometric mean", compared))
		}
		compared = nil
	}
	result := regexp.MustCompile(`(?m)^` + benchmarkPrefix + `(\S+?)(?:-\d+)?\s+\d+\s+(.*)$`)
	for _, match := range result.FindAllStringSubmatch(out, -1) {
		name, metrics := match[1], parseMetrics(match[2])
		if top, _, _ := strings.Cut(name, "/"); top != family {
			sumUp()
			family = top
		}
		timed := row{work: name, figure: metrics["ns/op"], unit: nanoseconds}
		var memory []row
		for _, unit := range slices.Sorted(maps.Keys(metrics)) {
			if unit == "p95-ns" {
				timed.work, timed.figure = name+", 95th percentile", metrics[unit]
			} else if baseline, ok := strings.CutSuffix(unit, "-ns"); ok {
				timed.baseline, timed.against = metrics[unit], baseline
			} else if what, ok := strings.CutSuffix(unit, "-B"); ok {
				memory = append(memory, row{work: name + ": " + what, figure: metrics[unit], unit: bytes})
			}
		}
		rows = append(append(rows, timed), memory...)
		if timed.baseline > 0 {
			compared = append(compared, timed)
		}
	}
	sumUp()
	return rows
}

func parseMetrics(text string) map[string]float64 {
	metrics := map[string]float64{}
	for pair := range slices.Chunk(strings.Fields(text), 2) {
		if value, err := strconv.ParseFloat(pair[0], 64); err == nil && len(pair) == 2 {
			metrics[pair[1]] = value
		}
	}
	return metrics
}
