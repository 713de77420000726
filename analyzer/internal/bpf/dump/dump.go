// Package dump reads the output of `bpftool map dump`, in each form that old and current versions print:
//
//	-j or -p          [{"key": ["0x0a", …], "value": […], "formatted": …}]; the bytes count
//	with BTF          [{"key": {"port": 53}, "value": 1}]; the object's BTF turns the members back into bytes
//	without BTF       key: 0a 00 00 01  value: 01, and at the end: Found 1 element
//
// A per-CPU map has "values", or a "value (CPU 00):" for each CPU. A slot that is empty has an error for a value.
package dump

import (
	"bytes"
	"fmt"
	"slices"

	"golang.org/x/text/encoding/unicode"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/bpf/object"
)

// MaxSize is the bytes in the largest dump.
const MaxSize = 512 << 20

const sameMap = "check that it is a dump of this map, from this version of the object"

// reader reads the entries of one map.
type reader struct {
	scanner
	m                  *object.Map
	keyType, valueType *layout.Type
	keyName, valueName string
	key, values        []byte
	hasKey             bool
	found, empty       int
	// add is given each entry. Its values are nil for an empty slot.
	add func(key, values []byte) error
	// section reads the formatted value of a data section.
	section func(out []byte)
}

func newReader(m *object.Map) *reader {
	return &reader{m: m, keyType: m.Key(), valueType: m.Value(), keyName: "the key of " + m.Name, valueName: "the value of " + m.Name}
}

// Read adds the entries of a dump of m to a Builder. Its error is an *Error.
func Read(data []byte, m *object.Map, to *contents.Builder) error {
	r := newReader(m)
	r.add = func(key, values []byte) error {
		if values == nil {
			to.Skip()
			return nil
		}
		return to.Add(key, values)
	}
	return r.read(data)
}

func (r *reader) read(data []byte) (err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case *Error:
			err = fault
		default:
			panic(fault)
		}
	}()
	// PowerShell saves a command's output as UTF-16.
	if bytes.HasPrefix(data, []byte{0xff, 0xfe}) || bytes.HasPrefix(data, []byte{0xfe, 0xff}) {
		data, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data) // it replaces what is faulty
	}
	r.data = bytes.TrimPrefix(data, []byte("\ufeff"))
	r.peek()
	switch {
	case r.at == len(r.data):
		r.fail("the dump is empty; bpftool prints [] for a map with no entries, and needs root")
	case r.sees("Error"), r.sees("{") && bytes.Contains(r.excerpt(), []byte(`"error"`)):
		r.fail("bpftool failed: %q; make the dump again", r.excerpt())
	case r.sees("["):
		r.inList = true
		r.list()
		r.inList = false
		if r.sees("Found") {
			r.trailer()
		}
	default:
		r.plainEntries()
	}
	r.peek()
	if r.at < len(r.data) {
		r.fail("%q follows the dump; save one map in a file, and nothing else", r.excerpt())
	}
	return nil
}

const severalMaps = "the file holds several maps of one name; dump one by its id, or where it is pinned"

func (r *reader) list() {
	r.expect("[")
	for n := 0; ; {
		if r.sees("key:") {
			r.plainEntry()
			continue
		}
		if !r.more(n, "]") {
			return
		}
		r.object()
		n++
	}
}

// object reads one entry in JSON.
func (r *reader) object() {
	r.begin()
	r.expect("{")
	for n := 0; r.more(n, "}"); n++ {
		switch name := r.name(); string(name) {
		case "key":
			r.key, r.hasKey = r.datum(r.key[:0], r.keyType, r.keyName), true
		case "value":
			if r.slotError() {
				r.values = nil
				continue
			}
			r.value()
		case "values":
			r.perCPU()
		case "inner_map_id":
			r.skip()
			r.values = append(r.values, make([]byte, r.m.ValueSize)...)
		case "formatted":
			r.skip()
		case "id", "elements":
			r.fail(severalMaps)
		case "error":
			r.fail("bpftool failed: %q; make the dump again", r.excerpt())
		default:
			r.fail("an entry has no member %q in a dump; save the output of `bpftool -j map dump`", name)
		}
	}
	r.end()
}

