package watch

import (
	"hash/maphash"
	"io"
	"os"

	"yaksha/analyzer"
)

// Stamp is the state of a file, and is zero for one that does not exist. Stamps are compared with ==.
// It covers the content, since file times are coarse, and copies and reproducible builds keep old ones.
type Stamp struct {
	mode           os.FileMode
	size, modified int64
	content        uint64
}

var contentSeed = maphash.MakeSeed()

// StampOf returns the state of a file now.
func StampOf(path string) Stamp {
	info, err := os.Stat(path)
	if err != nil {
		return Stamp{}
	}
	if !info.Mode().IsRegular() { // reading a pipe would use it up
		return Stamp{mode: info.Mode()}
	}
	stamp := Stamp{mode: info.Mode(), size: info.Size(), modified: info.ModTime().UnixNano()}
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		var hash maphash.Hash
		hash.SetSeed(contentSeed)
		_, _ = io.Copy(&hash, io.LimitReader(file, analyzer.MaxObjectSize)) // the check reports what cannot be read
		stamp.content = hash.Sum64()
	}
	return stamp
}
