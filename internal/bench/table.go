package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

// row is one figure and, if there is one, its baseline in the same unit.
type row struct {
	work             string
	figure, baseline float64
	unit             func(float64) string
	against          string // what the baseline is, or why there is none
}

func timeRow(work string, figure, baseline time.Duration, against string) row {
	return row{work, float64(figure), float64(baseline), nanoseconds, against}
}

func memoryRow(work string, figure, baseline uint64, against string) row {
	return row{work, float64(figure), float64(baseline), bytes, against}
}

func nanoseconds(n float64) string { return scaled(n, "ns", "µs", "ms", "s") }
func bytes(n float64) string       { return scaled(n, "B", "kB", "MB", "GB") }

func scaled(n float64, units ...string) string {
	for ; math.Abs(n) >= 999.5 && len(units) > 1; units = units[1:] {
		n /= 1000
	}
	return fmt.Sprintf("%.3g %s", n, units[0])
}

func table(rows []row) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	fmt.Fprint(w, "| work\t| figure\t| baseline\t| ratio\t|\n| ---\t| ---\t| ---\t| ---\t|\n")
	for _, r := range rows {
		figure, baseline, ratio := "", r.against, ""
		if r.unit != nil {
			figure = r.unit(r.figure)
		}
		if r.baseline > 0 {
			baseline, ratio = r.unit(r.baseline)+" ("+r.against+")", fmt.Sprintf("%.3g", r.figure/r.baseline)
		}
		fmt.Fprintf(w, "| %s\t| %s\t| %s\t| %s\t|\n", r.work, figure, baseline, ratio)
	}
	_ = w.Flush() // a Builder cannot fail
	return text.String()
}

// middle takes the median of the figures, and that of the baselines.
func middle(work string, rows []row) row {
	var figures, baselines []float64
	for _, r := range rows {
		figures, baselines = append(figures, r.figure), append(baselines, r.baseline)
	}
	slices.Sort(figures)
	slices.Sort(baselines)
	return row{work, figures[len(rows)/2], baselines[len(rows)/2], rows[0].unit, rows[0].against}
}

// geometricMean sums up rows that all have a baseline of one kind.
func geometricMean(work string, rows []row) row {
	var figures, baselines float64
	for _, r := range rows {
		figures += math.Log(r.figure)
		baselines += math.Log(r.baseline)
	}
	n := float64(len(rows))
	return row{work, math.Exp(figures / n), math.Exp(baselines / n), rows[0].unit, rows[0].against}
}
