package term

import (
	"slices"
	"strings"
	"testing"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		"café 日本":            "café 日本",
		"a\x1b[2Jb":          `a\x1b[2Jb`,
		"a\r\nb":             `a\r\nb`,
		"\u009b\u202e\u2028": `\u009b\u202e\u2028`,
		"\xff\x00":           `\xff\x00`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestTableAlignsWhatIsShown(t *testing.T) {
	var out strings.Builder
	p := NewPrinter(&out, Screen{Color: true})
	p.Table(" ", [][]Span{
		{Bold.Of("a"), Plain.Of("1")},
		{Plain.Of("日本"), Plain.Of("2")},
		{Plain.Of("\x1b"), Plain.Of("3")},
		{Plain.Of("e\u0301"), Plain.Of("4")},
	})
	if err := p.Flush(); err != nil {
		t.Fatal(err)
	}
	if want := " \x1b[1ma\x1b[0m     1\n 日本  2\n \\x1b  3\n e\u0301     4\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestTableCutsAnAsideAtTheScreensEdge(t *testing.T) {
	var out strings.Builder
	p := NewPrinter(&out, Screen{Columns: 10})
	p.Table("", [][]Span{
		{Plain.Of("one"), Dim.Of("exact")},
		{Plain.Of("two"), Dim.Of("too long")},
		{Plain.Of("six"), Plain.Of("no aside")},
	})
	if err := p.Flush(); err != nil {
		t.Fatal(err)
	}
	if want := "one  exact\ntwo  too …\nsix  no aside\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestWrap(t *testing.T) {
	got := Wrap([]string{"one", "two", "three", "a very long item"}, 10)
	if want := []string{"one, two,", "three,", "a very long item"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
