package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
)

// skeletonMagic starts the C string in which `bpftool gen skeleton` keeps the object.
const skeletonMagic = `\x7f\x45\x4c\x46`

// skeletonsOrSelf returns the objects of a C header, or else data itself.
func skeletonsOrSelf(data []byte) (objects []Object, err error) {
	if bytes.IndexByte(data[:min(len(data), headSize)], 0) >= 0 {
		return []Object{{Data: data}}, nil
	}
	for rest := data; len(objects) <= maxObjects; {
		at := bytes.Index(rest, []byte(skeletonMagic))
		if at < 0 {
			break
		}
		var object []byte
		if object, rest, err = readString(rest[at:]); err != nil {
			return nil, damaged(fmt.Errorf("the string that holds the skeleton's object %w", err))
		}
		objects = append(objects, Object{strconv.Itoa(len(objects) + 1), object})
	}
	switch {
	case len(objects) > maxObjects:
		return nil, errTooMany
	case len(objects) > 0:
		return distinct(objects), nil
	case bytes.Contains(data, []byte("skel_internal.h")):
		return nil, errors.New("a light skeleton, which holds a loader and no object; name the object, or run `bpftool gen skeleton` without -L")
	}
	return []Object{{Data: data}}, nil
}

// readString decodes a C string, from behind its first quote, as bpftool writes it: \xHH, \0 and joined lines.
func readString(text []byte) (value, rest []byte, err error) {
	for {
		switch {
		case len(text) > 0 && text[0] == '"':
			return value, text[1:], nil
		case len(text) < 4:
			return nil, nil, errors.New("does not end")
		case text[0] == '\\' && (text[1] == '\n' || text[1] == '\r'):
			text = bytes.TrimPrefix(bytes.TrimPrefix(text[1:], []byte("\r")), []byte("\n"))
		case text[0] == '\\' && text[1] == '0':
			value, text = append(value, 0), text[2:]
		default:
			b, err := strconv.ParseUint(string(text[2:4]), 16, 8)
			if err != nil || text[0] != '\\' || text[1] != 'x' {
				return nil, nil, fmt.Errorf("has %q after %d bytes", text[:4], len(value))
			}
			value, text = append(value, byte(b)), text[4:]
		}
	}
}
