package dump

import (
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
)

func shapes(t testing.TB) *object.Object {
	t.Helper()
	data, err := os.ReadFile("testdata/shapes.o")
	if err != nil {
		t.Fatal(err)
	}
	o, err := object.Open(data)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func mapOf(o *object.Object, name string) *object.Map {
	return o.Maps[slices.IndexFunc(o.Maps, func(m *object.Map) bool { return m.Name == name })]
}

// entries reads a dump, and writes its entries as "key=values" in hexadecimal.
func entries(m *object.Map, dump string) (string, error) {
	b := contents.NewBuilder(m)
	if err := Read([]byte(dump), m, b); err != nil {
		return "", err
	}
	t, err := b.Table()
	if err != nil {
		return "", err
	}
	var all []string
	for i := range t.Len() {
		all = append(all, fmt.Sprintf("%x=%x", t.Key(i), t.Values(i)))
	}
	return strings.Join(all, " "), nil
}

func inUTF16(text string) string {
	out := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

var forms = []struct{ name, m, dump, want string }{
	{"raw", "routes", `[{"key":["0x08","0x00","0x00","0x00","0x0a","0x00","0x00","0x09"],"value":["0x01","0x00","0x00","0x00"]}]`, "080000000a000000=01000000"},
	{"bytes beat the formatted form", "counters", `[{"key":["0x00","0x35"],"values":[{"cpu":0,"value":["0x01","0x00","0x00","0x00"]}],"formatted":{"key":1,"values":[{"cpu":0,"value":0x2}]}}]`, "0035=01000000"},
	{"CPUs that differ", "counters", `[{"key":1,"values":[{"cpu":0,"value":5},{"cpu":1,"value":5}]},{"key":2,"values":[{"cpu":0,"value":6},{"cpu":1,"value":7}]}]`, "0100=0500000005000000 0200=0600000007000000"},
	{"sorted members", "routes", `[{"value":1,"key":{"addr":10,"prefixlen":8}}]`, "080000000a000000=01000000"},
	{"text, enums and truth values", "names", `[{"key":1,"value":{"name":"a\"b","on":true,"rest":[1,2,3],"error":"NEGATIVE"}}]`, "01000000=612262000000000001010203ffffffff"},
	{"a first member called error", "names", `[{"key":1,"value":{"error":"DENY","name":"","on":false,"rest":[0,0,0]}}]`, "01000000=00000000000000000000000001000000"},
	{"an array's zeroes", "table", `[{"key":0,"value":0},{"key":1,"value":18446744073709551615}]`, "01000000=ffffffffffffffff"},
	{"a key that comes again", "table", `[{"key":1,"value":3},{"key":2,"value":4},{"key":1,"value":0}]`, "02000000=0400000000000000"},
	{"empty slots", "ports", `[{"key":["0x00","0x00","0x00","0x00"],"value":{"error":"No such file or directory"}},{"key":["0x01","0x00","0x00","0x00"],"value":["0x02","0x00","0x00","0x00"]}]`, "01000000=02000000"},
	{"plain", "ports", "key: 00 00 00 00  value: <no entry>\nkey: 01 00 00 00  value: 02 00 00 00\nFound 1 element", "01000000=02000000"},
	{"plain between brackets", "ports", "[key: 01 00 00 00  value: 02 00 00 00\n]", "01000000=02000000"},
	{"plain by CPU", "counters", "key:\n00 35\nvalue (CPU 00): 01 00 00 00\nvalue (CPU 01): 02 00 00 00\nFound 1 element", "0035=0100000002000000"},
	{"inner maps", "outer", `[{"key":["0x01","0x00","0x00","0x00"],"inner_map_id":12}]`, "01000000=00000000"},
	{"plain inner maps", "outer", "key: 01 00 00 00  inner_map_id: 12 \nFound 1 element", "01000000=00000000"},
	{"no entries", "rules", "[]", ""},
	{"none in plain text", "rules", "Found 0 element", ""},
}

func TestForms(t *testing.T) {
	o := shapes(t)
	for _, c := range forms {
		saved := []string{c.dump, "\ufeff" + strings.ReplaceAll(c.dump+"\n", "\n", "\r\n"), inUTF16(c.dump)}
		for _, dump := range saved {
			if got, err := entries(mapOf(o, c.m), dump); got != c.want || err != nil {
				t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
			}
		}
		for cut := 1; cut < len(c.dump); cut++ {
			if _, err := entries(mapOf(o, c.m), c.dump[:cut]); err == nil {
				t.Errorf("%s: accepted when cut to %q", c.name, c.dump[:cut])
			} else if c.dump[0] == '[' && !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%s: cut to %q: %v", c.name, c.dump[:cut], err)
			}
		}
	}
	if got, err := entries(mapOf(o, "table"), "[{\"key\":1,\"value\":1}\n]\nFound 1 element\n"); got != "01000000=0100000000000000" {
		t.Errorf("JSON with a last line: got %q, %v", got, err)
	}
}

func TestFaults(t *testing.T) {
	o := shapes(t)
	var nine []string
	for i := range 9 {
		nine = append(nine, fmt.Sprintf(`{"key":%d,"value":1}`, i))
	}
	for _, c := range []struct{ m, dump, want string }{
		{"table", "", "is empty"},
		{"table", `{"error":"bpf obj get: No such file or directory"}`, "bpftool failed"},
		{"table", "[{\"key\":0,\"value\":1},\n{\"key\":8,\"value\":1}]", "line 2, column 20 (entry 2): the key 8 is past the end of table"},
		{"counters", "[" + strings.Join(nine, ",") + "]", "given 9 entries, but holds at most 8"},
		{"routes", `[{"key":["0x00"],"value":["0x00"]}]`, "the key of routes has 8 bytes, but the dump gives 1"},
		{"routes", `[{"key":{"prefixlen":33,"addr":0},"value":1}]`, "33 bits is longer"},
		{"routes", `[{"key":{"prefixlen":8},"value":1}]`, "without addr"},
		{"routes", `[{"key":{"prefixlen":8,"ip":1},"value":1}]`, `the member "ip" does not fit the key of routes`},
		{"routes", `[{"key":5,"value":1}]`, "struct prefix"},
		{"counters", `[{"key":65536,"value":1}]`, `"65536" does not fit`},
		{"names", `[{"key":0,"value":{"name":"","on":true,"rest":[1,2],"error":0}}]`, "so short a list"},
		{"names", `[{"key":0,"value":{"name":"","on":true,"rest":[1,2,3],"error":"REJECT"}}]`, `"REJECT" does not fit error`},
		{"table", `[{"key":0,"values":[{"cpu":0,"value":1},{"cpu":1,"value":1}]}]`, "a value for each CPU"},
		{"table", `[{"key":0}]`, "lacks a key or a value"},
		{"untyped", `[{"key":{"a":1},"value":1}]`, "dump it with -j"},
		{"ports", `[{"key":0,"value":{"error":"Operation not supported"}}]`, "could not read this entry"},
		{"ports", "key: 01 00 00 00  value: 02 00 00 00\n", "cut short"},
		{"ports", "key: 01 00 00 00  value: 02 00 00 00\nFound 2 elements\n", "found 2 elements, but the file holds 1"},
		{"table", `[{"id":3,"type":"array","elements":[]}]`, "several maps"},
		{"table", "3: array  name table  flags 0x0\n", "several maps"},
		{"table", "[][]", "follows the dump"},
		{"table", "\x7fELF\x02\x01", `found "\x7fELF`},
	} {
		if _, err := entries(mapOf(o, c.m), c.dump); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s from %q: got %v, want %q", c.m, c.dump, err, c.want)
		}
	}
}

