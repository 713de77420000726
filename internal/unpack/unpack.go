// Package unpack finds the eBPF objects in the forms in which they are shipped.
//
// It goes by content, and the forms nest: a saved image is a tar of gzipped tars, one of which may hold an executable
// that embeds a gzipped object. All of it happens in memory, within one allowance of bytes. The package writes no
// file and opens no connection: it reads a registry's images from the cache that package registry fills.
package unpack

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// The limits on one file or image.
const (
	MaxSize    = 1 << 30 // of the file, and of all that is decompressed from it
	maxObject  = 64 << 20
	maxObjects = 1024
	maxDepth   = 6 // of archives and compression, one inside the other
)

// Object is the bytes of an ELF file.
type Object struct {
	// Name tells the objects of one container apart: a path in an archive, a number from 1 in an executable.
	Name string
	Data []byte
}

var (
	errTooLarge = fmt.Errorf("it unpacks to more than the limit of %d MiB; take out the object, and name that", MaxSize>>20)
	errTooDeep  = fmt.Errorf("it has more than %d archives one inside the other; take out the object, and name that", maxDepth)
	errTooMany  = fmt.Errorf("it holds more than %d objects; take out the one that you mean, and name that", maxObjects)
)

// headSize is how many bytes it takes to tell the forms apart.
const headSize = 512

// IsContainer reports whether a file that starts with head may hold objects, and is not simply one.
// A skeleton is known only by its whole text.
func IsContainer(head []byte) bool { return isGzip(head) || isTar(head) || isExecutable(head) }

// Limit is how large the file at path may be, which depends on whether it starts like a container or a skeleton.
func Limit(path string) int64 {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() <= maxObject {
		return maxObject
	}
	file, err := os.Open(path)
	if err != nil {
		return maxObject
	}
	defer file.Close()
	if _, head, _ := peek(file); IsContainer(head) || bytes.HasPrefix(head, []byte("/* SPDX")) {
		return MaxSize
	}
	return maxObject
}

// SplitPart splits a path such as "agent#2" into that of a container and the name of one of its objects, with the #.
// A file whose own name has a # is not split.
func SplitPart(path string) (container, part string) {
	exists := func(path string) bool { _, err := os.Stat(path); return err == nil }
	for i, r := range path {
		if r == '#' && (IsReference(path) || exists(path[:i]) && !exists(path)) {
			return path[:i], path[i:]
		}
	}
	return path, ""
}

// Path returns the objects of a file, of an OCI layout, or of an image in the user's cache.
func Path(path string) ([]Object, error) {
	read := func(path string, limit int64) ([]byte, error) {
		if info, err := os.Stat(path); err != nil {
			return nil, err
		} else if !info.Mode().IsRegular() || info.Size() > limit {
			return nil, fmt.Errorf("it is not a regular file of at most %d MiB", limit>>20)
		}
		return os.ReadFile(path)
	}
	switch {
	case IsReference(path):
		ref, err := ParseReference(path)
		cache, cacheErr := UserCache()
		if err = errors.Join(err, cacheErr); err != nil {
			return nil, err
		}
		objects, _, err := cache.Open(ref, func(path string) ([]byte, error) { return read(path, MaxSize) })
		return objects, err
	case IsLayout(path):
		return Layout(func(name string) ([]byte, error) { return read(filepath.Join(path, name), MaxSize) })
	}
	data, err := read(path, Limit(path))
	if err != nil {
		return nil, err
	}
	return File(data)
}

// File returns the objects in a file. What is no container comes back as it is, for the loader to judge.
func File(data []byte) ([]Object, error) {
	if !IsContainer(data) {
		return skeletonsOrSelf(data)
	}
	u := &unpacker{allowance: MaxSize}
	objects, err := u.bytes(data, 0)
	switch {
	case err != nil || len(objects) > 0:
		return distinct(objects), err
	case isExecutable(data):
		return nil, errors.New("an executable, not an eBPF object, and it embeds none; name the .o file that clang made for it")
	}
	return nil, errors.New("an archive or a compressed file that holds no little-endian eBPF object; name one that does")
}

