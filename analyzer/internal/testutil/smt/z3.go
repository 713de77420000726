package smt

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
)

// Z3 is a running z3, so that no question pays for its start.
type Z3 struct {
	t   testing.TB
	in  io.Writer
	out *bufio.Reader
}

// Start runs z3 until the test ends. It skips a test that has none.
func Start(t testing.TB) *Z3 {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "z3"), "-in")
	in, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
	return &Z3{t, in, bufio.NewReader(out)}
}

// Satisfiable answers a Script.
func (z *Z3) Satisfiable(script string) bool {
	z.t.Helper()
	answer := z.ask(script)
	if answer == "unknown" {
		z.t.Fatal("z3 gave up")
	}
	return answer == "sat"
}

// Time is how long z3 takes on a Script. It is stopped after about limit.
func (z *Z3) Time(script string, limit time.Duration) time.Duration {
	z.t.Helper()
	start := time.Now()
	z.ask(fmt.Sprintf("(set-option :timeout %d)\n%s", limit.Milliseconds(), script))
	return time.Since(start)
}

func (z *Z3) ask(script string) string {
	z.t.Helper()
	// Written apart, since z3 stops reading while its errors are not read.
	go func() { _, _ = io.WriteString(z.in, "(reset)\n"+script) }() // a failure shows in the answer
	answer, err := z.out.ReadString('\n')
	if answer = strings.TrimSpace(answer); answer != "sat" && answer != "unsat" && answer != "unknown" {
		z.t.Fatalf("z3 says %q (%v)", answer, err)
	}
	return answer
}
