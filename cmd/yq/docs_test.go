package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the output in the docs where it has changed")

// TestDocsShowRealOutput runs the console blocks of a page, in order, in a copy of the repository's examples.
// A line "..." stands for any lines.
func TestDocsShowRealOutput(t *testing.T) {
	t.Parallel()
	for _, page := range []string{"README.md", "docs/tutorial.md", "docs/analyzer.md", "docs/surveys.md", "docs/cli.md", "docs/ci.md", "docs/chains.md", "docs/sequences.md", "docs/versions.md", "docs/recipes.md", "docs/policy.md"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			for _, examples := range []string{"testdata/examples", "testdata/idioms", "editors/testdata"} {
				if err := os.CopyFS(filepath.Join(folder, examples), os.DirFS(testenv.Path(t, examples))); err != nil {
					t.Fatal(err)
				}
			}
			shell := consoleSession{t: t, shell: testenv.Tool(t, "sh"), folder: folder, status: "0"}
			text := regexp.MustCompile("(?s)```console\n.*?```").ReplaceAllStringFunc(string(fixture(t, page)), shell.runBlock)
			if shell.commands == 0 {
				t.Error("the page has no command")
			}
			if *update {
				write(t, testenv.Path(t), page, text)
			}
		})
	}
}

// consoleSession is a shell that keeps its folder and its last exit status from one command to the next.
type consoleSession struct {
	t                     *testing.T
	shell, folder, status string
	commands              int
}

func (s *consoleSession) runBlock(block string) string {
	steps := regexp.MustCompile(`(?m)^\$ `).Split(strings.TrimSuffix(block, "```"), -1)
	for i, step := range steps[1:] {
		command, want, _ := strings.Cut(step, "\n")
		got := s.run(command)
		pattern := strings.ReplaceAll(regexp.QuoteMeta(want), "\\.\\.\\.\n", "(?:.*\n)*")
		if regexp.MustCompile("^" + pattern + "$").MatchString(got) {
			continue
		}
		steps[i+1] = command + "\n" + got
		if !*update {
			s.t.Errorf("$ %s\n%s\nbut the page has this (-update rewrites it):\n%s", command, got, want)
		}
	}
	return strings.Join(steps, "$ ") + "```"
}

func (s *consoleSession) run(command string) string {
	s.commands++
	script := `yq() { "$0" "$@"; }; (exit ` + s.status + "); {\n" + command + "\n} 2>&1; echo $? >&2; pwd >&2"
	got := runCommand(s.t, s.folder, exec.Command(s.shell, "-c", script, binary))
	s.status, s.folder, _ = strings.Cut(strings.TrimSpace(got.stderr), "\n")
	return got.stdout
}
