package source

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Neighbours lists the files beside a missing one that have one of the extensions, spelt as written spells it.
func Neighbours(missing, written string, extensions ...string) []string {
	entries, _ := os.ReadDir(filepath.Dir(missing))
	folder := written[:strings.LastIndexAny(written, `/\`)+1]
	var names []string
	for _, entry := range entries {
		if slices.Contains(extensions, filepath.Ext(entry.Name())) {
			names = append(names, folder+entry.Name())
		}
	}
	return names
}

// Exists reports whether there is anything at path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Absolute makes path absolute, if it can.
func Absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// RealPath also follows links, if it can, so that one file has one name.
func RealPath(path string) string {
	path = Absolute(path)
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	return path
}

// ErrNoFile is the error for a path with nothing at it.
var ErrNoFile = errors.New("there is no such file")
