package snapshot

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// folder is where a snapshot goes. Maps can hold keys and users' addresses, so only its owner may read any of it.
type folder struct {
	path    string
	made    bool
	written []string
}

// newFolder makes a folder, or takes an empty one.
func newFolder(path string) (*folder, error) {
	err := os.Mkdir(path, 0o700)
	if !errors.Is(err, fs.ErrExist) {
		return &folder{path: path, made: true}, err
	}
	if entries, err := os.ReadDir(path); err != nil || len(entries) > 0 {
		return nil, fmt.Errorf("%s is there already, and is no empty folder; name another with -o", path)
	}
	return &folder{path: path}, os.Chmod(path, 0o700)
}

// create writes a new file, and returns its name, which is made of stem and is no other's.
func (f *folder) create(stem, extension string, write func(io.Writer) error) (name string, err error) {
	stem = strings.Trim(strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, stem[:min(len(stem), 100)]), ".")
	name = stem + extension
	for n := 2; f.has(name); n++ {
		name = fmt.Sprint(stem, "_", n, extension)
	}
	file, err := os.OpenFile(filepath.Join(f.path, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", err
	}
	if err = errors.Join(write(file), file.Close()); err != nil {
		_ = os.Remove(file.Name())
		return "", err
	}
	f.written = append(f.written, name)
	return name, nil
}

// has ignores case, as the machine that the folder is copied to may.
func (f *folder) has(name string) bool {
	for _, written := range f.written {
		if strings.EqualFold(written, name) {
			return true
		}
	}
	return false
}

// discard removes what was written.
func (f *folder) discard() {
	for _, name := range f.written {
		_ = os.Remove(filepath.Join(f.path, name))
	}
	if f.made {
		_ = os.Remove(f.path)
	}
}
