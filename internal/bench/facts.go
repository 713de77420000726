package main

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"yaksha/kb"
	"yaksha/lang"
)

// subject is the largest program of an object.
type subject struct {
	path, program, hook string
	instructions        int
}

func (s subject) String() string {
	return fmt.Sprintf("%s %s (%d instructions)", s.file(), s.program, s.instructions)
}

// file has the folder too, since several objects share a name.
func (s subject) file() string {
	return filepath.Base(filepath.Dir(s.path)) + "/" + filepath.Base(s.path)
}

// load reads the object afresh: nothing is cached from one call to the next.
func (s subject) load() *kb.NF {
	return kb.Load("bench.yq", fmt.Sprintf("nf p = %s program %s.", lang.Quote(s.path), lang.Quote(s.program)), kb.Options{}).NF("p")
}

// facts gives two figures for each object. "facts" is the file to the lists of what its program may do.
// "decided" also has the solver find a run for each, or rule it out.
func (b *bench) facts() ([]row, error) {
	ctx := context.Background()
	libxdp, _ := filepath.Glob("/usr/lib/*/bpf/xdpfilt_alw_*.o") // the pattern is well formed
	var rows []row
	var largest subject
	for _, path := range slices.Concat(b.testdata("examples/*/*.o"), libxdp, b.extra) {
		s, err := largestProgram(path)
		if err != nil {
			return nil, err
		}
		if s.instructions > largest.instructions {
			largest = s
		}
		sketch, err := median(b.each, func() error { _, err := s.load().Sketch(ctx); return err })
		if err != nil {
			return nil, err
		}
		decided, err := median(b.each, func() error { _, err := s.load().Summary(ctx); return err })
		if err != nil {
			return nil, err
		}
		against := "kernel verifier"
		kernel, err := verifierTime(s, b.each)
		if err != nil {
			against = fmt.Sprintf("not loaded: %.100s", strings.TrimPrefix(err.Error(), "file "+path+": "))
		}
		rows = append(rows, timeRow(s.String()+": facts", sketch, kernel, against), timeRow(s.file()+": decided", decided, kernel, against))
	}
	more, err := b.beyondReading(ctx, largest)
	return append(rows, more...), err
}

func largestProgram(path string) (subject, error) {
	var largest subject
	for _, nf := range kb.Open([]string{path}, kb.Options{}).NFs {
		if nf.Program == nil || nf.Hook == "" {
			continue
		}
		if n := nf.Object.Instructions(nf.Config.Program); n > largest.instructions {
			largest = subject{path, nf.Program.Name, nf.Hook, n}
		}
	}
	if largest.instructions == 0 {
		return largest, fmt.Errorf("%s has no program that can be analyzed: see `yq facts`", path)
	}
	return largest, nil
}

// beyondReading measures the largest program without the time and memory that reading its ELF takes.
func (b *bench) beyondReading(ctx context.Context, s subject) ([]row, error) {
	var times []time.Duration
	var before, after runtime.MemStats
	for begin := time.Now(); again(len(times), begin, b.each); {
		nf := s.load()
		runtime.GC()
		runtime.ReadMemStats(&before)
		start := time.Now()
		if _, err := nf.Sketch(ctx); err != nil {
			return nil, err
		}
		times = append(times, time.Since(start))
		runtime.ReadMemStats(&after)
	}
	slices.Sort(times)
	whole, err := b.launch("facts", "--program", s.program, s.path)
	return []row{
		timeRow("largest, "+s.String()+": facts, beyond reading the ELF", times[len(times)/2], 0, ""),
		memoryRow("largest: all memory allocated for that", after.TotalAlloc-before.TotalAlloc, 0, ""),
		timeRow("largest: `yq facts`, whole process", whole.time, 0, ""),
		memoryRow("largest: `yq facts`, peak memory", whole.memory, 0, ""),
	}, err
}
