package kb

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

const filters = `nf fw = "telnet.o" program thorough. nf blind = "telnet.o" program blind.` + "\n"

func TestFixesLeadToAValidStatement(t *testing.T) {
	for text, want := range map[string]string{
		`blocks(fw, tcp.dport == 23).`:                         `blocks(fw, [(tcp.dport, 23)]).`,
		`!passes(fw, [tcp.dport == 23 and ip.ttl > 1]).`:       `!passes(fw, [(tcp.dport, 23), (ip.ttl, > 1)]).`,
		`blocks(fw, [(udp.dport, 6000:6063)]).`:                `blocks(fw, [(udp.dport, 6000..6063)]).`,
		`blocks(fw, [(udp.dport, 6063..6000)]).`:               `blocks(fw, [(udp.dport, 6000..6063)]).`,
		`blocks(fw, [(tcp.dport, {21, 23})]).`:                 `blocks(fw, [(tcp.dport, [21, 23])]).`,
		`not passes(fw, [(tcp.dport, 23)]) and drops(fw).`:     `!passes(fw, [(tcp.dport, 23)]), drops(fw).`,
		`blocks(fw, "tcp port 23").`:                           `blocks(fw, [(tcp.sport, 23); (tcp.dport, 23)]).`,
		`!passes(fw, ["udp"]).`:                                `!passes(fw, [(udp.*, *)]).`,
		`!passes(fw, xdp, "icmp[icmptype] == icmp-echo").`:     `!passes(fw, xdp, [(icmp.type, echo_request)]).`,
		`blocks(fw, ip saddr 10.0.0.0/8 tcp flags syn).`:       `blocks(fw, [(ipv4.src, 10.0.0.0/8), (tcp.flags & syn, !0)]).`,
		`accepts(fw, [(tcp.dport, 22)]).`:                      `allows(fw, [(tcp.dport, 22)]).`,
		`!accepts(fw, "dst port telnet").`:                     `!forwards(fw, [(tcp.dport, telnet); (udp.dport, telnet)]).`,
		`rejects(fw, [(tcp.dport, 23)]).`:                      `blocks(fw, [(tcp.dport, 23)]).`,
		`blocks(fw, [(tcp.dport, SSH)]).`:                      `blocks(fw, [(tcp.dport, ssh)]).`,
		`blocks(fw, [(tcp, absent)]).`:                         `blocks(fw, [(tcp.*, absent)]).`,
		`nf a = "telnet.o" program naive assume "ip and tcp".`: `nf a = "telnet.o" program naive assume [(ipv4.*, *), (tcp.*, *)].`,
	} {
		found := load(t, filters+text).Diagnostics
		if len(found) != 1 || len(found[0].Fixes) == 0 {
			t.Errorf("%s: want one error with a fix, got %v", text, found)
			continue
		}
		for i, fix := range found[0].Fixes {
			fixed := (filters + text)[:fix.Start] + fix.NewText + (filters + text)[fix.End:]
			if errors := errorsOf(t, load(t, fixed)); errors != "" || i == 0 && fixed != filters+want {
				t.Errorf("%s\nis fixed to %s\n%s", text, fixed[len(filters):], errors)
			}
		}
	}
}

func TestAnswersSayWhatTheyAssume(t *testing.T) {
	const plain = `nf plain = "telnet.o" program naive assume [(ipv4.ihl, 5)]. chain c = blind -> plain. some(Nf) :- drops(Nf). `
	for text, assumes := range map[string]bool{
		`drops(plain).`: true, `some(plain).`: true, `drops(*).`: true, `drops(Nf).`: true, `drops(c).`: true, `!reaches(blind).`: true,
		`drops(fw).`: false, `some(fw).`: false,
	} {
		var want []Assumption
		if assumes {
			want = []Assumption{{NF: "plain", Conditions: "[(ipv4.ihl, 5)]"}}
		}
		if got := result(t, filters+plain+text).Assumes; !slices.Equal(got, want) {
			t.Errorf("%s assumes %v, want %v", text, got, want)
		}
	}
}

func randomPrefixes(random *rand.Rand, count int) (prefixes []netip.Prefix, list string) {
	texts := make([]string, count)
	for i := range texts {
		n := random.Uint32()
		p := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}), 20+random.IntN(13)).Masked()
		prefixes, texts[i] = append(prefixes, p), p.String()
	}
	return prefixes, "[" + strings.Join(texts, ", ") + "]"
}

