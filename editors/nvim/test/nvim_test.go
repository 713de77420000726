// Package nvim_test runs the plugin's Lua tests in a real Neovim.
//
// Each *_test.lua in this folder is a subtest. It gets a freshly built yq, a copy of editors/testdata and an empty home
// folder.
package nvim_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
)

func TestNeovim(t *testing.T) {
	nvim := testenv.Tool(t, "nvim")
	plugin := testenv.Path(t, "editors", "nvim")
	program := testenv.Build(t)
	files, _ := filepath.Glob(filepath.Join(plugin, "test", "*_test.lua"))
	if len(files) == 0 {
		t.Fatal("found no Lua tests")
	}

	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), "_test.lua"), func(t *testing.T) {
			work, home := t.TempDir(), t.TempDir()
			if err := os.CopyFS(work, os.DirFS(testenv.Path(t, "editors", "testdata"))); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
			defer cancel()
			cmd := exec.CommandContext(ctx, nvim, "--headless", "--clean", "-n",
				"--cmd", "lua vim.opt.runtimepath:prepend(vim.env.PLUGIN); vim.g.yaksha_path = vim.env.PROGRAM",
				"-c", "lua dofile(vim.env.PLUGIN .. '/test/helpers.lua').run(vim.env.TEST)")
			cmd.Dir = work
			cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + home, "LANG=C.UTF-8", "PLUGIN=" + plugin, "PROGRAM=" + program, "TEST=" + file}
			cmd.WaitDelay = 5 * time.Second
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
		})
	}
}
