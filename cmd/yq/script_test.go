package main

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"yaksha/internal/testenv"
)

// TestScripts runs testdata/*.txtar. They have $TESTDATA, $EDGE (the editors' example), and these commands:
//
//	status N COMMAND...     run a command, which must exit with N
//	json FILE PATH REGEXP   the value at a path such as results.0.line must match, whole; len is a list's length
//	valid sarif|xml FILE    the file must be valid in that format
//	replace FILE OLD NEW    edit a file
//	need TOOL               skip the rest unless the tool is installed
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		RequireUniqueNames:  true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("YQ", binary)
			env.Setenv("TESTDATA", testenv.Path(t, "testdata"))
			env.Setenv("EDGE", testenv.Path(t, "editors", "testdata"))
			env.Values["t"] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": scriptStatus,
			"json":   scriptJSON,
			"valid": func(ts *testscript.TestScript, negated bool, args []string) {
				err := map[string]func(string) error{"sarif": validSARIF, "xml": validXML}[args[0]](ts.ReadFile(args[1]))
				if negated != (err != nil) {
					ts.Fatalf("validating %s gave: %v", args[1], err)
				}
			},
			"replace": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(ts.ReadFile(args[0]), args[1], args[2])), 0o666))
			},
			"need": func(ts *testscript.TestScript, _ bool, args []string) {
				testenv.Tool(ts.Value("t").(testing.TB), args[0])
			},
		},
	})
}

func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	status, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(status) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("exit status %d, want %s and no panic", status, args[0])
	}
}

func scriptJSON(ts *testscript.TestScript, _ bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &value))
	for step := range strings.SplitSeq(args[1], ".") {
		switch within := value.(type) {
		case map[string]any:
			value = within[step]
		case []any:
			value = len(within)
			if i, err := strconv.Atoi(step); err == nil && i < len(within) {
				value = within[i]
			} else if step != "len" {
				ts.Fatalf("a list of %d has no %s", len(within), step)
			}
		default:
			ts.Fatalf("%v has no %s", value, step)
		}
	}
	if !regexp.MustCompile(`(?s)^(?:` + args[2] + `)$`).MatchString(fmt.Sprint(value)) {
		ts.Fatalf("%s is %v, want %s", args[1], value, args[2])
	}
}

func validXML(text string) error {
	for decoder := xml.NewDecoder(strings.NewReader(text)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
