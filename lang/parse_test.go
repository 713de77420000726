package lang

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// shape writes a tree with its structure made plain.
func shape(e Expr) string {
	all := func(parts []Expr) string {
		texts := make([]string, len(parts))
		for i, p := range parts {
			texts[i] = shape(p)
		}
		return strings.Join(texts, " ")
	}
	switch e := e.(type) {
	case *And:
		return "and{" + all(e.Operands) + "}"
	case *Or:
		return "or{" + all(e.Operands) + "}"
	case *Implies:
		return "if{" + all([]Expr{e.Left, e.Right}) + "}"
	case *Not:
		return "not{" + shape(e.X) + "}"
	case *Group:
		return shape(e.X)
	case *Call:
		return e.Name.Text + "{" + all(e.Args) + "}"
	case *List:
		return "[" + all(e.Items) + "]"
	case *Pair:
		return "<" + shape(e.Left.Term()) + "|" + e.Op + "|" + shape(e.Right) + ">"
	case *Atom:
		return e.Text
	case *Arith:
		return e.Op + "{" + all([]Expr{e.Left, e.Right.Term()}) + "}"
	case *Range:
		return "range{" + all([]Expr{e.Low, e.High}) + "}"
	case *Index:
		return "index{" + shape(e.X) + " " + all(e.Keys) + "}"
	case *Member:
		return "member{" + all([]Expr{e.X, e.Name}) + "}"
	case *Labeled:
		return shape(e.Label) + ":" + shape(e.Value)
	case *Sequence:
		text := shape(e.Steps[0])
		for i, link := range e.Links {
			text += " " + link.Text + " " + shape(e.Steps[i+1])
		}
		return "steps{" + text + "}"
	}
	return Print(e)
}

func parseClean(t *testing.T, text string) *File {
	t.Helper()
	f := Parse(text)
	for _, d := range f.Diagnostics {
		if !d.Warning {
			t.Fatalf("%s\n%s", text, d.Message)
		}
	}
	return f
}

