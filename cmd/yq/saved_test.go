package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const cleanSpec = `% Règles du filtre
nf fw = "vendor/edge.o".
nf tap = external.
chain in_order = tap -> fw.
assert "déjà vu": !updatesField(fw, *).
!passes(fw, [(out.ipv4.ttl, ipv4.ttl - 1)]).
mapLookup(fw, Map).
assert "no telnet": !passes(fw, [(tcp.dport, 23)]).
`

// checkSaved checks a spec in a folder with an awkward name, and returns what does not repeat its text.
func checkSaved(t *testing.T, status int, spec string) string {
	t.Helper()
	folder := t.TempDir()
	for _, vendor := range []string{"vendor", "thé vendor"} {
		write(t, folder, "mes règles/"+vendor+"/edge.o", fixture(t, "editors/testdata/edge.o"))
	}
	write(t, folder, "mes règles/edge.yq", spec)
	var kept []string
	for line := range strings.Lines(yq(t, status, folder, "check", "-v", "mes règles")) {
		if !strings.Contains(line, "|") && !strings.Contains(line, "ipv4.ttl") {
			kept = append(kept, line)
		}
	}
	return strings.Join(kept, "")
}

func TestSpecsAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(cleanSpec)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanSpec) }
	want := checkSaved(t, 1, cleanSpec)
	wantIn(t, want, "déjà vu")
	wantIn(t, want, "2 assertions hold, 1 fails, 1 retrieval")
	for name, spec := range map[string]string{
		"byte-order mark":     encoded(unicode.UTF8BOM),
		"UTF-16LE":            encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":            encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 with no mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"Windows-1252":        encoded(charmap.Windows1252),
		"CRLF":                replaced("\n", "\r\n"),
		"CR":                  replaced("\n", "\r"),
		"no final newline":    strings.TrimSpace(cleanSpec),
		"tabs":                replaced(", ", ",\t"),
		"non-breaking spaces": replaced(", ", ",\u00a0"),
		"dashes":              replaced("->", "\u2013>", " - ", " \u2212 "),
		"curly quotes":        replaced(` "`, " \u201c", `".`, "\u201d.", `":`, "\u201d:"),
		"backslashes":         replaced("vendor/", `vendor\`),
		"spaces and accents":  replaced("vendor/", "thé vendor/"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := checkSaved(t, 1, spec); got != want {
				t.Errorf("got:\n%s\nwant:\n%s", got, want)
			}
		})
	}
}

func TestFmtKeepsLineEndsAndGuessesNoCodePage(t *testing.T) {
	t.Parallel()
	const inGBK = "% \xb9\xe6\xd4\xf2\ndrops( fw ).\n"
	for _, c := range []struct {
		saved, want string
		status      int
	}{
		{"% é\r\ndrops( fw ).\r\n", "% é\r\ndrops(fw).\r\n", 0},
		{"\xff\xfe%\x00 \x00\xe9\x00", "% é\n", 0},
		{inGBK, inGBK, 2},
	} {
		folder := t.TempDir()
		write(t, folder, "a.yq", c.saved)
		yq(t, c.status, folder, "fmt", "-w")
		if got, err := os.ReadFile(filepath.Join(folder, "a.yq")); string(got) != c.want {
			t.Errorf("%q became %q (%v), want %q", c.saved, got, err, c.want)
		}
	}
}

func TestAMissingPeriodGetsTheFix(t *testing.T) {
	t.Parallel()
	wantIn(t, checkSaved(t, 2, strings.TrimSuffix(cleanSpec, ".\n")), "edge.yq:8:50: error: missing period: end the statement with")
}

func TestABackslashInAFolderName(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("a name cannot hold a backslash")
	}
	folder := t.TempDir()
	write(t, folder, `a\b/"edge".o`, fixture(t, "editors/testdata/edge.o"))
	yq(t, 0, folder, "init", "-o", "edge.yq", `a\b/"edge".o`)
	yq(t, 0, folder, "check")
}
