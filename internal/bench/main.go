// Command bench measures Yaksha beside its baselines in one run, and prints a Markdown table. It is not shipped.
//
//	go run ./internal/bench [-only REGEXP] [-time DURATION] [-against YQ] [OBJECT[:PROGRAM]...]
//
// It uses the examples of testdata, Debian's libxdp1 and the objects that it is given. The kernel's
// verifier needs privileges; nothing is attached or pinned.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

type bench struct {
	root     string        // of the repository
	scratch  string        // a folder that is removed afterwards
	yq       string        // the built program
	extra    []string      // the objects from the command line
	named    []subject     // their programs that are named, or else the largest
	other    string        // another build of yq, or nothing
	each     time.Duration // how long to repeat one measurement
	patience time.Duration // after which one command is stopped
}

func main() {
	only := flag.String("only", "", "run only the parts that match: facts, commands, process, scaling, kb, lsp, analyzer")
	b := &bench{}
	flag.DurationVar(&b.each, "time", 300*time.Millisecond, "how long to repeat each measurement")
	flag.DurationVar(&b.patience, "patience", 30*time.Second, "how long one command may take")
	flag.StringVar(&b.other, "against", "", "another build of yq, as the baseline of the commands")
	launch := flag.Bool("launch", false, "measure the command in the arguments (the benchmark runs itself this way)")
	flag.Parse()
	var err error
	if *launch {
		err = b.launchRepeatedly(flag.Args())
	} else {
		err = b.run(*only, flag.Args())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(only string, objects []string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	for _, object := range objects {
		if err := b.add(object); err != nil {
			return err
		}
	}
	if b.scratch, err = os.MkdirTemp("", "yaksha-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	if err := b.build(); err != nil {
		return err
	}
	fmt.Printf("%s, %d cores, %s/%s, %s. Times are medians; a ratio is the figure over its baseline.\n",
		processor(), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, part := range []struct {
		name, title string
		measure     func() ([]row, error)
	}{
		{"facts", "Object to facts", b.facts},
		{"commands", "Commands on one program", b.commands},
		{"process", "Whole process", b.processes},
		{"scaling", "Ten times the size", b.scaling},
		{"kb", "Queries", b.gather("kb")},
		{"lsp", "Editor", b.gather("lsp")},
		{"analyzer", "Questions about runs", b.gather("analyzer")},
	} {
		if !wanted.MatchString(part.name) {
			continue
		}
		rows, err := part.measure()
		if err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
		fmt.Printf("\n## %s\n\n%s", part.title, table(rows))
	}
	return nil
}

// add takes OBJECT or OBJECT:PROGRAM from the command line.
func (b *bench) add(object string) error {
	name, program, _ := strings.Cut(object, ":")
	path, err := filepath.Abs(name)
	if err != nil {
		return err
	}
	s, err := largestProgram(path)
	s.program = cmp.Or(program, s.program)
	b.named = append(b.named, s)
	if !slices.Contains(b.extra, path) {
		b.extra = append(b.extra, path)
	}
	return err
}

// build builds yq as a release does.
func (b *bench) build() error {
	module, err := output(exec.Command("go", "env", "GOMOD"))
	if err != nil {
		return err
	}
	b.root, b.yq = filepath.Dir(strings.TrimSpace(module)), filepath.Join(b.scratch, "yq")
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", b.yq, "./cmd/yq")
	build.Dir, build.Env = b.root, append(os.Environ(), "CGO_ENABLED=0")
	_, err = output(build)
	return err
}

func (b *bench) testdata(pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(b.root, "testdata", pattern)) // the patterns are well formed
	return paths
}

func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return string(out), nil
}

// again repeats a measurement for about that long, and three times unless it is very slow.
func again(done int, begin time.Time, duration time.Duration) bool {
	const verySlow = 3 * time.Second
	return done == 0 || time.Since(begin) < duration || done < 3 && time.Since(begin) < verySlow
}

func median(duration time.Duration, work func() error) (time.Duration, error) {
	var times []time.Duration
	for begin := time.Now(); again(len(times), begin, duration); {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	return times[len(times)/2], nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return "unknown processor"
}
