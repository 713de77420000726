package kb

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
	"yaksha/kb/internal/diag"
)

const flows = `nf leave = "flows.o" program leave_ok. nf enter = "flows.o" program enter_ok. `

func storyText(c *Counterexample) string {
	return strings.Join(diag.NamesOf(c.Runs, func(r StoryRun) string { return fmt.Sprint(r.Packet, "/", r.Step, " ", r.NF.Name, " ", r.Run.Verdict) }), "; ")
}

func TestStories(t *testing.T) {
	const declarations = flows + `nf v1 = "versions.o" program v1. nf watch = "versions.o" program watch.
nf open = "versions.o" program back_door. chain c = watch -> v1. `
	for _, test := range []struct {
		claim   string
		form    Form
		packets int
		runs    string
	}{
		{"!(passes(leave) then drops(enter)).", Sequence, 2, "1/1 leave TC_ACT_OK; 2/2 enter TC_ACT_SHOT"},
		{"!drops(c).", ChainRun, 1, "1/1 watch XDP_PASS; 1/1 v1 XDP_DROP"},
		{"!(drops(c) then passes(v1)).", Sequence, 2, "1/1 watch XDP_PASS; 1/1 v1 XDP_DROP; 2/2 v1 XDP_PASS"},
		{"!differs(v1, open, verdict).", Comparison, 1, "1/1 v1 XDP_DROP; 2/2 open XDP_PASS"},
		{"!(mapMiss(enter, flows) later passes(enter, [(ipv4.src, prev.ipv4.src), (ipv4.dst, prev.ipv4.dst), (udp[0:4], prev.udp[0:4])])).",
			Sequence, 3, "1/1 enter TC_ACT_SHOT; 2/0 leave TC_ACT_OK; 3/2 enter TC_ACT_OK"},
	} {
		r := result(t, declarations+test.claim)
		if r.Certainty != Witnessed || r.Counterexample == nil {
			t.Fatalf("%s: %s (%s) %v", test.claim, r.Verdict, r.Certainty, r.Reasons)
		}
		if c := r.Counterexample; c.Form != test.form || len(c.Packets()) != test.packets || storyText(c) != test.runs {
			t.Errorf("%s: got a %s of %d packets: %s", test.claim, c.Form, len(c.Packets()), storyText(c))
		}
	}
}

func TestTwoCopiesOfAFileShareNoMap(t *testing.T) {
	dir, o := folder(t, "a.o", "@acceptance/flows.o", "b.o", "@acceptance/flows.o"), Options{Cache: NewCache(true)}
	const text = `import "std". nf leave = "a.o" program leave_ok. nf enter = "%s" program enter_ok. nf last = external.
chain c = leave -> enter -> last proceed on TC_ACT_OK.
sharesMap(leave, enter, flows).
passes(leave) then replyFlow(enter) => !mapMiss(enter, flows).
!(passes(leave) then drops(enter, [(udp[0:4], prev.udp[0:4]), (udp.sport, udp.dport), (ipv4.src, ipv4.dst), (ipv4[0:10], prev.ipv4[0:10]), (ipv4[12:8], prev.ipv4[12:8]), (eth.type, ipv4)])).
all(c, [(ipv4.src, ipv4.dst), (udp.sport, udp.dport)]), visits(c, enter) => visits(c, last).`
	for _, second := range []string{"a.o", "b.o", "a.o"} {
		for _, r := range results(t, Load(filepath.Join(dir, "spec.yq"), fmt.Sprintf(text, second), o)) {
			if want := map[bool]Verdict{true: Holds, false: Fails}[second == "a.o"]; r.Verdict != want {
				t.Errorf("with %s: %s %s", second, r.Text(), r.Verdict)
			}
		}
	}
}

