package kb

import (
	"go/build"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestPackagesImportOneWay(t *testing.T) {
	layers := []string{"diag", "summary", "source", "ir", "bind", "eval", "inspect"}
	folders, err := os.ReadDir("internal")
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range folders {
		level := slices.Index(layers, folder.Name())
		pkg, err := build.ImportDir(filepath.Join("internal", folder.Name()), 0)
		if err != nil || level < 0 {
			t.Fatalf("%s has no place among the layers (%v)", folder.Name(), err)
		}
		for _, path := range pkg.Imports {
			name, inner := strings.CutPrefix(path, "yaksha/kb/internal/")
			if inner && (!slices.Contains(layers[:level], name) || folder.Name() == "eval" && name == "bind") {
				t.Errorf("%s must not import %s", folder.Name(), name)
			}
		}
	}
}
