package analyzer_test

import (
	"go/build"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// layers lists the internal packages from the bottom up. Each may import only those before it.
var layers = []string{
	"table", "bpf", "logic", "concrete", "schema", "sym", "claim", "execution", "facts", "cond", "witness", "later", "compare", "classes", "audit",
}

// apart lists the layers that must not import one below them. The interpreter checks the pass, so they share no model.
var apart = map[string][]string{"bpf": {"table"}, "logic": {"table", "bpf"}, "concrete": {"logic"}, "sym": {"concrete"}, "claim": {"sym", "bpf"}}

func TestPackagesImportOneWay(t *testing.T) {
	layerOf := func(name string) string { return strings.Split(name, "/")[0] }
	err := fs.WalkDir(os.DirFS("internal"), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || name == "." {
			return err
		} else if name == "testutil" || entry.Name() == "testdata" {
			return fs.SkipDir
		}
		level := slices.Index(layers, layerOf(name))
		if level < 0 {
			t.Errorf("%s has no place among the layers", name)
			return fs.SkipDir
		}
		pkg, err := build.ImportDir(path.Join("internal", name), 0)
		if _, empty := err.(*build.NoGoError); empty { //nolint:errorlint // ImportDir returns it bare.
			return nil
		}
		if !strings.Contains(pkg.Doc, "Package "+pkg.Name) {
			t.Errorf("%s has no overview", name)
		}
		for _, imported := range pkg.Imports {
			other, inner := strings.CutPrefix(imported, "yaksha/analyzer/internal/")
			if inner && (!slices.Contains(layers[:level+1], layerOf(other)) || slices.Contains(apart[layerOf(name)], layerOf(other))) {
				t.Errorf("%s must not import %s", name, other)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
