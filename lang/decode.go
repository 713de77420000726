package lang

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Decode turns the bytes of a saved spec into the text that Parse takes: UTF-8 with no byte-order mark, and lines that
// end in LF. It reads UTF-8 and UTF-16, and takes a byte that is not UTF-8 for Windows-1252, which covers Latin-1.
func Decode(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", errTooLarge()
	}
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	var text string
	var err error
	switch {
	case starts("\x7fELF"):
		err = errors.New("this is an ELF object, not a spec: name it in a spec, as in `nf NAME = \"PATH\".`")
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		err = errors.New("the spec is saved as UTF-32: save it as UTF-8")
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		text, err = fromUTF16(data, binary.LittleEndian)
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		text, err = fromUTF16(data, binary.BigEndian)
	default:
		text = fromBytes(data)
	}
	if err != nil {
		return "", err
	}
	if strings.ContainsRune(text, 0) {
		return "", errors.New("this is a binary file, not a spec: save the spec as plain text in UTF-8")
	}
	return withLF(strings.TrimPrefix(text, "\uFEFF")), nil
}

func fromUTF16(data []byte, order binary.ByteOrder) (string, error) {
	if len(data)%2 != 0 {
		return "", errors.New("the spec starts as UTF-16 but ends in half a character: save it again, as UTF-8")
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units)), nil
}

func fromBytes(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var b strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		b.WriteRune(r)
		data = data[size:]
	}
	return b.String()
}

func withLF(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
}