func TestGlobals(t *testing.T) {
	o := shapes(t)
	for dump, want := range map[string]string{
		`[{"value":{".rodata":[{"config":{"port":1,"limit":2}},{"mode":3},{"f.____fmt":"%d"}]}}]`: "01000200 03000000",
		`[{"value":{".rodata":[{"mode":3}]}}]`:                                                    "lacks the global config",
		`[{"value":{".rodata":[{"other":3}]}}]`:                                                   `has no global "other"`,
		`[{"value":{".bss":[]}}]`:                                                                 "not of .rodata",
		`[]`:                                                                                      "holds no value",
	} {
		values, err := ReadGlobals([]byte(dump), o, mapOf(o, ".rodata"))
		if got := fmt.Sprint(hex.EncodeToString(values["config"]), " ", hex.EncodeToString(values["mode"]), err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", dump, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	o := shapes(f)
	for _, c := range forms {
		f.Add(uint8(slices.Index(o.Maps, mapOf(o, c.m))), c.dump)
	}
	f.Fuzz(func(_ *testing.T, which uint8, dump string) {
		if m := o.Maps[int(which)%len(o.Maps)]; m.Section {
			_, _ = ReadGlobals([]byte(dump), o, m)
		} else {
			_, _ = entries(m, dump)
		}
	})
}