func TestFormulas(t *testing.T) {
	for text, want := range map[string]string{
		`!a(x), b(y); c(z) => d(w).`:                     "if{or{and{not{a{x}} b{y}} c{z}} d{w}}",
		`!(a(x); b(y)), !!c().`:                          "and{not{or{a{x} b{y}}} not{not{c{}}}}",
		`somePath(a(x), !b(y)).`:                         "somePath{and{a{x} not{b{y}}}}",
		`a(x) => (b(x) => c).`:                           "if{a{x} if{b{x} c{}}}",
		`f(icmp.*, *, _, 10.0.0.0/8, 0x1F, -1).`:         "f{icmp.* * _ 10.0.0.0/8 0x1F -1}",
		`f("a.b", 'c', “d”, ‘e’, "g\h", "i""", "f”).`:    `f{a.b c d e g\h i" f}`,
		`f([], [*, *], [(*, *)]).`:                       "f{[] [* *] [<*||*>]}",
		`f([(a, !b), (c, >= 5); (d, != e.f -1 + 2)]).`:   "f{[or{and{<a|!|b> <c|>=|5>} <d|!=|+{-{e.f 1} 2}>}]}",
		`f([((a, 1); (b, 2)), (c, <= "x")]).`:            "f{[or{<a||1> <b||2>} <c|<=|x>]}",
		`f(F) => F in [a.b, c], F != d, X = 10.0.0.1.`:   "if{f{F} and{F in [a.b, c] F != d X = 10.0.0.1}}",
		`f(nf, in, chain, "."/* . */, from-netdev).`:     "f{nf in chain . from-netdev}",
		"f(ﬁrewall,\u00a0[(a, ≠ b.c – 1)])\u200b⇒ g(∗).": "if{f{firewall [<a|!=|-{b.c 1}>]} g{*}}",
		"a(x),\nb(y) =>\n!c(z),\nsomePath\n(d(w))\n.":    "if{and{a{x} b{y}} and{not{c{z}} somePath{d{w}}}}",
		"assert\n\"n\":\n(a(x)).":                        "a{x}",

		`f([(a, 1..2), (b, ![1, A..B, [10.0.0.1..10.0.0.9]])]).`: "f{[<a||range{1 2}> <b|!|[1 range{A B} [range{10.0.0.1 10.0.0.9}]]>]}",
		`f([(a | b & c << 1 + d * -2, syn|ack)]).`:               "f{[<|{a &{b <<{c +{1 *{d -2}}}}}|||{syn ack}>]}",
		`f([(((a + 1) * 2, *); ((b), 1))]).`:                     "f{[or{<*{+{a 1} 2}||*> <b||1>}]}",
		`f([(tcp[13:1], udp.payload[2]-1)]).`:                    "f{[<index{tcp 13:1}||-{index{udp.payload 2} 1}>]}",
		`f([(out.m[a:-1, b.c: n[_]].d.e[2].u32@4, htons(5))]).`:  "f{[<member{index{member{index{out.m a:-1 b.c:index{n _}} d.e} 2} u32@4}||htons{5}>]}",
		`a(x), b(x) then c; d(x) later (e(x)) => f(x).`:          "if{steps{and{a{x} b{x}} then or{c{} d{x}} later e{x}} f{x}}",
		"!(a(x)\nthen (\nb(x))\nlater\nc([\n(ntohs(d), 1)])).":   "not{steps{a{x} then b{x} later c{[<ntohs{d}||1>]}}}",
		`then(later) then later, X in PORTS, X in 1..2.`:         "steps{then{later} then and{later{} X in PORTS X in 1..2}}",
	} {
		f := parseClean(t, text)
		if got := shape(f.Stmts[0].(*Query).Body); got != want || len(f.Stmts) != 1 {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
		checkInvariants(t, text)
	}
}

func TestDeclarations(t *testing.T) {
	f := parseClean(t, `nf lb = "v/lb.o" hook xdp program p set a = 1 tail t[2] = q tail u = * set b = 0x2.
nf ipt = external reads sk_buff.mark updates sk_buff.mark mask 0x80.
chain c = a -> b –> c via tc proceed on X, Y. const N = 2. import "gtpu.yqt".
before(A, B) :- nf_edge(A, B). assert "name": f(x). % end`)
	source := func(n Node) string { return f.Text[n.Range().Start:n.Range().End] }
	lb, ipt, chain := f.Stmts[0].(*NF), f.Stmts[1].(*NF), f.Stmts[2].(*Chain)
	rule, query := f.Stmts[5].(*Rule), f.Stmts[6].(*Query)
	got := fmt.Sprintln(lb.Name.Text, lb.Path.Text, lb.Program.Text, lb.Hook.Text, source(lb.Sets[1]), source(lb.Tails[0]), lb.Tails[1].Slot == nil,
		ipt.External, ipt.Accesses[0].Updates, source(ipt.Accesses[1]), len(chain.Members), chain.Via.Text, chain.Proceed[1].Text,
		f.Stmts[3].(*Const).Value.Text, f.Stmts[4].(*Import).Path.Text, source(rule.Head), source(rule.Body),
		query.Assert, query.Name.Text, source(query), source(f.Comments[0]))
	want := `lb v/lb.o p xdp set b = 0x2 tail t[2] = q true true false updates sk_buff.mark mask 0x80 3 tc Y 2 gtpu.yqt ` +
		`before(A, B) nf_edge(A, B) true name assert "name": f(x). % end` + "\n"
	if got != want {
		t.Errorf(" got %swant %s", got, want)
	}
}

func TestClausesAboutState(t *testing.T) {
	f := parseClean(t, `nf a = "oci://host/a:1" link none assume [(b, 1)] set c.d[2].e = htons(443) map m = none
    map n[a: 1, _: 0] = [b: 2] map map = "m.json" assume LOCAL.`)
	nf := f.Stmts[0].(*NF)
	got := fmt.Sprintln(nf.Link.Text, shape(nf.Assumes[0].Conditions), shape(nf.Sets[0].Name.Term()), shape(nf.Sets[0].Value.Term()),
		nf.Maps[0].Keys == nil, shape(nf.Maps[1].Keys[1]), shape(nf.Maps[1].Value), nf.Maps[2].Map.Text, len(nf.Assumes))
	if want := "none [<b||1>] member{index{c.d 2} e} htons{443} true _:0 [b:2] map 2\n"; got != want {
		t.Errorf(" got %swant %s", got, want)
	}
	f = parseClean(t, `const P = [1, 2..3].X in[a].f(X).`)
	if value := f.Stmts[0].(*Const).Value; len(f.Stmts) != 3 || value.Kind != Compound || value.Text != "[1, 2..3]" {
		t.Errorf("%d statements, and the value %+v", len(f.Stmts), value)
	}
}

func TestErrorsNameTheFix(t *testing.T) {
	for _, c := range []struct{ text, message, fixed string }{
		{`f(x)`, "missing period", `f(x).`},
		{`f(x) % why`, "missing period", `f(x). % why`},
		{`nf a = "a.o"`, "missing period", `nf a = "a.o".`},
		{`!f(fw, *.`, `missing ")"`, `!f(fw, *).`},
		{`f(a, [(b, 1`, `missing ")])"`, `f(a, [(b, 1)]).`},
		{`f(a, [(b, 1]).`, `missing ")"`, `f(a, [(b, 1)]).`},
		{`f(a => g(a).`, `missing ")"`, `f(a) => g(a).`},
		{`f(a, g(a).`, `close "f" with ")"`, ""},
		{`f(a)).`, "closes nothing", `f(a).`},
		{`f(a,).`, "nothing follows", `f(a).`},
		{`f(a b).`, `missing ","`, `f(a, b).`},
		{`f(a) g(b).`, `missing ","`, `f(a), g(b).`},
		{"f(a)\n  g(b).", `missing ","`, "f(a),\n  g(b)."},
		{`f(a),.`, "expected a predicate", ""},
		{`f(a). AND !g(b).`, `write ","`, `f(a). !g(b).`},
		{`f(a). OR g(b).`, `write ";"`, ""},
		{`f(a) AND g(b).`, `write ","`, `f(a), g(b).`},
		{`f(a) || g(b).`, `write ";"`, `f(a); g(b).`},
		{`not f(a).`, `write "!"`, `!f(a).`},
		{`not(f(a)).`, `write "!"`, `!(f(a)).`},
		{`g(f(a)).`, "only somePath", ""},
		{`not f(a) and g(b) and not h(c)`, "that gives !f(a), g(b), !h(c).", `!f(a), g(b), !h(c).`},
		{`f(a) and g(b) => h(c) => i(d).`, `write ","`, ""},
		{`f(a, tcp.dport == 23).`, "[(tcp.dport, 23)]", `f(a, [(tcp.dport, 23)]).`},
		{`f(a, xdp, [tcp.dport == 23 and ipv4.ttl > 1]), g(a).`, "(Field, Test)", `f(a, xdp, [(tcp.dport, 23), (ipv4.ttl, > 1)]), g(a).`},
		{`g(b, c), !(f(a, [(tcp.dport == 23)])).`, "(Field, Test)", `g(b, c), !(f(a, [(tcp.dport, 23)])).`},
		{`f(a, (tcp.dport, 23)).`, "(Field, Test)", `f(a, [(tcp.dport, 23)]).`},
		{`f(a, [(tcp.dport, 6000:6063)]).`, "6000..6063", `f(a, [(tcp.dport, 6000..6063)]).`},
		{`f(a, [(tcp.dport, [1, 6000:6063])]).`, "6000..6063", `f(a, [(tcp.dport, [1, 6000..6063])]).`},
		{`f(a, [(tcp.dport, {21, 23})]).`, "[21, 23]", `f(a, [(tcp.dport, [21, 23])]).`},
		{`f(a, tcp dport {21, 23}).`, "[21, 23]", `f(a, [(tcp.dport, [21, 23])]).`},
		{`f(a, [(tcp.dport, not 23)]).`, "!23", `f(a, [(tcp.dport, !23)]).`},
		{`f(a, [(tcp.dport, 1024..)]).`, "two ends", `f(a, [(tcp.dport, >= 1024)]).`},
		{`not f(a, [tcp dst port 23]) or g(a, udp.dport = 53).`, `write "!"`, `!f(a, [(tcp.dport, 23)]); g(a, [(udp.dport, 53)]).`},
		{`f(a, ipv4.ttl 5).`, `missing ","`, `f(a, ipv4.ttl, 5).`},
		{`const A = {21, 23}.`, "square brackets", `const A = [21, 23].`},
		{`const A = 6000:6063.`, "6000..6063", `const A = 6000..6063.`},
		{`const A = 6000-6063.`, "6000..6063", `const A = 6000..6063.`},
		{`nf a = "a.o" assume ipv4.ihl == 5 link none.`, "(Field, Test)", `nf a = "a.o" assume [(ipv4.ihl, 5)] link none.`},
		{`\+ f(a).`, `write "!"`, `!f(a).`},
		{`f(a) -> g(b).`, `write "=>"`, `f(a) => g(b).`},
		{`f([(a, == 1)]).`, `write "="`, `f([(a, = 1)]).`},
		{`f(a) => g(a) => h(a).`, "does not chain", ""},
		{`f([(a.b >= 1)]).`, "(Field, Test)", `f([(a.b, >= 1)]).`},
		{`f([(a, 1) (b, 2)]).`, "between two conditions", `f([(a, 1), (b, 2)]).`},
		{`f([a.b == 1]).`, "(Field, Test)", ""},
		{`f([(a, in [1, 2])]).`, "by itself", `f([(a, [1, 2])]).`},
		{`f([(a, 1-1024); (b, 0 - 1)]).`, "a range is", `f([(a, 1..1024); (b, 0 - 1)]).`},
		{`f([(a, !10.0.0.1–10.0.0.9)]).`, "a range is", `f([(a, !10.0.0.1..10.0.0.9)]).`},
		{`assert no port 23: f(a).`, "quotes", `assert "no port 23": f(a).`},
		{`f([a; b]).`, "(Field, Test)", ""},
		{`f(a, (b, 1)).`, "in a list", ""},
		{`f([(tcp., 1)]).`, `unexpected "."`, ""},
		{`f([(a, fe80::1/64)]).`, "quotes", `f([(a, "fe80::1/64")]).`},
		{`f([(a, 00:11:22:aa:bb:cc)]).`, "quotes", `f([(a, "00:11:22:aa:bb:cc")]).`},
		{`nf a = objs/a.o.`, "quotes", `nf a = "objs/a.o".`},
		{`f(<NF3>).`, `without "<"`, `f(NF3).`},
		{`f("a).`, "not closed", ""},
		{`/* f(a).`, "never closed", ""},
		{`# note`, "comment starts", `% note`},
		{"f(\x1b).", `"\x1b" (U+001B)`, ""},
		{`?- f(a).`, "delete it", `f(a).`},
		{`f(a)..`, "ends no statement", `f(a).`},
		{`"name": f(a).`, `assert "name":`, `assert "name": f(a).`},
		{`asert "name": f(a).`, "did you mean assert", `assert "name": f(a).`},
		{`assert "name" f(a).`, `missing ":"`, `assert "name": f(a).`},
		{`somepath(f(a)).`, "did you mean somePath", `somePath(f(a)).`},
		{`NF a = "a.o".`, "did you mean nf", `nf a = "a.o".`},
		{`nf a = "a.o" progam p.`, "did you mean program", `nf a = "a.o" program p.`},
		{`nf a = "a.o" program p program q.`, "twice", ""},
		{`nf a = "a.o" reads b.`, "external", ""},
		{`nf a = external hook xdp.`, "external", ""},
		{`nf a = "a.o" tail t = p.`, "which slot", ""},
		{`nf a "a.o".`, "nf NAME =", ""},
		{`chain c = a, b.`, `"->"`, `chain c = a-> b.`},
		{`const 1 = 2.`, "cannot be declared", ""},
		{`!f(a) :- g(a).`, "one predicate", ""},
		{`f(X), X > 1.`, "goes in a list", ""},
		{`f(X), X in [(a, b)].`, `"in" takes`, ""},
		{`f(a), ipv4.ttl.`, "claims nothing", ""},
	} {
		ds := Parse(c.text).Diagnostics
		if len(ds) != 1 || ds[0].Warning || !strings.Contains(ds[0].Message, c.message) {
			t.Errorf("%s: got %+v, want one error with %s", c.text, ds, c.message)
			continue
		}
		if got := applyFix(c.text, ds[0].Fix); got != c.fixed {
			t.Errorf("%s: fixed to %q, want %q", c.text, got, c.fixed)
		}
		parseClean(t, c.fixed)
	}
}

func applyFix(text string, fix *Fix) string {
	if fix == nil {
		return ""
	}
	return text[:fix.Start] + fix.NewText + text[fix.End:]
}

func TestBrokenStatementHidesNoOther(t *testing.T) {
	for _, broken := range []string{
		`f(a`, `f(a,`, `f(a, [(b,`, `f(a)`, `f(a.`, `f("a).`, `nf a =`, `nf a = "a.o" program`, `chain c = a ->`, `)))`, `f(a) @`, `upd`, `# note`,
	} {
		for _, next := range []string{`g(b).`, `!(g(b); h(c)).`, `nf b = "b.o".`, `assert "n": g(b).`, `r(X) :- g(X).`, `import "b.yq".`} {
			for _, lineBreak := range []string{"\n", "\r\n", "\r"} {
				f := Parse("ok(a)." + lineBreak + broken + lineBreak + next)
				if len(f.Stmts) != 3 || len(f.Diagnostics) != 1 {
					t.Errorf("%q: %d statements, diagnostics %v", f.Text, len(f.Stmts), f.Diagnostics)
					continue
				}
				last := f.Stmts[2].Range()
				if line, _ := f.Position(f.Diagnostics[0].Start); line != 2 || f.Text[last.Start:last.End] != next {
					t.Errorf("%q: error on line %d, last statement at %v", f.Text, line, last)
				}
			}
		}
	}
}

func TestBrokenDeclarationKeepsItsName(t *testing.T) {
	f := Parse("nf a = \"a.o\"\nnf b = .\nr(X) :- .")
	if nf, ok := f.Stmts[0].(*NF); !ok || nf.Path.Text != "a.o" {
		t.Errorf("a declaration without its period is %#v", f.Stmts[0])
	}
	for i, want := range []string{"nf b", "rule r"} {
		if bad := f.Stmts[i+1].(*Bad); bad.Keyword+" "+bad.Name.Text != want {
			t.Errorf("got %s %s, want %s", bad.Keyword, bad.Name.Text, want)
		}
	}
}

func TestMixedOperatorsWarn(t *testing.T) {
	text := "a(x), /* c */ b(x); c(x)."
	ds := Parse(text).Diagnostics
	if len(ds) != 1 || !ds[0].Warning || !strings.Contains(ds[0].Message, "(a(x), b(x)); c(x)") {
		t.Fatalf("got %+v", ds)
	}
	fixed := applyFix(text, ds[0].Fix)
	if fixed != "(a(x), /* c */ b(x)); c(x)." || len(Parse(fixed).Diagnostics) > 0 {
		t.Errorf("fixed to %s", fixed)
	}
}

func TestLimits(t *testing.T) {
	for text, code := range map[string]string{
		strings.Repeat("(", 5000) + "f(a).":                  "too-deep",
		strings.Repeat("!", 5000) + "f(a).":                  "too-deep",
		"f([(a, 1" + strings.Repeat(" + 1", 5000) + ")]).":   "too-deep",
		"f([(a" + strings.Repeat("[1]", 5000) + ", 1)]).":    "too-deep",
		"f([(a, 1" + strings.Repeat(" * (1)", 5000) + ")]).": "too-deep",
		strings.Repeat("(\n", 200_000):                       "too-large",
		strings.Repeat(" ", MaxSize+1):                       "too-large",
		strings.Repeat("f(a,\n", 100_000):                    "too-many-errors",
	} {
		ds := Parse(text).Diagnostics
		if got := ds[len(ds)-1].Code; got != code {
			t.Errorf("%.20q: got %s, want %s", text, got, code)
		}
	}
	parseClean(t, strings.Repeat("(", MaxNesting-1)+"f(a)"+strings.Repeat(")", MaxNesting-1)+".")
	parseClean(t, "const A = ["+strings.Repeat("10.0.0.0/8, ", 100_000)+"1].")
	parseClean(t, `nf a = "a.o"`+strings.Repeat(" map m[1] = 2", 1000)+".")
	parseClean(t, strings.Repeat("!f(a), ", 1000)+"f(a).")
}

func TestPosition(t *testing.T) {
	f := Parse("a.\r\n% é😀\rb.\nc.")
	for needle, want := range map[string][2]int{"a": {1, 1}, "\rb": {2, 5}, "b": {3, 1}, "c": {4, 1}} {
		if line, column := f.Position(strings.Index(f.Text, needle)); [2]int{line, column} != want {
			t.Errorf("%q is at %d:%d, want %v", needle, line, column, want)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for _, lines := range []int{200, 2000} {
		text := strings.Repeat("!updatesField(fw, ipv4.ttl).  % why\nforwards(fw, [(tcp.dport, 23)]) => mapHit(fw, flows).\n", lines/2)
		b.Run(fmt.Sprint(lines, "lines"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				Parse(text)
			}
		})
	}
}

func TestPaperTables(t *testing.T) {
	data, err := os.ReadFile("testdata/paper.yq")
	if err != nil {
		t.Fatal(err)
	}
	f := Parse(string(data))
	got := map[int]string{}
	for _, d := range f.Diagnostics {
		if line, _ := f.Position(d.Start); !d.Warning {
			got[line] += d.Message
		}
	}
	for i, line := range strings.Split(f.Text, "\n") {
		_, row, _ := strings.Cut(line, "  % ")
		_, want, _ := strings.Cut(row, ": ")
		if message := got[i+1]; !strings.Contains(message, want) || want == "" && message != "" {
			t.Errorf("%s\ngot the error %q", line, message)
		}
	}
}
