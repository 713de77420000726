package csource

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

func TestFinder(t *testing.T) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, fstest.MapFS{
		"src/fw.c":    {Data: []byte("#include \"maps.h\"\n#define flows_of(x) \\\n flows\n/* flows */\nint fw() {\n\treturn look(&flows);\n}\n")},
		"src/maps.h":  {Data: []byte("#include \"lib/stats.h\"\nstruct flows { int a; };\nstruct { int b; } flows;\n")},
		"lib/stats.h": {Data: []byte("int stats;\n")},
	}); err != nil {
		t.Fatal(err)
	}
	var f Finder
	const built = "/where/it/was/built/src/fw.c"
	folders := []string{folder}

	if p, ok := f.Declaration("flows", []string{built}, folders); !ok || p.Text.Content[p.Span.Start:] != "flows;\n" {
		t.Errorf("flows is declared at %+v", p)
	}
	if p, ok := f.Declaration("stats", []string{built}, nil); ok {
		t.Errorf("with nowhere to look, stats is declared at %+v", p)
	}
	if p, ok := f.Declaration("stats", []string{filepath.Join(folder, "src", "fw.c")}, nil); !ok || p.Text.Content != "int stats;\n" {
		t.Errorf("stats is declared at %+v", p)
	}
	for _, line := range []int{6, 2, 40} {
		if p, ok := f.Line(built, line, "return look(&flows);", folders); !ok || p.Text.LineAt(p.Span.Start) != 5 {
			t.Errorf("what was line %d is at %+v", line, p)
		}
	}
	if p, ok := f.Line(built, 6, "return 0;", folders); ok {
		t.Errorf("a line that was since rewritten is at %+v", p)
	}
	if p, ok := f.Line(folder, 1, "", folders); ok {
		t.Errorf("a folder has a line at %+v", p)
	}
}