func (r *reader) begin() {
	r.entry, r.hasKey = r.found+r.empty+1, false
	if r.values == nil {
		r.values = []byte{}
	}
	r.values = r.values[:0]
}

func (r *reader) end() {
	if !r.hasKey && !r.m.Section || r.values != nil && len(r.values) == 0 && r.m.ValueSize > 0 {
		r.fail("the entry lacks a key or a value; %s", sameMap)
	}
	if r.values == nil {
		r.empty++
	} else {
		r.found++
	}
	if err := r.add(r.key, r.values); err != nil {
		r.fail("%v", err)
	}
	r.entry = 0
}

func (r *reader) value() {
	if r.section != nil && r.peek() == '{' {
		r.values = make([]byte, r.m.ValueSize)
		r.section(r.values)
		return
	}
	r.checkCPU()
	r.values = r.datum(r.values, r.valueType, r.valueName)
}

// maxCPUs is the most that Linux supports.
const maxCPUs = 8192

// checkCPU fails before a value that the entry cannot have.
func (r *reader) checkCPU() {
	switch {
	case len(r.values) > 0 && !r.m.Type.IsPerCPU():
		r.fail("the entry has a value for each CPU, but %s is of type %s; %s", r.m.Name, r.m.Type, sameMap)
	case len(r.values) > maxCPUs*r.m.ValueSize || len(r.values)+r.m.ValueSize > contents.MaxBytes:
		r.fail("the entry's values are too many or too large")
	}
}

func (r *reader) perCPU() {
	r.expect("[")
	for cpu := 0; r.more(cpu, "]"); cpu++ {
		r.expect("{")
		for n := 0; r.more(n, "}"); n++ {
			if string(r.name()) == "value" {
				r.value()
			} else {
				r.skip()
			}
		}
	}
}

// slotError reads a value that is an error, which is how an empty slot shows.
func (r *reader) slotError() bool {
	start := r.at
	// A formatted struct may have a member called error too, but no enumerator has a space in it.
	if r.accept("{") && r.accept(`"error"`) && r.accept(":") && r.peek() == '"' {
		if message := r.quoted(); bytes.IndexByte(message, ' ') >= 0 && r.accept("}") {
			r.checkEmpty(string(message))
			return true
		}
	}
	r.at = start
	return false
}

func (r *reader) checkEmpty(message string) {
	if message != "No such file or directory" && message != "<no entry>" {
		r.fail("bpftool could not read this entry (%q); give the entries of %s one by one, as map %[2]s[KEY] = VALUE", message, r.m.Name)
	}
}

// datum appends a key or a value, which is raw bytes or formatted.
func (r *reader) datum(to []byte, t *layout.Type, what string) []byte {
	start, at := len(to), r.at
	if r.accept("[") && r.rawByte() {
		for n := 0; r.more(n, "]"); n++ {
			if !r.rawByte() {
				r.unexpected(`a byte such as "0x0a"`)
			}
			b, _ := r.hexByte(r.at + len(`"0x`))
			to, r.at = append(to, b), r.at+len(`"0x00"`)
		}
		r.checkSize(len(to)-start, t.Size, what)
		return to
	}
	r.at = at
	to = slices.Grow(to, t.Size)[:start+t.Size]
	clear(to[start:])
	decoder{&r.scanner, what, to[start:]}.read(t.Whole())
	return to
}

func (r *reader) rawByte() bool {
	if !r.sees(`"0x`) || len(r.data)-r.at < len(`"0x00"`) {
		return false
	}
	_, ok := r.hexByte(r.at + len(`"0x`))
	return ok && r.data[r.at+len(`"0x00`)] == '"'
}

func (r *reader) checkSize(got, want int, what string) {
	r.peek()
	if got < want && len(r.data)-r.at < 2 && !r.inList {
		r.fail(cutShort)
	} else if got != want {
		r.fail("%s has %s, but the dump gives %d; %s", what, plural(want, "byte"), got, sameMap)
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
