package source

import (
	"crypto/sha256"
	"fmt"
	"hash/maphash"
	"slices"
	"sync"

	"yaksha/analyzer"
)

// cachedContents is how many maps that were filled from dumps are kept.
const cachedContents = 64

// Dump is a file with the output of `bpftool map dump`.
type Dump struct {
	Data    []byte
	path    string
	content content
}

// NewDump takes data, the present content of the file at path.
func (c *Cache) NewDump(path string, data []byte) *Dump {
	return &Dump{data, path, content{maphash.Bytes(c.seed, data), len(data)}}
}

// Part is a Dump, or else one entry.
type Part struct {
	Dump       *Dump
	Key, Value []byte
}

// PartError is what is wrong with one of the parts.
type PartError struct {
	Part int
	Err  error
}

func (e *PartError) Error() string { return e.Err.Error() }

// contentsKey stays the same when a dump is made again, so that the new contents replace the old.
type contentsKey struct {
	object      *analyzer.Object
	name, parts string
}

type filledMap struct {
	signature string
	entries   func() (*analyzer.Entries, error)
}

// Entries puts the parts of a map together. The signature is the same only for the same parts, and the error is a *PartError.
func (c *Cache) Entries(o *analyzer.Object, shape *analyzer.Shape, parts []Part) (_ *analyzer.Entries, signature string, _ error) {
	named, versions := sha256.New(), ""
	for _, part := range parts {
		fmt.Fprintf(named, "%x=%x;", part.Key, part.Value)
		if part.Dump != nil {
			fmt.Fprintf(named, "%q", part.Dump.path)
			versions += fmt.Sprint(part.Dump.content)
		}
	}
	key := contentsKey{o, shape.Name, fmt.Sprintf("%x", named.Sum(nil))}
	filled := &filledMap{key.parts + versions, sync.OnceValues(func() (*analyzer.Entries, error) { return build(shape, parts) })}
	if slices.ContainsFunc(parts, func(part Part) bool { return part.Dump != nil }) {
		c.mu.Lock()
		old, known := c.contents.Get(key)
		if known && old.signature == filled.signature {
			filled = old
		}
		c.contents.Add(key, filled)
		c.mu.Unlock()
		if known && old != filled && c.analyses != nil {
			c.analyses.forgetContents(old.signature)
		}
	}
	entries, err := filled.entries()
	return entries, filled.signature, err
}

func build(shape *analyzer.Shape, parts []Part) (*analyzer.Entries, error) {
	b, last := shape.NewEntries(), 0
	for i, part := range parts {
		var err error
		last = i
		if part.Dump != nil {
			err = b.AddDump(part.Dump.Data)
		} else {
			err = b.Add(part.Key, part.Value)
		}
		if err != nil {
			return nil, &PartError{i, err}
		}
	}
	entries, err := b.Entries()
	if err != nil {
		return nil, &PartError{last, err}
	}
	return entries, nil
}