// The addresses at and beside the ends of each prefix are in a large list just where net/netip says so.
func TestLargeListHasExactlyItsMembers(t *testing.T) {
	prefixes, list := randomPrefixes(rand.New(rand.NewPCG(1, 2)), 300)
	var in, out []string
	for _, p := range prefixes {
		last := p.Addr().As4()
		for bit := p.Bits(); bit < 32; bit++ {
			last[bit/8] |= 0x80 >> (bit % 8)
		}
		for _, a := range []netip.Addr{p.Addr().Prev(), p.Addr(), netip.AddrFrom4(last), netip.AddrFrom4(last).Next()} {
			if slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(a) }) {
				in = append(in, a.String())
			} else {
				out = append(out, a.String())
			}
		}
	}
	r := result(t, fmt.Sprintf(filters+`const NETS = %s.
(A in [%s] => all(blind, [(ipv4.src, A + 0), (ipv4.src, NETS)]); !all(blind, [(ipv4.src, A + 0)])),
!(B in [%s], all(blind, [(ipv4.src, B + 0), (ipv4.src, NETS)])).`, list, strings.Join(in, ", "), strings.Join(out, ", ")))
	if r.Verdict != Holds {
		t.Errorf("%s: %v", r.Verdict, r.Evidence)
	}
}

func TestConstCannotGrowWithoutBound(t *testing.T) {
	text := filters + "const L0 = [1, 2].\n"
	for i := range 60 {
		text += fmt.Sprintf("const L%d = [L%d, L%[2]d].\n", i+1, i)
	}
	if errors := errorsOf(t, load(t, text+"blocks(fw, [(tcp.dport, L60)]).")); !strings.Contains(errors, "name each part once") {
		t.Errorf("got %s", errors)
	}
}

// BenchmarkPrefixes checks a list as one test, and as one claim for each member. Both should grow linearly.
func BenchmarkPrefixes(b *testing.B) {
	for _, c := range []struct {
		name, form string
		counts     []int
	}{
		{"list", "blocks(fw, [(ipv4.src, %s), (tcp.dport, 23)]).", []int{10_000, 100_000}},
		{"each", "Net in %s => !passes(fw, [(ipv4.src, Net), (tcp.dport, 23)]).", []int{1000, 10_000}},
	} {
		for _, count := range c.counts {
			_, list := randomPrefixes(rand.New(rand.NewPCG(1, 2)), count)
			text := filters + fmt.Sprintf(c.form, list)
			b.Run(fmt.Sprint(c.name, count), func(b *testing.B) {
				for b.Loop() {
					if r := results(b, Load(testenv.Path(b, "testdata", "acceptance", "test.yq"), text, Options{}))[0]; r.Verdict != Holds {
						b.Fatal(r.Verdict)
					}
				}
			})
		}
	}
}

// randomExpression writes an expression of ipv4.id and ipv4.ttl, and gives its value in 16 bits.
func randomExpression(random *rand.Rand, depth int, id, ttl uint16) (string, uint16) {
	if depth == 0 {
		n := uint16(random.IntN(20))
		i := random.IntN(4)
		return []string{"ipv4.id", "ipv4.ttl", "ipv4[4:2]", fmt.Sprint(n)}[i], []uint16{id, ttl, id, n}[i]
	}
	left, x := randomExpression(random, depth-1, id, ttl)
	op := random.IntN(7)
	if op >= 5 { // the count of a shift is a leaf, as it has a width of its own
		depth = 1
	}
	right, y := randomExpression(random, depth-1, id, ttl)
	return "(" + left + []string{" + ", " - ", " * ", " & ", " | ", " << ", " >> "}[op] + right + ")",
		[]uint16{x + y, x - y, x * y, x & y, x | y, x << y, x >> y}[op]
}

func TestArithmeticAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	text := filters
	for range 100 {
		id, ttl := uint16(random.Uint32()), uint16(random.IntN(20))
		expression, want := randomExpression(random, 1+random.IntN(3), id, ttl)
		text += fmt.Sprintf("blocks(blind, [(eth.type, ipv4), (ipv4.id, %d), (ipv4.ttl, %d), (ipv4.totlen, %s), (ipv4.totlen, !%d)]).\n", id, ttl, expression, want)
	}
	for _, r := range results(t, load(t, text)) {
		if r.Verdict != Holds {
			t.Errorf("%s: %s", r.Text(), r.Verdict)
		}
	}
}
