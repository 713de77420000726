package main

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// checkedInputs checks a spec that imports another, and returns what was read.
func checkedInputs(t *testing.T) (folder string, read *inputs) {
	t.Helper()
	folder, read = edgeFolder(t), &inputs{}
	write(t, folder, "edge.yq", "import \".lib/ports.yq\". nf later = \"later.o\". drops(edge).\n")
	write(t, folder, ".lib/ports.yq", "const telnet = 23.\n")
	c := checker{format: &choice{}}
	specs, err := findSpecs([]string{folder})
	if err != nil {
		t.Fatal(err)
	}
	read.noteSpecs(specs)
	if _, err := c.checkAll(t.Context(), specs, read); err != nil {
		t.Fatal(err)
	}
	return folder, read
}

// forge changes one byte of a file, and leaves its size and time as they were.
func forge(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	data[len(data)-1]++
	if err := os.WriteFile(path, data, 0o666); err != nil {
		return err
	}
	return os.Chtimes(path, time.Time{}, info.ModTime())
}

func TestChangeBeforeTheWaitBeginsIsSeen(t *testing.T) {
	t.Parallel()
	create := func(path string) error { return os.WriteFile(path, nil, 0o666) }
	touch := func(path string) error { return os.Chtimes(path, time.Time{}, time.Unix(1, 0)) }
	for name, c := range map[string]struct {
		change func(path string) error
		file   string
	}{
		"object keeps its size and time": {forge, "edge.o"},
		"spec keeps its size and time":   {forge, "edge.yq"},
		"import keeps its size and time": {forge, ".lib/ports.yq"},
		"object is touched":              {touch, "edge.o"},
		"object is removed":              {os.Remove, "edge.o"},
		"missing object appears":         {create, "later.o"},
		"spec appears":                   {create, "new.yq"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			folder, read := checkedInputs(t)
			if err := c.change(filepath.Join(folder, c.file)); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			read.awaitChange(ctx, []string{folder})
			if ctx.Err() != nil {
				t.Error("the change was missed")
			}
		})
	}
}

func TestUnrelatedFileIsNoChange(t *testing.T) {
	t.Parallel()
	folder, read := checkedInputs(t)
	write(t, folder, "packets/edge.pcap", "")
	if read.refreshFiles() || read.refreshSpecs([]string{folder}) {
		t.Error("got a change, want none")
	}
}
