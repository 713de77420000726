package kb

import (
	"strings"
	"testing"
)

// warned checks a statement about the telnet filters, and returns its warnings and the verdict of its last statement.
func warned(t *testing.T, statement string) (text string, warnings []Diagnostic, verdict Verdict) {
	t.Helper()
	text = `nf naive = "telnet.o" program naive. nf thorough = "telnet.o" program thorough. ` + statement
	report, err := load(t, text).Check(t.Context(), CheckOptions{})
	if err != nil || len(report.Results) == 0 {
		t.Fatalf("%s: %v, %+v", statement, err, report)
	}
	return text, report.Diagnostics, report.Results[0].Verdict
}

func TestMisleadingStatementsDrawAWarningThatItsFixesCure(t *testing.T) {
	for _, c := range []struct{ statement, code, firstFix string }{
		{`drops(naive, [(tcp.dport, 23)]).`, "some-packet", `all(naive, [(tcp.dport, 23)]) => drops(naive).`},
		{`passes(naive), returns(naive, XDP_DROP, [(tcp.dport, 23)]).`, "some-packet", `(all(naive, [(tcp.dport, 23)]) => returns(naive, XDP_DROP)).`},
		{`!passes(naive, [(tcp.ack, 1)]).`, "ack-number", `(tcp.flags.ack, 1)`},
		{`!passes(naive, [(out.tcp.ack, !0)]).`, "ack-number", `(out.tcp.flags.ack, !0)`},
		{`readsField(naive, F) => F in [tcp.syn, tcp.ack].`, "ack-number", `[tcp.syn, tcp.flags.ack]`},
		{`!passes(naive, [tcp.syn, tcp.fin]).`, "compared-flags", `[(tcp.syn, 1), (tcp.fin, 1)]`},
	} {
		text, warnings, _ := warned(t, c.statement)
		if len(warnings) != 1 || warnings[0].Code != c.code {
			t.Errorf("%s: got %+v, want one %s", c.statement, warnings, c.code)
			continue
		}
		for i, fix := range warnings[0].Fixes {
			fixed := applied(text, fix)
			if i == 0 && !strings.Contains(fixed, c.firstFix) {
				t.Errorf("%s became %s", c.statement, fixed)
			}
			if _, left, _ := warned(t, fixed[len(text)-len(c.statement):]); len(left) > 0 {
				t.Errorf("%s still draws %s", fixed, left[0].Message)
			}
		}
	}
}

func TestPlainStatementsDrawNoWarning(t *testing.T) {
	for statement, want := range map[string]Verdict{
		`drops(thorough, [(tcp.dport, 23)]).`:                     Holds,
		`somePath(drops(naive, [(tcp.dport, 23)])).`:              Holds,
		`all(naive, [(tcp.dport, 23)]) => drops(naive).`:          Fails,
		`!passes(naive, [(tcp.syn, 1), (tcp.ack, 1000)]).`:        Fails,
		`!tx(naive, [(tcp.syn, 1), (out.tcp.ack, tcp.seq + 1)]).`: Holds,
		`!passes(naive, [(tcp.syn, tcp.fin)]).`:                   Fails,
	} {
		if _, warnings, got := warned(t, statement); len(warnings) > 0 || got != want {
			t.Errorf("%s %s with %+v, want that it %s", statement, got, warnings, want)
		}
	}
}
