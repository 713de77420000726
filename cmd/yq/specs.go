package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"yaksha/internal/bpfman"
	"yaksha/internal/unpack"
)

const specExtension = ".yq"

// specFinder expands folders into their specs. It follows links, and visits each real file and folder once.
type specFinder struct {
	specs []string
	seen  map[string]bool
}

// findSpecs returns the specs that paths name or hold, in a stable order. No path means the current folder.
func findSpecs(paths []string) ([]string, error) {
	if len(paths) == 0 {
		paths = []string{"."}
	}
	finder := specFinder{seen: map[string]bool{}}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil && !unpack.IsReference(path):
			return nil, fileError(err)
		case isObject(path):
			err = fmt.Errorf("%s is an object, not a spec; `%s init %[1]s` writes a spec for it", path, programName())
		case info.IsDir():
			err = finder.addFolder(path)
		case bpfman.IsManifest(path):
			err = fmt.Errorf("%s is a manifest, not a spec; import it in one, or run `%s chain %[1]s`", path, programName())
		default:
			finder.addSpec(path)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(finder.specs) == 0 {
		return nil, fmt.Errorf("no spec (*%s) in %s; `%s init OBJECT` writes one",
			specExtension, strings.Join(paths, ", "), programName())
	}
	return finder.specs, nil
}

// addSpec adds a spec once. It resolves links in the folder but not the file: two links to one spec resolve its
// relative paths to different objects.
func (f *specFinder) addSpec(path string) {
	if f.firstVisit(filepath.Join(realPath(filepath.Dir(path)), filepath.Base(path))) {
		f.specs = append(f.specs, path)
	}
}

func (f *specFinder) addFolder(folder string) error {
	if !f.firstVisit(realPath(folder)) {
		return nil
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fileError(err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(folder, entry.Name())
		switch {
		case strings.HasPrefix(name, "."), name == "node_modules":
		case entry.IsDir(), entry.Type()&fs.ModeSymlink != 0 && isFolder(path):
			if err := f.addFolder(path); err != nil {
				return err
			}
		case hasSpecExtension(name) && !isSpecial(path):
			f.addSpec(path)
		}
	}
	return nil
}

func (f *specFinder) firstVisit(path string) bool {
	first := !f.seen[path]
	f.seen[path] = true
	return first
}

func hasSpecExtension(path string) bool { return strings.EqualFold(filepath.Ext(path), specExtension) }

// isObject tells an object from a spec by its name or, failing that, by its first bytes.
func isObject(path string) bool {
	switch {
	case hasSpecExtension(path):
		return false
	case filepath.Ext(path) == ".o", unpack.IsReference(path), unpack.IsLayout(path):
		return true
	case isSpecial(path):
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 512)) // what cannot be read is no object
	return bytes.HasPrefix(head, []byte("\x7fELF")) || unpack.IsContainer(head)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// isSpecial reports whether path is a pipe or a device, reading which may never end.
func isSpecial(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

// realPath is the absolute path with links resolved, as far as that can be told.
func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// fileError drops the name of the system call, which means nothing to the user.
func fileError(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", failed.Path, failed.Err)
	}
	return err
}
