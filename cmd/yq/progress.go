package main

import (
	"fmt"
	"os"
	"sync"
	"time"

	"yaksha/cmd/yq/internal/term"
)

const (
	progressDelay    = 400 * time.Millisecond // shorter work needs no progress
	progressInterval = 100 * time.Millisecond

	clearLine = "\r\x1b[K"
	wrapOff   = "\x1b[?7l" // a line that wrapped could not be cleared
	wrapOn    = "\x1b[?7h"
)

// progress keeps one line on a terminal up to date while work takes long. A nil progress shows nothing.
type progress struct {
	mu      sync.Mutex
	text    string
	start   time.Time
	timer   *time.Timer
	shown   bool
	stopped bool
}

func startProgress() *progress {
	if !understandsEscapes(os.Stderr) {
		return nil
	}
	p := &progress{start: time.Now(), text: "working"}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer = time.AfterFunc(progressDelay, p.draw)
	return p
}

func (p *progress) show(format string, args ...any) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text = fmt.Sprintf(format, args...)
}

func (p *progress) draw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return
	}
	fmt.Fprintf(os.Stderr, "%s%s[%.1fs] %s%s", clearLine, wrapOff, time.Since(p.start).Seconds(), term.Safe(p.text), wrapOn)
	p.shown = true
	p.timer.Reset(progressInterval)
}

func (p *progress) stop() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer.Stop()
	if p.shown {
		fmt.Fprint(os.Stderr, clearLine)
	}
	p.stopped, p.shown = true, false
}
