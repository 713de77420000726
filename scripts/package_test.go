// Package scripts_test installs Yaksha in the two ways that users do.
package scripts_test

import (
	"crypto/sha256"
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

// run runs a command in a folder, requires an exit status and returns the output.
func run(t *testing.T, wantStatus int, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if exit := new(exec.ExitError); err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	if status := cmd.ProcessState.ExitCode(); status != wantStatus {
		t.Fatalf("%q exited with %d, want %d:\n%s", args, status, wantStatus, out)
	}
	return string(out)
}

func read(t *testing.T, elem ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(elem...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantIn(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q is not in:\n%s", part, text)
	}
}

// checkExample requires that the edge filter fails its spec and that the fixed build passes.
func checkExample(t *testing.T, program, example string) {
	t.Helper()
	wantIn(t, run(t, 1, example, program, "check", "edge.yq"), "telnet is blocked")
	if err := os.Rename(filepath.Join(example, "edge_fixed.o"), filepath.Join(example, "edge.o")); err != nil {
		t.Fatal(err)
	}
	run(t, 0, example, program, "check", "edge.yq")
}

// checkLinks requires that every page of the docs is there, and all that a page links to.
func checkLinks(t *testing.T, folder string) {
	t.Helper()
	pages, _ := filepath.Glob(testenv.Path(t, "docs", "*.md")) // the pattern is well formed
	for i, page := range pages {
		pages[i] = filepath.Join(folder, "docs", filepath.Base(page))
	}
	link := regexp.MustCompile(`]\(([^)#:]+)[)#]`)
	for _, page := range append(pages, filepath.Join(folder, "README.md")) {
		for _, match := range link.FindAllStringSubmatch(string(read(t, page)), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s has a dead link: %v", filepath.Base(page), err)
			}
		}
	}
}

func TestArchiveWorksOutsideTheCheckout(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the Linux archive runs only on Linux")
	}
	dir := t.TempDir()
	run(t, 0, dir, testenv.Tool(t, "bash"), testenv.Path(t, "scripts", "package"), "-o", "a release", "-v", "1.2.3", "linux/"+runtime.GOARCH)

	name := "yaksha-1.2.3-linux-" + runtime.GOARCH
	archive := filepath.Join(dir, "a release", name+".tar.gz")
	wantIn(t, string(read(t, dir, "a release", "SHA256SUMS")), fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(read(t, archive)), name))
	run(t, 0, dir, testenv.Tool(t, "tar"), "-xzf", archive)

	unpacked := filepath.Join(dir, name)
	for _, program := range []string{"yq", "yaksha"} {
		wantIn(t, run(t, 0, dir, filepath.Join(unpacked, program), "--version"), "Yaksha 1.2.3")
	}
	binary, err := elf.Open(filepath.Join(unpacked, "yq"))
	if err != nil {
		t.Fatal(err)
	}
	defer binary.Close()
	if binary.Section(".interp") != nil {
		t.Error("the program is not static")
	}
	wantIn(t, string(read(t, unpacked, "LICENSE")), "MIT License")
	checkLinks(t, unpacked)
	checkExample(t, filepath.Join(unpacked, "yaksha"), filepath.Join(unpacked, "example"))
}

func TestInstallFromAClone(t *testing.T) {
	git, root := testenv.Tool(t, "git"), testenv.Path(t)
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		testenv.Skip(t, "this copy is not a git checkout")
	}
	dir := t.TempDir()
	run(t, 0, dir, git, "clone", "--quiet", "--depth=1", "file://"+filepath.ToSlash(root), "clone")

	clone := filepath.Join(dir, "clone")
	t.Setenv("GOBIN", dir)
	run(t, 0, clone, "go", "install", "./cmd/yq")
	checkExample(t, filepath.Join(dir, "yq"), filepath.Join(clone, "editors", "testdata"))
}

func TestPackageRefusesBadArguments(t *testing.T) {
	bash, script := testenv.Tool(t, "bash"), testenv.Path(t, "scripts", "package")
	dir := t.TempDir()
	wantIn(t, run(t, 2, dir, bash, script, "-o", "out", "plan9/386"), "choose from: linux/amd64")
	wantIn(t, run(t, 2, dir, bash, script, "-o", "out", "-v", "1 2"), "may hold only")
	if _, err := os.Stat(filepath.Join(dir, "out")); err == nil {
		t.Error("a refused run left an output folder")
	}
}
