package lang

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"
	"unicode/utf16"
)

func TestFormat(t *testing.T) {
	for text, want := range map[string]string{
		"":                                 "",
		"\n\n% c  \n\n\n\nf( a ,b ) .\n\n": "% c\n\nf(a, b).\n",
		"f(a).g(b).% c":                    "f(a).\ng(b).  % c\n",
		"f(a)./* c */g(b).":                "f(a).  /* c */\ng(b).\n",
		"nf\ta='a.o'tail t [ 1 ]=p.":       "nf a = \"a.o\" tail t[1] = p.\n",
		"chain c=a–>b proceed on A,B.":     "chain c = a -> b proceed on A, B.\n",
		"assert “n” :! f([(a,!=b.c-1);(d,! e)]).":                 "assert \"n\": !f([(a, != b.c - 1); (d, !e)]).\n",
		"assert(f(X))=>X in[a,b].":                                "assert (f(X)) => X in [a, b].\n",
		"r(A):-\n% c\ns(A,[\n(a,1),// d\n(b,2)\n]),\n\t\tt(A)\n.": "r(A) :-\n    % c\n    s(A, [\n        (a, 1),  // d\n        (b, 2)\n    ]),\n    t(A).\n",
		"nf a='a'assume[(b&1,! [1 .. 2])]map m [a:1]=[b:2].":      "nf a = \"a\" assume [(b & 1, ![1..2])] map m[a: 1] = [b: 2].\n",
		"f([(tcp [13 : 1]*(2),m[k].a [2]-htons (1))])then(g).":    "f([(tcp[13:1] * (2), m[k].a[2] - htons(1))]) then (g).\n",
		"f(a) % c\n.": "f(a)  % c\n    .\n",
		"f(a,/* c */b).\r\n/* x\n y */\rg('\"').": "f(a, /* c */ b).\r\n/* x\r\n y */\r\ng('\"').\r\n",
	} {
		if got, err := Format(text); got != want || err != nil {
			t.Errorf("%q\n got %q, %v\nwant %q", text, got, err, want)
		}
		checkInvariants(t, text)
	}
}

func TestFormatRefusesErrors(t *testing.T) {
	_, err := Format("f(a).\ng(b")
	if d, ok := errors.AsType[*Diagnostic](err); !ok || d.Code != "missing-bracket" {
		t.Errorf("got %v", err)
	}
}

func TestPrintAddsParentheses(t *testing.T) {
	a := &Call{Name: &Atom{Text: "a"}, Args: []Expr{&Atom{Kind: Quoted, Text: "X"}}}
	or := &Or{Operands: []Expr{a, a}}
	got := Print(&Not{X: &And{Operands: []Expr{or, &Implies{Left: a, Right: or}}}})
	if want := `!((a("X"); a("X")), (a("X") => a("X"); a("X")))`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestQuoteKeepsTextInOneToken(t *testing.T) {
	for text, want := range map[string]string{
		``: ``, `a"b`: `a"b`, `"'`: `"'`, `c:\new\`: `c:\new\`, `“é”`: `“é”`, "a\n\x1b\"). f(": "a\uFFFD\uFFFD\"). f(",
	} {
		if tokens := Tokens(Quote(text)); len(tokens) != 1 || tokens[0].Kind != QuotedToken || tokens[0].Text != want {
			t.Errorf("%q reads back as %v", text, tokens)
		}
	}
}

func TestDecode(t *testing.T) {
	const clean = "% é “q”\nf(a).\n"
	wide := func(text string, order binary.AppendByteOrder) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
	for name, data := range map[string]string{
		"UTF-8 with a mark":     "\uFEFF" + clean,
		"CRLF":                  strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                    strings.ReplaceAll(clean, "\n", "\r"),
		"Windows-1252":          "% \xe9 \x93q\x94\nf(a).\n",
		"mixed":                 "% é \x93q\x94\nf(a).\n",
		"UTF-16LE":              wide("\uFEFF"+clean, binary.LittleEndian),
		"UTF-16BE":              wide("\uFEFF"+clean, binary.BigEndian),
		"UTF-16LE with no mark": wide(clean, binary.LittleEndian),
		"UTF-16BE with no mark": wide(clean, binary.BigEndian),
	} {
		if got, err := Decode([]byte(data)); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for data, want := range map[string]string{
		"\x7fELF\x02": "ELF object", "\xff\xfe\x00\x00": "UTF-32", "\xff\xfea": "half a character", "ab\x00": "binary",
		strings.Repeat(" ", MaxSize+1): "4 MiB",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.10q: got %v, want %s", data, err, want)
		}
	}
}
