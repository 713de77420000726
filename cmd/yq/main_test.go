package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
)

// binary is the built program, which is all that the tests of this package use.
var binary string

// patience is how long a test waits before it gives up. It measures nothing.
const patience = 2 * time.Minute

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "yaksha-test")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(folder)
	if out, err := exec.Command("go", "build", "-o", folder, ".").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "go build: %v\n%s", err, out)
		os.Exit(1)
	}
	built, _ := filepath.Glob(filepath.Join(folder, "yq*")) // the pattern is well formed
	binary = built[0]
	m.Run()
}

// ended is how a command ended.
type ended struct {
	stdout, stderr string
	status         int
}

func runCommand(t *testing.T, folder string, cmd *exec.Cmd) ended {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Dir, cmd.Stdout, cmd.Stderr = folder, &stdout, &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }) // it may have ended by now
	err := cmd.Wait()
	if !watchdog.Stop() {
		t.Fatalf("%s hangs", cmd)
	}
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	return ended{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// yq runs the program in a folder, requires an exit status, and returns its standard output.
func yq(t *testing.T, status int, folder string, args ...string) string {
	t.Helper()
	got := runCommand(t, folder, exec.Command(binary, args...))
	if got.status != status {
		t.Fatalf("yq %q exited with %d, want %d:\n%s%s", args, got.status, status, got.stdout, got.stderr)
	}
	return got.stdout
}

func fixture(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Path(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func write[T string | []byte](t *testing.T, folder, name string, data T) {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(data), 0o666)); err != nil {
		t.Fatal(err)
	}
}

// edgeFolder returns a new folder with the edge filter, which lets telnet through behind IP options.
func edgeFolder(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	write(t, folder, "edge.o", fixture(t, "editors/testdata/edge.o"))
	return folder
}

func wantIn(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q is not in:\n%s", part, text)
	}
}
