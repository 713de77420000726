package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"yaksha/internal/testenv"
)

// terminal is a run of the program on a pseudo-terminal.
type terminal struct {
	t      *testing.T
	screen *os.File
	cmd    *exec.Cmd
	unread string
}

func onTerminal(t *testing.T, folder string, args ...string) *terminal {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		testenv.Skip(t, "no pseudo-terminal: %v", err)
	}
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	must(err)
	must(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	must(unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 50, Col: 200}))
	device, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(err)
	defer device.Close()

	s := &terminal{t: t, screen: os.NewFile(uintptr(fd), "terminal"), cmd: exec.CommandContext(t.Context(), binary, args...)}
	s.cmd.Dir, s.cmd.Env = folder, []string{"TERM=xterm", "XDG_CACHE_HOME=" + filepath.Join(folder, ".cache")}
	s.cmd.Stdin, s.cmd.Stdout, s.cmd.Stderr = device, device, device
	s.cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	must(s.cmd.Start())
	t.Cleanup(func() { _, _ = s.cmd.Wait(), s.screen.Close() })
	return s
}

// expect reads until each of texts has appeared, in order.
func (s *terminal) expect(texts ...string) {
	s.t.Helper()
	for _, text := range texts {
		for !strings.Contains(s.unread, text) {
			buffer := make([]byte, 4096)
			_ = s.screen.SetReadDeadline(time.Now().Add(patience)) // the file is pollable
			n, err := s.screen.Read(buffer)
			if err != nil {
				s.t.Fatalf("waiting for %q: %v, after:\n%q", text, err, s.unread)
			}
			s.unread += string(buffer[:n])
		}
		_, s.unread, _ = strings.Cut(s.unread, text)
	}
}

func (s *terminal) press(keys string) {
	s.t.Helper()
	if _, err := s.screen.WriteString(keys); err != nil {
		s.t.Fatal(err)
	}
}

func (s *terminal) expectStatus(status int) {
	s.t.Helper()
	if err := s.cmd.Wait(); s.cmd.ProcessState.ExitCode() != status {
		s.t.Errorf("got %v, want exit status %d", err, status)
	}
}

func TestPromptCompletesAndRemembers(t *testing.T) {
	t.Parallel()
	folder := edgeFolder(t)
	s := onTerminal(t, folder, "query", "edge.o")
	s.expect("NFs: ", "edge", "?- ")
	s.press("help\r")
	s.expect("readsField(Nf, Fld)", "?- ")
	s.press("help mapHi\t\r")
	s.expect("mapHit(Nf, Map)", "?- ")
	s.press("help mapHot\r")
	s.expect(`no predicate "mapHot"`, "?- ")
	s.press("nonsense(edge)\r")
	s.expect("error: ", "?- ")
	s.press("mapLoo\te\t, bl\t,\r")
	s.expect("mapLookup(edge, blocklist", "|  ")
	s.press("Fld)\r")
	s.expect("ipv4.src", "(1 row)", "?- ")
	s.press("\x04")
	s.expectStatus(0)

	s = onTerminal(t, folder, "query", "edge.o")
	s.expect("?- ")
	s.press("\x1b[A\r")
	s.expect("ipv4.src", "?- ")
	s.press("quit\r")
	s.expectStatus(0)
}

func TestWatchFollowsSpecsAndObjects(t *testing.T) {
	t.Parallel()
	folder := edgeFolder(t)
	write(t, folder, "edge.yq", "!passes(edge, [(tcp.dport, 23)]).\n")
	s := onTerminal(t, folder, "check", "--watch")
	s.expect("\x1b[1;31m1 assertion fails", "watching")
	write(t, folder, "edge.o", fixture(t, "editors/testdata/edge_fixed.o"))
	s.expect("\x1b[1;32m1 assertion holds", "watching")
	write(t, folder, "edge.yq", "drops(edge). drops(edeg).\n")
	s.expect("1 error", "watching")
	write(t, folder, "more/new.yq", "nf fw = \"../edge.o\". drops(fw).\n")
	s.expect("in 2 specs", "watching")
	s.press("\x03")
	s.expectStatus(0)
}

// Reading a pipe is work that lasts as long as the test likes.
func TestLongWorkShowsProgress(t *testing.T) {
	t.Parallel()
	folder := edgeFolder(t)
	if err := unix.Mkfifo(filepath.Join(folder, "slow.yq"), 0o600); err != nil {
		t.Fatal(err)
	}
	s := onTerminal(t, folder, "check", "slow.yq")
	s.expect("s] ")
	write(t, folder, "slow.yq", "drops(edge).\n")
	s.expect(clearLine + "\x1b[1;32m1 assertion holds")
	s.expectStatus(0)
}
