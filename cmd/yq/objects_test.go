package main

import (
	"path/filepath"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

func fixtures(t *testing.T, patterns ...string) (paths []string) {
	t.Helper()
	for _, pattern := range patterns {
		found, err := filepath.Glob(testenv.Path(t, "testdata", pattern))
		if err != nil || len(found) == 0 {
			t.Fatalf("nothing matches %s: %v", pattern, err)
		}
		paths = append(paths, found...)
	}
	return paths
}

func shortName(path string) string {
	return filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path)
}

func TestInitWritesASpecThatHolds(t *testing.T) {
	t.Parallel()
	pinAll := func(t *testing.T, objects []string) {
		for _, object := range objects {
			t.Run(shortName(object), func(t *testing.T) {
				t.Parallel()
				folder := t.TempDir()
				yq(t, 0, folder, "init", "-o", "pinned.yq", object)
				if out := yq(t, 0, folder, "check"); strings.Contains(out, "warning") {
					t.Errorf("the spec draws a warning:\n%s", out)
				}
			})
		}
	}
	t.Run("testdata", func(t *testing.T) { pinAll(t, fixtures(t, "*/*.o", "examples/*/*.o")) })
	t.Run("libxdp", func(t *testing.T) { pinAll(t, testenv.LibXDP(t)) })
}

func TestDiffIsSilentForARecompile(t *testing.T) {
	t.Parallel()
	for _, rebuilt := range fixtures(t, "*/clang-*/*.o") {
		t.Run(shortName(rebuilt), func(t *testing.T) {
			t.Parallel()
			if out := yq(t, 0, filepath.Dir(rebuilt), "diff", filepath.Join("..", filepath.Base(rebuilt)), rebuilt); out != "" {
				t.Errorf("got:\n%s", out)
			}
		})
	}
}
