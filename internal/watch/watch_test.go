package watch

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestRewriteThatKeepsSizeAndTimeIsSeen(t *testing.T) {
	path, old := filepath.Join(t.TempDir(), "fw.o"), time.Unix(1, 0)
	write := func(content string) {
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		if err := os.Chtimes(path, old, old); err != nil {
			t.Fatal(err)
		}
	}
	write("one")
	before := StampOf(path)
	write("one")
	if StampOf(path) != before {
		t.Error("the same content has another stamp")
	}
	write("two") // before the watch begins, so that only a poll can see it
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	seen := false
	New().Run(ctx, func(map[string]bool) {
		if seen = StampOf(path) != before; seen {
			cancel()
		}
	})
	if !seen {
		t.Error("the change was missed")
	}
}
