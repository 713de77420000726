package unpack

import (
	"bytes"
	"compress/gzip"
	"debug/elf"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
)

var le = binary.LittleEndian

// objectMagic starts a 64-bit little-endian ELF file.
var objectMagic = []byte(elf.ELFMAG + "\x02\x01\x01")

// The size of an ELF file's header, and of a section's.
const headerSize = 64

func isObject(head []byte) bool {
	return len(head) >= headerSize && bytes.HasPrefix(head, objectMagic) &&
		elf.Type(le.Uint16(head[16:])) == elf.ET_REL && elf.Machine(le.Uint16(head[18:])) == elf.EM_BPF
}

// isExecutable is true of a linked ELF file, a Mach-O file and a PE file.
func isExecutable(head []byte) bool {
	switch {
	case len(head) < headerSize:
		return false
	case bytes.HasPrefix(head, []byte(elf.ELFMAG)):
		kind := elf.Type(head[16] | head[17]) // in either byte order
		return (kind == elf.ET_EXEC || kind == elf.ET_DYN) && elf.Machine(head[18]|head[19]) != elf.EM_BPF
	}
	return bytes.HasPrefix(head, []byte("\xcf\xfa\xed\xfe")) || bytes.HasPrefix(head, []byte("MZ\x90\x00"))
}

// maxCandidates is how often the start of an object or of a gzip stream may turn out to be something else.
const maxCandidates = 100_000

// embedded finds the objects that bpf2go, Aya or a libbpf skeleton has put in an executable, verbatim or gzipped.
func (u *unpacker) embedded(data []byte, depth int) ([]Object, error) {
	found := map[int][]byte{}
	var inflater gzip.Reader
	for _, magic := range [][]byte{objectMagic, gzipMagic} {
		for at, tries := 1, 0; ; at, tries = at+1, tries+1 {
			i := bytes.Index(data[at:], magic)
			if i < 0 {
				break
			} else if tries > maxCandidates {
				return nil, damaged(errors.New("it is full of false starts of objects"))
			}
			at += i
			object, err := u.objectAt(data[at:], &inflater)
			if err == nil && object != nil {
				found[at] = object
				_, err = u.bytes(object, depth)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	var objects []Object
	for _, at := range slices.Sorted(maps.Keys(found)) {
		objects = append(objects, Object{strconv.Itoa(len(objects) + 1), found[at]})
	}
	return objects, nil
}

// objectAt returns the object that data starts with, or nil.
func (u *unpacker) objectAt(data []byte, inflater *gzip.Reader) ([]byte, error) {
	if !isGzip(data) {
		if size := objectSize(data); size > 0 {
			u.allowance -= int64(size) // objects may overlap
			if u.allowance < 0 {
				return nil, errTooLarge
			}
			return bytes.Clone(data[:size]), nil // so that the executable can be freed
		}
		return nil, nil
	}
	// An object's header comes out of the first few bytes.
	head := make([]byte, headerSize)
	if inflater.Reset(bytes.NewReader(data[:min(len(data), 2048)])) != nil {
		return nil, nil
	}
	if _, err := io.ReadFull(inflater, head); err != nil || !isObject(head) {
		return nil, nil
	}
	if err := inflater.Reset(bytes.NewReader(data)); err != nil {
		return nil, damaged(err)
	}
	inflater.Multistream(false)
	return readAll(metered{inflater, u}, head)
}

// objectSize returns where the object that data starts with ends, or 0 if there is none.
// Compilers put the table of sections last, but a tool that rewrites an object need not.
func objectSize(data []byte) uint64 {
	if !isObject(data) || le.Uint16(data[58:]) != headerSize {
		return 0
	}
	size := uint64(len(data))
	table, count := le.Uint64(data[40:]), uint64(le.Uint16(data[60:]))
	if count == 0 || table < headerSize || table > size || count*headerSize > size-table {
		return 0
	}
	end := table + count*headerSize
	for section := range slices.Chunk(data[table:end], headerSize) {
		offset, length := le.Uint64(section[24:]), le.Uint64(section[32:])
		if elf.SectionType(le.Uint32(section[4:])) == elf.SHT_NOBITS {
			continue
		} else if offset > size || length > size-offset {
			return 0
		}
		end = max(end, offset+length)
	}
	return end
}
