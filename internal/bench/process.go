package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// cost is what one run of yq takes.
type cost struct {
	time   time.Duration
	memory uint64 // peak resident bytes
}

func (c cost) stopped(patience time.Duration) bool { return c.time >= patience }

// processes checks each standard NF's properties, beside a process that does nothing.
func (b *bench) processes() ([]row, error) {
	idle, err := b.launch("--version")
	if err != nil {
		return nil, err
	}
	var times, memories []row
	for _, folder := range b.testdata("examples/*") {
		spec := filepath.Join(folder, filepath.Base(folder)+".yq")
		if _, err := os.Stat(spec); err != nil {
			spec = filepath.Join(folder, "fixed.yq")
		}
		if _, err := os.Stat(spec); err != nil {
			continue
		}
		c, err := b.launch("check", spec)
		if err != nil {
			return nil, err
		}
		work := "`yq check` " + filepath.Base(folder)
		times = append(times, timeRow(work+": time", c.time, idle.time, "`yq --version`"))
		memories = append(memories, memoryRow(work+": peak memory", c.memory, idle.memory, "`yq --version`"))
	}
	return append(times, memories...), nil
}

func (b *bench) launch(args ...string) (cost, error) { return b.launchBuild(b.yq, args) }

// launchBuild measures yq from a fresh copy of this program: Linux counts a parent's peak memory as its child's.
func (b *bench) launchBuild(yq string, args []string) (cost, error) {
	self, err := os.Executable()
	if err != nil {
		return cost{}, err
	}
	out, err := output(exec.Command(self, append([]string{"-launch", "-time", b.each.String(), "-patience", b.patience.String(), yq}, args...)...))
	if err != nil {
		return cost{}, err
	}
	var c cost
	_, err = fmt.Sscan(out, &c.time, &c.memory)
	return c, err
}

// launchRepeatedly prints the cost of a command. An assertion may fail, but an error would make the figure meaningless.
func (b *bench) launchRepeatedly(command []string) error {
	var peak uint64
	typical, err := median(b.each, func() error {
		ctx, cancel := context.WithTimeout(context.Background(), b.patience)
		defer cancel()
		cmd := exec.CommandContext(ctx, command[0], command[1:]...)
		if err := cmd.Run(); err != nil && ctx.Err() == nil && cmd.ProcessState.ExitCode() != 1 {
			return err
		}
		peak = max(peak, peakMemory(cmd.ProcessState))
		return nil
	})
	if err == nil {
		fmt.Println(int64(typical), peak)
	}
	return err
}
