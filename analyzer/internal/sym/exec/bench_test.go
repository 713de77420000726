package exec

import (
	"os"
	"testing"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/testutil/sample"
	"yaksha/internal/testenv"
)

func BenchmarkPass(b *testing.B) {
	for _, path := range append(testenv.LibXDP(b), sample.Corpus(b)...) {
		elf, err := os.ReadFile(path)
		if err != nil {
			b.Fatal(err)
		}
		o, err := object.Open(elf)
		if err != nil {
			b.Fatal(err)
		}
		for _, p := range o.Programs {
			b.Run(sample.Name(path)+"/"+p.Name, func(b *testing.B) {
				steps := 0
				for b.Loop() {
					m, _ := pass(o, p, false)
					steps += m.steps
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(steps), "ns/insn")
			})
		}
	}
}
