package object

import (
	"strings"
	"testing"
)

const (
	kindPointer = 2 << 24
	kindStruct  = 4 << 24
)

// withTypes returns an object that has maps, and whose BTF holds just these words.
func withTypes(t *testing.T, words []uint32) []byte {
	t.Helper()
	size := uint32(4 * len(words))
	var section []byte
	for _, word := range append([]uint32{1<<16 | btfMagic, 24, 0, size, size, 1}, words...) {
		section = le.AppendUint32(section, word)
	}
	section = append(section, 0)
	return edited(t, "acceptance/router.o", func(f *file) { replaceSection(f, f.section(".BTF"), section) })
}

func pointerChain(length int) []uint32 {
	var words []uint32
	for id := 1; id < length; id++ {
		words = append(words, 0, kindPointer, uint32(id+1))
	}
	return append(words, 0, kindPointer, 0)
}

func TestBadTypes(t *testing.T) {
	const missingType = 99
	for want, words := range map[string][]uint32{
		"cannot be read":        {0, kindStruct | 2, 16, 0, 2, 0, 0, missingType, 64, 0, kindPointer, 1},
		"does not describe map": pointerChain(maxTypeBytes / 12),
		"limit of 1 MiB":        pointerChain(maxTypeBytes/12 + 1),
	} {
		if _, err := Open(withTypes(t, words)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}
