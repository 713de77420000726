package kb

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// formula is a random statement over NFs, with its meaning worked out by brute force from its ground predicates.
type formula struct {
	text string
	eval func(env map[string]string) analyzer.Truth
}

type generator struct {
	*rand.Rand
	nfs    []string
	ground func(text string) analyzer.Truth
	vars   int
	rules  []string
}

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func (g *generator) atom(first string, bound []string) formula {
	pattern := pick(g, "drops(@)", "tx(@)", "updatesField(@, ipv4.*)", "updatesField(@, *)", "mapWrite(@, *)", "successorNF(@, $)", "nf_edge($, @)", "@ = $")
	second := pick(g, slices.Concat(bound, g.nfs)...)
	if pattern == "@ = $" && !slices.Contains(bound, first) {
		second = pick(g, g.nfs...)
	}
	fill := func(env map[string]string) string {
		name := func(term string) string {
			if value, ok := env[term]; ok {
				return value
			}
			return term
		}
		return strings.NewReplacer("@", name(first), "$", name(second)).Replace(pattern)
	}
	return formula{fill(nil), func(env map[string]string) analyzer.Truth { return g.ground(fill(env)) }}
}

func (g *generator) formula(depth int, bound []string) formula {
	if depth == 0 {
		return g.atom(pick(g, slices.Concat(bound, bound, bound, g.nfs)...), bound)
	}
	a := g.formula(depth-1, bound)
	switch g.IntN(5) {
	case 0:
		return formula{"!(" + a.text + ")", func(env map[string]string) analyzer.Truth { return analyzer.True - a.eval(env) }}
	case 1:
		b := g.formula(depth-1, bound)
		return formula{"(" + a.text + ", " + b.text + ")", func(env map[string]string) analyzer.Truth { return min(a.eval(env), b.eval(env)) }}
	case 2:
		b := g.formula(depth-1, bound)
		return formula{"(" + a.text + "; " + b.text + ")", func(env map[string]string) analyzer.Truth { return max(a.eval(env), b.eval(env)) }}
	case 3:
		head := fmt.Sprintf("r%d(%s)", len(g.rules), strings.Join(append([]string{"k"}, bound...), ", "))
		typed := diag.NamesOf(bound, func(v string) string { return v + " in [" + strings.Join(g.nfs, ", ") + "]" })
		g.rules = append(g.rules, head+" :- "+strings.Join(append(typed, a.text), ", ")+".")
		return formula{head, a.eval}
	}
	name, body := g.binding(depth-1, bound)
	return formula{"!(" + body.text + ")", func(env map[string]string) analyzer.Truth {
		some := analyzer.False
		for _, env[name] = range g.nfs {
			some = max(some, body.eval(env))
		}
		return analyzer.True - some
	}}
}

// binding makes a formula that binds a new variable, before or after it is used.
func (g *generator) binding(depth int, bound []string) (name string, f formula) {
	g.vars++
	name = fmt.Sprint("Var", g.vars)
	bound = append(slices.Clone(bound), name)
	binder, use, rest := g.atom(name, bound[:len(bound)-1]), g.atom(name, bound), g.formula(depth, bound)
	parts := []string{binder.text, "(" + rest.text + "; !" + use.text + ")"}
	g.Shuffle(2, func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return name, formula{strings.Join(parts, ", "), func(env map[string]string) analyzer.Truth {
		return min(binder.eval(env), max(rest.eval(env), analyzer.True-use.eval(env)))
	}}
}

func TestSearchAgreesWithBruteForce(t *testing.T) {
	base := load(t, firewall+routers+openEnd+"chain c = fw -> open -> router. chain d = lazy -> router.")
	truths := map[Verdict]analyzer.Truth{Fails: analyzer.False, Unknown: analyzer.Unknown, Holds: analyzer.True}
	known, seen := map[string]analyzer.Truth{}, map[analyzer.Truth]int{}
	ground := func(text string) analyzer.Truth {
		if _, ok := known[text]; !ok {
			known[text] = truths[results(t, base.Extend("ground", text))[0].Verdict]
		}
		return known[text]
	}
	for seed := range uint64(1000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), nfs: []string{"fw", "lazy", "open", "router"}, ground: ground}
		name, f := g.binding(1+int(seed%4), nil)
		text := strings.Join(g.rules, "\n") + "\n(" + f.text + ").\nassert " + f.text + "."
		got := results(t, base.Extend("random", text))
		some := analyzer.False
		var want []string
		for _, nf := range g.nfs {
			truth := f.eval(map[string]string{name: nf})
			some = max(some, truth)
			if truth != analyzer.False {
				want = append(want, fmt.Sprint(nf, truth == analyzer.Unknown))
			}
		}
		rows := diag.NamesOf(got[0].Rows, func(r Row) string { return fmt.Sprint(r.Values[0], r.Unsure) })
		seen[some]++
		if !slices.Equal(rows, want) || truths[got[1].Verdict] != some {
			t.Fatalf("%s\ngot %v and %s, want %v", text, rows, got[1].Verdict, want)
		}
	}
	if len(seen) != 3 {
		t.Errorf("the verdicts were only %v", seen)
	}
}

// On one run the logic is classical, so these must agree however the parts are chosen.
func TestLawsOfRuns(t *testing.T) {
	base := load(t, firewall)
	g := &generator{Rand: rand.New(rand.NewPCG(1, 0))}
	var part func(depth int) string
	part = func(depth int) string {
		if depth > 0 {
			return fmt.Sprintf(pick(g, "(%s, %s)", "(%s; %s)", "!(%s, %s)"), part(depth-1), part(g.IntN(depth)))
		}
		return pick(g, "passes(fw)", "drops(fw)", "redirects(fw)", "all(fw, [(ipv4.proto, tcp)])", "all(fw, [(xdp_md.ingress_ifindex, 2)])",
			"mapHit(fw, flow_ctx_table)", "mapMiss(fw, *)", "mapWrite(fw, *)", "updatesField(fw, *)", "readsField(fw, udp.*)", "mapType(fw, *, hash)")
	}
	seen := map[Verdict]int{}
	for range 150 {
		text := strings.NewReplacer("@", "(all(fw), "+part(2)+")", "$", part(2)).Replace(`left :- @. right :- $.
			@ => $. !somePath(@, !($)). left => right. all(fw), !right => !left. all(fw) => !(@); $.`)
		got := results(t, base.Extend("laws", text))
		for _, r := range got {
			seen[r.Verdict]++
			if r.Verdict != got[0].Verdict || r.Verdict == Fails && r.Certainty != Witnessed {
				t.Fatalf("%s\n%s: %s (%s), but the first %s", text, r.Text(), r.Verdict, r.Certainty, got[0].Verdict)
			}
		}
	}
	if seen[Holds] == 0 || seen[Fails] == 0 {
		t.Errorf("the verdicts were only %v", seen)
	}
}
