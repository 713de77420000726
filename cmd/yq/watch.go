package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"time"

	"yaksha/cmd/yq/internal/term"
)

// Polling, unlike the system's file events, also sees through links, replaced folders and network mounts.
const pollInterval = 150 * time.Millisecond

const clearScreen = "\x1b[H\x1b[2J"

// watch checks paths again after every change, until it is interrupted.
func (c *checker) watch(ctx context.Context, paths []string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	for ctx.Err() == nil {
		if understandsEscapes(os.Stdout) {
			fmt.Print(clearScreen)
		}
		start := time.Now()
		read, err := c.run(ctx, paths)
		if ctx.Err() != nil {
			break
		}
		status := statusOf(err)
		p := newPrinter(os.Stderr)
		p.Line(term.Dim.Of(fmt.Sprintf("%s: %v; watching for changes until Ctrl-C", start.Format(time.TimeOnly), status)))
		if err := p.Flush(); err != nil {
			return fileError(err)
		}
		awaitChange(ctx, paths, read, start)
	}
	return nil
}

// awaitChange returns once something that was read after start has changed and come to rest, or ctx is done.
func awaitChange(ctx context.Context, paths []string, read inputs, start time.Time) {
	watched := slices.Concat(read.specs, read.files)
	searched := slices.Concat(read.folders, paths)
	files, folders := stampsOf(watched), stamps(nil)
	changed := files.modifiedSince(start)
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := stampsOf(watched); !maps.Equal(now, files) {
			files, changed = now, true
			continue
		}
		if changed {
			return
		}
		if now := stampsOf(searched); !maps.Equal(now, folders) {
			specs, found, _ := findSpecs(paths) // the next check reports the error
			changed, folders, searched = !slices.Equal(specs, read.specs), now, slices.Concat(found, paths)
		}
	}
}

type stamp struct{ size, modified int64 }

// stamps has no entry for a file that does not exist.
type stamps map[string]stamp

func stampsOf(paths []string) stamps {
	all := stamps{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			all[path] = stamp{info.Size(), info.ModTime().UnixNano()}
		}
	}
	return all
}

// modifiedSince ignores times in the future, which would never stop being new.
func (all stamps) modifiedSince(start time.Time) bool {
	now := time.Now().UnixNano()
	for _, s := range all {
		if start.UnixNano() <= s.modified && s.modified <= now {
			return true
		}
	}
	return false
}