func TestNotes(t *testing.T) {
	const declarations = marks + `nf v1 = "versions.o" program v1. nf watch = "versions.o" program watch. `
	for chain, want := range map[string]string{
		"watch -> v1": "",
		"v1 -> watch": "bypassed v1 watch",
		"watch -> v1 proceed on XDP_PASS, XDP_DROP":             "falls through v1 v1",
		"policy -> routing proceed on TC_ACT_OK, TC_ACT_UNSPEC": "bypassed policy routing; falls through routing routing",
	} {
		s := load(t, declarations+"chain c = "+chain+".")
		notes, err := s.Notes(t.Context(), s.Chains[0])
		if err != nil || hazardsText(notes) != want || slices.ContainsFunc(notes, func(h Hazard) bool { return h.Example == "" }) {
			t.Errorf("%s: got %+v, %v; want %q", chain, notes, err, want)
		}
	}
}

func TestInsertSaysWhichPacketsChangeTheirFate(t *testing.T) {
	s := load(t, `nf v1 = "versions.o" program v1. nf watch = "versions.o" program watch. nf dnat = "versions.o" program forward_2323.
nf rule = external updates ipv4.tos. chain c = rule -> v1.`)
	for nf, want := range map[string][]string{
		"watch": {"", "", ""},
		"dnat":  {"XDP_PASS>XDP_DROP", "XDP_PASS>XDP_DROP", "rewritten"},
	} {
		placements, err := s.Insert(t.Context(), s.Chains[0], nf)
		got := diag.NamesOf(placements, func(p Placement) string {
			return strings.Join(diag.NamesOf(p.Fates, func(f Fate) string {
				if f.Rewritten {
					return "rewritten"
				}
				return f.Before + ">" + f.After
			}), " ")
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v; want %q", nf, got, err, want)
		}
	}
}

// BenchmarkVersusOneRun checks each claim about sequences and comparisons from a cold start, beside a claim about one run.
func BenchmarkVersusOneRun(b *testing.B) {
	for _, name := range []string{"flows", "versions"} {
		path := testenv.Path(b, "testdata", "acceptance", name+".yq")
		s := loadFile(b, path, Options{})
		check := func(text string, only int) {
			o := CheckOptions{Filter: func(st Statement) bool { return st.Start == only }}
			if _, err := Load(path, text, Options{}).Check(b.Context(), o); err != nil {
				b.Fatal(err)
			}
		}
		text := s.Source.Text
		slowest, took := s.Statements[0], time.Duration(0)
		for _, st := range s.Statements {
			best := time.Hour
			for range 3 {
				start := time.Now()
				check(text, st.Start)
				best = min(best, time.Since(start))
			}
			if best > took {
				slowest, took = st, best
			}
		}
		line, _ := slowest.Position()
		b.Run(fmt.Sprintf("slowest_of_%s.yq(line_%d)", name, line), func(b *testing.B) {
			versus(b, "one-run", func() { check(text+"!aborts("+s.NFs[0].Name+").", len(text)) }, func() { check(text, slowest.Start) })
		})
	}
}

// BenchmarkVersusTwoSteps proves that a flow keeps its backend over so many packets. A ratio of steps/2 is linear growth.
func BenchmarkVersusTwoSteps(b *testing.B) {
	prove := func(steps int) {
		text := `import "std". nf lb = "flows.o" program spread_ok. tx(lb)` + strings.Repeat(" then tx(lb), sameFlow(lb)", steps-1) +
			" => all(lb, [(out.ipv4.dst, " + strings.Repeat("prev.", steps-1) + "out.ipv4.dst)])."
		if r := results(b, Load(testenv.Path(b, "testdata", "acceptance", "test.yq"), text, Options{}))[0]; r.Verdict != Holds {
			b.Fatalf("%d steps: %s %v", steps, r.Verdict, r.Reasons)
		}
	}
	for _, steps := range []int{2, 4, 8, 16} {
		b.Run(fmt.Sprint(steps, "_steps"), func(b *testing.B) { versus(b, "two-steps", func() { prove(2) }, func() { prove(steps) }) })
	}
}