// unpacker counts what one container unpacks to.
type unpacker struct {
	allowance int64
	objects   int
}

// metered is a reader that spends the allowance.
type metered struct {
	io.Reader
	*unpacker
}

func (m metered) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if m.allowance -= int64(n); m.allowance < 0 {
		return 0, errTooLarge
	}
	return n, err
}

// bytes finds the objects in data. That there are none is no error.
func (u *unpacker) bytes(data []byte, depth int) ([]Object, error) {
	switch {
	case depth > maxDepth:
		return nil, errTooDeep
	case isObject(data):
		if u.objects++; u.objects > maxObjects {
			return nil, errTooMany
		}
		return []Object{{Data: data}}, nil
	case isExecutable(data):
		return u.embedded(data, depth)
	case isTar(data):
		return u.archive(bytes.NewReader(data), depth)
	case isGzip(data):
		return u.gunzip(data, depth)
	}
	return nil, nil
}

func isGzip(head []byte) bool { return bytes.HasPrefix(head, gzipMagic) }

var gzipMagic = []byte{0x1f, 0x8b, 8}

func (u *unpacker) gunzip(data []byte, depth int) ([]Object, error) {
	r, head, err := u.decompress(data)
	switch {
	case err != nil:
		return nil, err
	case isTar(head):
		return u.archive(r, depth+1)
	case !isObject(head) && !IsContainer(head):
		return nil, nil
	}
	if data, err = readAll(r, head); err != nil {
		return nil, err
	}
	return u.bytes(data, depth+1)
}

// decompress returns a reader of what data holds, gzipped or not, and its first bytes.
func (u *unpacker) decompress(data []byte) (r io.Reader, head []byte, err error) {
	if !isGzip(data) {
		return bytes.NewReader(data), data[:min(len(data), headSize)], nil
	}
	inflated, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, nil, damaged(err)
	}
	return peek(metered{inflated, u})
}

func peek(r io.Reader) (whole io.Reader, head []byte, err error) {
	buffered := bufio.NewReaderSize(r, headSize)
	if head, err = buffered.Peek(headSize); err != nil && err != io.EOF {
		return nil, nil, damaged(err)
	}
	return buffered, slices.Clone(head), nil
}

// readAll reads a file that starts with head. It gives up early on an object that no loader here would take.
func readAll(r io.Reader, head []byte) ([]byte, error) {
	limit := int64(MaxSize)
	if isObject(head) {
		limit = maxObject
	}
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, damaged(err)
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("it holds a file that is larger than the limit of %d MiB; remove an object's DWARF with `llvm-strip -g`", limit>>20)
	}
	return data, nil
}

// damagedError is the error for bytes that no tool would have written.
type damagedError struct{ cause error }

func (e damagedError) Error() string {
	return fmt.Sprintf("it is damaged: %v; download or build it again", e.cause)
}

func damaged(cause error) error {
	switch {
	case errors.Is(cause, errTooLarge):
		return errTooLarge
	case errors.Is(cause, io.ErrUnexpectedEOF), errors.Is(cause, io.EOF):
		cause = errors.New("it ends too early")
	}
	return damagedError{cause}
}

// within gives objects the name of the file that holds them.
func within(name string, objects []Object) []Object {
	for i := range objects {
		if len(objects) == 1 {
			objects[i].Name = name
		} else {
			objects[i].Name = name + "#" + objects[i].Name
		}
	}
	return objects
}

// distinct drops the copies of an object, and makes sure that no two others have one name.
func distinct(all []Object) (objects []Object) {
	taken := map[string]bool{}
	for _, o := range all {
		if slices.ContainsFunc(objects, func(kept Object) bool { return bytes.Equal(kept.Data, o.Data) }) {
			continue
		}
		for taken[o.Name] {
			o.Name += "#" + strconv.Itoa(len(objects)+1)
		}
		taken[o.Name], objects = true, append(objects, o)
	}
	return objects
}
