package markup

import "testing"

func TestArgumentsStayText(t *testing.T) {
	for _, test := range []struct {
		arg             any
		markdown, plain string
	}{
		{"bpf_redirect", "bpf_redirect", "bpf_redirect"},
		{"_a_ *b* [c](d) <e>", `\_a\_ \*b\* \[c\](d) \<e>`, "_a_ *b* [c](d) <e>"},
		{"# a\nb", `\# a\\nb`, `# a\nb`},
		{"x://y", `x\://y`, "x://y"},
		{Code("a`b"), "`` a`b ``", "a`b"},
		{Codes{"a", "\x1b"}, "`a`, `\\x1b`", `a, \x1b`},
		{Strong("*"), `**\***`, "*"},
	} {
		for plain, want := range map[bool]string{false: test.markdown, true: test.plain} {
			page := Page{Plain: plain}
			page.Line("%v", test.arg)
			if page.Content().Value != want {
				t.Errorf("%q gives %q, want %q", test.arg, page.Content().Value, want)
			}
		}
	}
}

func TestABlockCannotBeClosedFromInside(t *testing.T) {
	var page Page
	page.Block("text", "```")
	if got, want := page.Content().Value, "``````text\n```\n``````"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
