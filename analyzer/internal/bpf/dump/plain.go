package dump

import (
	"bytes"

	"yaksha/internal/lazy"
)

// heading is the line that comes before each map's entries where a name matches several maps.
var heading = lazy.Regexp(`^\d+: \w+ `)

// plainEntries reads a dump without BTF. Only its last line shows that it is whole.
func (r *reader) plainEntries() {
	if heading().Match(r.excerpt()) {
		r.fail(severalMaps)
	}
	for r.sees("key:") {
		r.plainEntry()
	}
	r.peek()
	if len(r.data)-r.at < len("Found") && r.found+r.empty > 0 {
		r.fail(`the dump is cut short, since it does not end in "Found %s"; make it again`, plural(r.found, "element"))
	} else if !r.sees("Found") {
		r.unexpected("[, key: or Found")
	}
	r.trailer()
}

func (r *reader) trailer() {
	r.expect("Found")
	// Old versions count the empty slots too.
	if n := r.count(); n != r.found && n != r.found+r.empty {
		r.fail("bpftool found %s, but the file holds %d; make the dump again, or correct the number", plural(n, "element"), r.found)
	}
	r.expect("element")
	r.accept("s")
}

func (r *reader) plainEntry() {
	r.begin()
	r.expect("key:")
	r.key, r.hasKey = r.hex(r.key[:0], r.m.KeySize, r.keyName), true
	switch {
	case r.accept("inner_map_id:"):
		r.count()
		r.values = append(r.values, make([]byte, r.m.ValueSize)...)
	case r.sees("value ("):
		for r.accept("value (CPU") {
			r.word()
			r.expect(":")
			r.checkCPU()
			r.values = r.hex(r.values, r.m.ValueSize, r.valueName)
		}
	default:
		r.expect("value:")
		if r.peek() != 0 && !r.seesHex() && len(r.data)-r.at > 2 {
			message := r.excerpt()
			r.checkEmpty(string(message))
			r.at, r.values = r.at+len(message), nil
		} else {
			r.values = r.hex(r.values, r.m.ValueSize, r.valueName)
		}
	}
	r.end()
}

func (r *reader) seesHex() bool {
	r.peek()
	_, ok := r.hexByte(r.at)
	return ok && (r.at+2 == len(r.data) || bytes.IndexByte([]byte(" \t\r\n]"), r.data[r.at+2]) >= 0)
}

func (r *reader) hex(to []byte, size int, what string) []byte {
	start := len(to)
	for r.seesHex() {
		b, _ := r.hexByte(r.at)
		to, r.at = append(to, b), r.at+2
	}
	r.checkSize(len(to)-start, size, what)
	return to
}
