package kb_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

// scaleCases are five claims about a hash, and five about a trie. All hold but the one called "fails".
var scaleCases = map[string]string{
	"hash": `nf fw = OBJECT program acl_ok map blocklist = "dump.json".
		!passes(fw, [(blocklist[ipv4.src], *)]).
		!drops(fw, [(ipv4.src, 192.168.0.0/16)]).
		!passes(fw, [(ipv4.src, 10.0.0.0/22)]).
		!all(fw, [(blocklist[_], !1)]).
		assert "fails": !drops(fw, [(ipv4.src, 100.0.0.0/8)]).`,
	"trie": `nf fw = OBJECT program by_prefix_ok map routes = "dump.json".
		!passes(fw, [(routes[ipv4.dst], !1)]).
		!passes(fw, [(ipv4.dst, 192.168.0.0/16)]).
		!drops(fw, [(eth.type, ipv4), (ipv4.dst, 10.0.0.0/22)]).
		!all(fw, [(routes[ipv4.dst], > 3)]).
		assert "fails": !passes(fw, [(ipv4.dst, 100.0.0.0/8)]).`,
}

// writeScaleCase saves what `bpftool -j map dump` prints for 10.0.0.0/22 and random entries from 11.0.0.0 to 190.255.255.255.
func writeScaleCase(t testing.TB, kind string, entries int) (path, text string) {
	folder, r := t.TempDir(), rand.New(rand.NewPCG(15, 3))
	file, err := os.Create(filepath.Join(folder, "dump.json"))
	if err != nil {
		t.Fatal(err)
	}
	w := bufio.NewWriter(file)
	for i, separator := 0, "["; i < entries; i, separator = i+1, "," {
		address, length, action := uint32(11<<24+r.IntN(180<<24)), 20+r.IntN(13), r.IntN(4)
		if i < 1024 {
			address, length, action = uint32(10<<24+i), 32, 1
		}
		bytes := fmt.Sprintf(`"0x%02x","0x%02x","0x%02x","0x%02x"`, address>>24, byte(address>>16), byte(address>>8), byte(address))
		if kind == "hash" {
			fmt.Fprintf(w, `%s{"key":[%s],"value":["0x01"],"formatted":{"key":%d,"value":1}}`, separator, bytes, address)
			continue
		}
		const rest = `"0x00","0x00","0x00"`
		fmt.Fprintf(w, `%s{"key":["0x%02x",%s,%s],"value":["0x%02x",%[3]s],"formatted":{"key":{"prefixlen":%[2]d,"addr":%[6]d},"value":%[5]d}}`,
			separator, length, rest, bytes, action, address)
	}
	fmt.Fprintln(w, "]")
	if w.Flush() != nil || file.Close() != nil {
		t.Fatal("cannot write the dump")
	}
	object := filepath.ToSlash(testenv.Path(t, "testdata", "acceptance", "state.o"))
	return filepath.Join(folder, "scale.yq"), strings.Replace(scaleCases[kind], "OBJECT", `"`+object+`"`, 1)
}

func checkScaleCase(t testing.TB, path, text string) {
	report, err := kb.Load(path, text, kb.Options{}).Check(t.Context(), kb.CheckOptions{})
	if err != nil || len(report.Results) != 5 {
		t.Fatalf("got %v, %v", report.Diagnostics, err)
	}
	for _, r := range report.Results {
		if fails := r.Name == "fails"; fails && r.Certainty != kb.Witnessed || fails == (r.Verdict == kb.Holds) || r.Verdict == kb.Unknown {
			t.Errorf("%s %s (%s) %v", r.Text(), r.Verdict, r.Certainty, r.Reasons)
		}
	}
}

func TestManyGivenEntries(t *testing.T) {
	for kind := range scaleCases {
		path, text := writeScaleCase(t, kind, 20_000)
		checkScaleCase(t, path, text)
	}
}

// BenchmarkGivenContents reads a dump and decides five claims about it.
func BenchmarkGivenContents(b *testing.B) {
	for _, entries := range []int{100_000, 1_000_000} {
		for _, kind := range []string{"hash", "trie"} {
			b.Run(fmt.Sprint(kind, "/", entries), func(b *testing.B) {
				path, text := writeScaleCase(b, kind, entries)
				for b.Loop() {
					checkScaleCase(b, path, text)
				}
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.Sys>>20), "MiB-from-OS")
			})
		}
	}
}
