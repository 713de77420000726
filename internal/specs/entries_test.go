package specs

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/kb"
)

// TestEntriesAfterARunAreTheKernels gives a trie random prefixes, and sends a packet that adds one, withdraws one or does neither.
// The program then copies its longest match into ipv4.id. Of all that the match could be afterwards, only one may be
// possible, and the kernel must find that one.
func TestEntriesAfterARunAreTheKernels(t *testing.T) {
	t.Parallel()
	const ttl = 5 // the value of a prefix that the program adds; the given ones have less
	path, cache := testenv.Path(t, "testdata", "idioms", "random.yq"), kb.NewCache(true)
	r := rand.New(rand.NewPCG(15, 11))
	address := func() netip.Addr {
		return netip.AddrFrom4([4]byte{10, byte(r.IntN(2)), byte(r.IntN(2)), byte(r.IntN(2) << 7)})
	}
	for range 40 {
		src, dst := address(), address()
		text := fmt.Sprintf("nf n = \"entries.o\" program learns map routes[%s] = 1\n", netip.PrefixFrom(dst, 16).Masked())
		given := map[netip.Prefix]bool{netip.PrefixFrom(dst, 16).Masked(): true}
		for range r.IntN(6) {
			if p := netip.PrefixFrom(address(), []int{0, 15, 23, 24, 25, 32}[r.IntN(6)]).Masked(); !given[p] {
				given[p] = true
				text += fmt.Sprintf("map routes[%s] = %d\n", p, 2+r.IntN(ttl-2))
			}
		}
		packet := fmt.Sprintf("(eth.type, ipv4), (ipv4.ihl, 5), (ipv4.src, %s), (ipv4.dst, %s), (ipv4.tos, %d), (ipv4.ttl, %d)", src, dst, r.IntN(3), ttl)
		text += fmt.Sprintf(".\n!drops(n, [%s, (out.routes[ipv4.dst], absent), (out.routes[%s], absent)]).\n", packet, netip.PrefixFrom(dst, 16).Masked())
		for v := 1; v <= ttl; v++ {
			text += fmt.Sprintf("!passes(n, [%s, (out.routes[ipv4.dst], %d), (out.ipv4.id, %[2]d)]).\n", packet, v)
		}
		text += fmt.Sprintf("!passes(n, [%s, ((out.routes[ipv4.dst], absent); (out.ipv4.id, != out.routes[ipv4.dst] + 0))]).\n", packet)
		report, err := kb.Load(path, text, kb.Options{Cache: cache}).Check(t.Context(), kb.CheckOptions{})
		if err != nil || len(report.Results) != ttl+2 {
			t.Fatalf("%s\n%v %v", text, report.Diagnostics, err)
		}
		possible := 0
		for i, result := range report.Results {
			if result.Verdict == kb.Holds {
				continue
			}
			possible++
			if result.Counterexample == nil || i == ttl+1 {
				t.Fatalf("%s\n%s %s", text, result.Text(), result.Verdict)
			}
			if c := result.Counterexample.Confirm(); strings.HasPrefix(c.Detail, "the kernel cannot be asked") {
				testenv.Skip(t, "%s", c.Detail)
			} else if c.Agreement != analyzer.Agrees {
				t.Errorf("%s\n%s: %s", text, result.Text(), c.Detail)
			}
		}
		if possible != 1 {
			t.Errorf("%s\n%d outcomes are possible", text, possible)
		}
	}
}
