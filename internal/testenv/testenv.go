// Package testenv finds what tests need from the machine and the repository.
//
// A test that lacks a tool is skipped, so `go test ./...` needs only Go. With YAKSHA_REQUIRE_TOOLS set, it fails
// instead, so that CI cannot pass by skipping.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Skip skips a test for something that the machine lacks, or fails it where everything must be there.
func Skip(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("YAKSHA_REQUIRE_TOOLS") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Tool returns the path of a program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Skip(t, "%s is not installed", name)
	}
	return path
}

// Path returns the absolute path of a file of the repository.
func Path(t testing.TB, elem ...string) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(append([]string{dir}, elem...)...)
		}
		if dir == filepath.Dir(dir) {
			t.Fatal("the test does not run inside the repository")
		}
		dir = filepath.Dir(dir)
	}
}

// Build builds the program in a temporary folder, and returns its path.
func Build(t testing.TB) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "yq")
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", program, "yaksha/cmd/yq").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return program
}

// LibXDP returns the paths of the objects of Debian's libxdp1.
func LibXDP(t testing.TB) []string {
	t.Helper()
	paths, _ := filepath.Glob("/usr/lib/*/bpf/x*.o")
	if len(paths) == 0 {
		Skip(t, "libxdp1 is not installed")
	}
	return paths
}
