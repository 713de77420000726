package sample

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

// Fixtures lists the repository's test objects.
func Fixtures(t testing.TB) []string {
	t.Helper()
	return append(Files(t, testenv.Path(t, "testdata"), ".o"), Files(t, testenv.Path(t, "analyzer", "internal", "concrete", "kernel", "testdata"), ".o")...)
}

// Corpus lists the objects under the folders in YAKSHA_CORPUS, which are not part of the repository.
func Corpus(t testing.TB) []string {
	t.Helper()
	var paths []string
	for _, folder := range filepath.SplitList(os.Getenv("YAKSHA_CORPUS")) {
		paths = append(paths, Files(t, folder, ".o")...)
	}
	return paths
}

// Files lists the files under a folder whose names end in suffix.
func Files(t testing.TB, folder, suffix string) []string {
	t.Helper()
	var paths []string
	err := filepath.WalkDir(folder, func(path string, _ os.DirEntry, err error) error {
		if strings.HasSuffix(path, suffix) {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

// Name is a short name for a test of the file at path.
func Name(path string) string { return filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path) }

// Scale multiplies a test's usual count by YAKSHA_SCALE, for longer runs outside CI.
func Scale(count int) int {
	factor, _ := strconv.Atoi(os.Getenv("YAKSHA_SCALE")) // unset means 1
	return count * max(factor, 1)
}
