package kb

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/kb/internal/diag"
)

var update = flag.Bool("update", false, "rewrite docs/predicates.md")

func TestReferenceIsCurrent(t *testing.T) {
	path, want := testenv.Path(t, "docs", "predicates.md"), reference()
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s is out of date (%v); run `go test ./kb -run Reference -update`", path, err)
	}
}

func reference() string {
	var page strings.Builder
	page.WriteString("# Predicates\n\n<!-- Written by `go test ./kb -run Reference -update`. -->\n\n" +
		"Alone, a predicate is true if some run of the NF makes it so. `somePath(Body)` and `=>` tie predicates to one run.\n" +
		"[The language](language.md) explains runs, fields and conditions. Arguments in brackets may be left out.\n" +
		"\"The paper\" is [*Yaksha-Prashna*](language.md#the-papers-shorthands), whose facts are about basic blocks (`Bb`).\n")
	group := ""
	entry := func(heading string, p Predicate) {
		if heading != group {
			group = heading
			fmt.Fprintf(&page, "\n## %s\n\n| Predicate | Meaning |\n|---|---|\n", heading)
		}
		fmt.Fprintf(&page, "| `%s` | %s |\n", strings.ReplaceAll(p.Signature(), " or ", "` or `"), p.Doc)
	}
	for _, p := range builtins() {
		entry(p.Group, p.Describe())
	}
	for _, r := range Load("", `import "std".`, Options{}).bound.Rules {
		entry("The standard library", r.Describe())
	}
	page.WriteString("\n`import \"std\".` loads it. It is [written in the language](../kb/internal/bind/std.yq).\n\n" +
		"## Fields\n\nA packet's headers may have `inner.` in front. The bytes after the last header are `payload`.\n\n" +
		"| Header | Fields, with their parts |\n|---|---|\n")
	for _, f := range analyzer.Builtin().Fields() {
		if strings.HasSuffix(f.Name(), ".*") {
			fmt.Fprintf(&page, "| `%s` | %s |\n", f.Protocol(), partsText(f))
		}
	}
	return page.String()
}

func partsText(f analyzer.Field) string {
	return strings.Join(diag.NamesOf(f.Parts(), func(part analyzer.Field) string {
		name := "`" + strings.TrimPrefix(part.Name(), strings.TrimSuffix(f.Name(), ".*")+".") + "`"
		if part.Protocol() != "" && len(part.Parts()) > 0 {
			name += " (" + partsText(part) + ")"
		}
		return name
	}), ", ")
}

func TestEveryCodeIsDocumented(t *testing.T) {
	page, err := os.ReadFile(testenv.Path(t, "docs", "language.md"))
	if err != nil {
		t.Fatal(err)
	}
	sources, _ := filepath.Glob("internal/*/*.go")
	code, count := regexp.MustCompile(`(?:Problemf\(|Code: |codeNoChain = |(?:errorf|warnf|fail)\([^"\n]*)"([a-z-]+)"`), 0
	for _, source := range sources {
		text, err := os.ReadFile(source)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range code.FindAllStringSubmatch(string(text), -1) {
			count++
			if !strings.HasSuffix(source, "_test.go") && !strings.Contains(string(page), "`"+match[1]+"`") {
				t.Errorf("%s: docs/language.md does not explain %s", source, match[1])
			}
		}
	}
	if count < 50 {
		t.Errorf("found only %d codes", count)
	}
}
