package lang

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

// checkInvariants checks what must be true of any text at all.
func checkInvariants(t *testing.T, text string) {
	t.Helper()
	f := Parse(text)
	within := func(s, outer Span) {
		if s.Start < outer.Start || s.Start > s.End || s.End > outer.End {
			t.Fatalf("%q: span %v is outside %v", text, s, outer)
		}
	}
	whole := Span{0, len(text)}
	clean := true
	for _, d := range f.Diagnostics {
		clean = clean && d.Warning
		within(d.Span, whole)
		if d.Fix != nil {
			within(d.Fix.Span, whole)
			if fixed := applyFix(text, d.Fix); len(f.Stmts) == 1 && firstError(fixed) != nil {
				t.Fatalf("%q is fixed to %q, which does not parse", text, fixed)
			}
		}
		if strings.ContainsAny(d.Message, "\x1b\r\n") {
			t.Fatalf("%q: a control character in %q", text, d.Message)
		}
	}
	for _, stmt := range f.Stmts {
		within(stmt.Range(), whole)
		whole.Start = stmt.Range().End
		if _, bad := stmt.(*Bad); bad && clean {
			t.Fatalf("%q: a bad statement and no error", text)
		}
		Walk(stmt, func(n Node) bool {
			within(n.Range(), stmt.Range())
			return true
		})
		if q, ok := stmt.(*Query); ok && len(text) < 200 {
			checkPrintsBack(t, q.Body, text[q.Body.Range().Start:q.Body.Range().End])
			checkPrintsBack(t, q.Body, Print(q.Body))
		}
	}
	formatted, err := Format(text)
	if (err == nil) != clean {
		t.Fatalf("%q: Format gives %v, diagnostics are %v", text, err, f.Diagnostics)
	}
	if again, err := Format(formatted); err != nil || again != formatted {
		t.Fatalf("%q formats to %q and then to %q, %v", text, formatted, again, err)
	}
	if clean && words(formatted) != words(text) {
		t.Fatalf("%q formats to other tokens: %q", text, formatted)
	}
}

func checkPrintsBack(t *testing.T, e Expr, text string) {
	t.Helper()
	q, ok := Parse("assert " + text + ".").Stmts[0].(*Query)
	if !ok || shape(q.Body) != shape(e) {
		t.Fatalf("%q does not parse back to %s", text, shape(e))
	}
}

func words(text string) string {
	var b strings.Builder
	for _, t := range Tokens(text) {
		if t.Kind == CommentToken {
			t.Text = strings.Join(strings.FieldsFunc(t.Text, isSpace), " ")
		}
		b.WriteString(string('0'+rune(t.Kind)) + t.Text + "\x00")
	}
	return b.String()
}

var seeds = []string{
	"% c\nnf lb = \"lb.o\" program p set a = -1 tail t[2] = q. /* c\r\n */ chain c = a -> b via tc proceed on X, Y.",
	"assert 'n': !(f(a, [(b.c, != d - 1); ((e, !f), (*, *))]) => somePath(g(X), X in [a, 1])). // c",
	"nf e = external reads a mask 0x80.\nconst A = 10.0.0.0/8.\nimport “x.yq”.\nr(A) :-\n  s(A), % c\n  A != b; t.",
	"nf a = 'a' assume[(b&1,![1..2,C])] set c[2].d = htons(4) map m[a:1,_:0]=[b:-2] link none. const R = 1 .. 2.",
	"a(x) then (b([(m[k: tcp[1:2]].v*2, >= (prev.t+1)<<2)])) later c.",
	"not f(a, [tcp.dport == {21, 6000:6063} and not src net 10.0.0.0/8]) or g(a, udp[1] & 2 != 0).",
	"-0=0. assert -1 != X.",
}

func TestRandomEditsKeepInvariants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := strings.Split("( ) [ ] , ; . ! => :- - * \" ' % /* */ \n \r nf in assert somePath 1 é x .. : & | @ then", " ")
	pieces = append(pieces, " ", "")
	for range 5000 {
		text := seeds[random.IntN(len(seeds))]
		for range 1 + random.IntN(3) {
			at := random.IntN(len(text))
			text = text[:at] + pieces[random.IntN(len(pieces))] + text[min(len(text), at+random.IntN(3)):]
		}
		checkInvariants(t, text)
	}
}

// FuzzSpec covers the decoder, the parser, the printer and the formatter.
func FuzzSpec(f *testing.F) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		checkInvariants(t, string(data))
		if text, err := Decode(data); err == nil && !utf8.ValidString(text) {
			t.Fatalf("%q decodes to invalid UTF-8", data)
		}
	})
}
