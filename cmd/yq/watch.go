package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"time"

	"yaksha/cmd/yq/internal/term"
)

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
		var read inputs
		err := c.run(ctx, paths, &read)
		if ctx.Err() != nil {
			break
		}
		status := statusOf(err)
		p := newPrinter(os.Stderr)
		p.Line(term.Dim.Of(fmt.Sprintf("%s: %v; watching for changes until Ctrl-C", start.Format(time.TimeOnly), status)))
		if err := p.Flush(); err != nil {
			return fileError(err)
		}
		read.awaitChange(ctx, paths)
	}
	return nil
}
