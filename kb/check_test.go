package kb

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
	"yaksha/lang"
)

// longSpec declares a chain of the programs of chain16.o, and makes statements about each member in turn.
func longSpec(t testing.TB, members, statements int) string {
	t.Helper()
	path := testenv.Path(t, "testdata", "chain16", "chain16.o")
	programs := Open([]string{path}, Options{}).NFs
	var text strings.Builder
	for i := range members {
		fmt.Fprintf(&text, "nf n%d = %s program %s.\n", i, lang.Quote(path), programs[i%len(programs)].Name)
	}
	fmt.Fprintf(&text, "chain c = %s.\n", repeated(members, "n#", " -> "))
	claims := []string{
		"!drops(@, [(tcp.dport, #)]).", "!updatesField(@, tcp.*).", "passes(@, [(udp.dport, #)]) => !mapWrite(@, *).",
		"readsField(@, F).", "!(nf_edge(@, B), readAfterWrite(@, B, *)).",
	}
	for i := range statements {
		fmt.Fprintln(&text, strings.NewReplacer("@", fmt.Sprint("n", i%members), "#", fmt.Sprint(i)).Replace(claims[(i+i/members)%len(claims)]))
	}
	return text.String()
}

// versus times work, and reports the best of a few runs of a baseline beside it.
func versus(b *testing.B, name string, baseline, work func()) {
	b.Helper()
	best := time.Hour
	for range 3 {
		start := time.Now()
		baseline()
		best = min(best, time.Since(start))
	}
	for b.Loop() {
		work()
	}
	b.ReportMetric(float64(best), name+"-ns")
}

// BenchmarkVersusFirstCheck changes one of 200 statements about 16 NFs. The others' questions are not asked again.
func BenchmarkVersusFirstCheck(b *testing.B) {
	text, o, port := longSpec(b, 16, 199), Options{Cache: NewCache(true)}, 0
	results(b, Load("long.yq", text, o))
	versus(b, "first-check", func() { results(b, Load("long.yq", text, Options{})) }, func() {
		port++
		results(b, Load("long.yq", fmt.Sprintf("%s!passes(n3, [(tcp.sport, %d)]).", text, port%65536), o))
	})
}

// BenchmarkVersusATenth loads and checks ten times the usual spec. A ratio of 10 is linear growth.
func BenchmarkVersusATenth(b *testing.B) {
	for _, size := range []struct {
		name                string
		members, statements int
		last                string
		decapsulator        string // each one that moves the packet's start multiplies the offsets behind it
	}{
		{"2000_statements", 16, 2000, "", "unwrap"},
		{"160_NFs", 160, 2000, "", "unwrap"},
		{"160_NFs_reached", 160, 0, "reaches(N).", "sample"},
		{"160_NFs_reached_through_10_tunnels", 160, 0, "reaches(N).", "unwrap"},
	} {
		b.Run(size.name, func(b *testing.B) {
			spec := func(members, statements int) string {
				return strings.ReplaceAll(longSpec(b, members, statements), "program unwrap", "program "+size.decapsulator) + size.last
			}
			usual, large := spec(16, size.statements/10), spec(size.members, size.statements)
			versus(b, "tenth", func() { results(b, Load("usual.yq", usual, Options{})) }, func() { results(b, Load("large.yq", large, Options{})) })
		})
	}
}

func BenchmarkLoad(b *testing.B) {
	text, o := longSpec(b, 16, 200), Options{Cache: NewCache(true)}
	for b.Loop() {
		Load("long.yq", text, o)
	}
}
