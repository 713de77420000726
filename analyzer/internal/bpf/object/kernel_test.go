package object

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cilium/ebpf"

	"yaksha/internal/testenv"
)

// committed returns the paths of all objects in the repository's testdata, relative to it.
func committed(t testing.TB) (paths []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(testenv.Path(t, "testdata")), ".", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".o") {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("no objects in testdata: %v", err)
	}
	return paths
}

// The fixtures must be programs that somebody could really run.
func TestVerifierAcceptsFixtures(t *testing.T) {
	probe, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.Array, KeySize: 4, ValueSize: 4, MaxEntries: 1})
	if err != nil {
		testenv.Skip(t, "this user may not load eBPF: %v", err)
	}
	if err := probe.Close(); err != nil {
		t.Fatal(err)
	}
	for _, path := range committed(t) {
		// These need a kernel module that does not exist, or are not meant to be loaded.
		if strings.HasPrefix(filepath.Base(path), "unloadable") {
			continue
		}
		t.Run(path, func(t *testing.T) {
			spec, err := openFixture(t, path).Spec()
			if err != nil {
				t.Fatal(err)
			}
			loaded, err := ebpf.NewCollection(spec)
			if errors.Is(err, ebpf.ErrNotSupported) || errors.Is(err, os.ErrPermission) && !errors.As(err, new(*ebpf.VerifierError)) {
				t.Skipf("this kernel lacks something: %v", err)
			}
			if err != nil {
				t.Fatal(err)
			}
			loaded.Close()
		})
	}
}
