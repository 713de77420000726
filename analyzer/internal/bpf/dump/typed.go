package dump

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"strings"

	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/internal/uint128"
)

// decoder reads a key or a value that bpftool has formatted by its BTF, and stores it in out, which starts as zeroes.
// Padding is not printed, and stays zero. Every arm of a union is printed, and each stores the same bytes.
type decoder struct {
	*scanner
	what string // "the key of flows"
	out  []byte
}

func (d decoder) misfit(m layout.Member, problem string) {
	d.fail("%s does not fit %s, which is %s in the object; %s", problem, cmp.Or(m.Name, d.what), m.Type.Name, sameMap)
}

// read names only the innermost member in its errors, since a path for each of a million entries would cost more than the rest.
func (d decoder) read(m layout.Member) {
	switch c := d.peek(); {
	case c == 0:
		d.unexpected("a value")
	case m.Type.Kind == layout.Opaque && (m.Type.Size > 8 || c == '{' || c == '['):
		d.fail("the object's BTF does not describe %s, so only its bytes can be read; dump it with -j", cmp.Or(m.Name, d.what))
	case c == '{' && m.Type.Kind >= layout.Struct:
		d.members(m)
	case c == '[' && m.Type.Kind == layout.Array:
		d.elements(m)
	case c == '"' && m.Type.Kind == layout.Array && m.Type.Element.Size == 1:
		if text := d.text(); len(text) < m.Type.Len {
			copy(d.out[m.Offset/8:], text)
		} else {
			d.misfit(m, "this text")
		}
	case c != '{' && c != '[' && m.Type.Kind <= layout.Number:
		d.number(m)
	default:
		d.misfit(m, strconv.Quote(string(d.excerpt())))
	}
}

func (d decoder) members(m layout.Member) {
	d.expect("{")
	members, next := m.Type.Members, 0
	seen := make([]bool, len(members), max(len(members), 32))
	for n := 0; d.more(n, "}"); n++ {
		name := d.name()
		if c := d.peek(); len(name) == 0 && c != '{' { // an unnamed bit-field
			d.skip()
			continue
		}
		// Members come in order, unless a tool such as jq has sorted them.
		if next >= len(members) || members[next].Name != string(name) || seen[next] {
			for next = 0; next < len(members) && (members[next].Name != string(name) || seen[next]); {
				next++
			}
		}
		if next == len(members) {
			d.misfit(m, "the member "+strconv.Quote(string(name)))
		}
		inner := members[next]
		inner.Offset += m.Offset
		d.read(inner)
		seen[next], next = true, next+1
	}
	for i, inner := range members {
		if !seen[i] && inner.Width() > 0 {
			d.misfit(m, "a value without "+cmp.Or(inner.Name, "its anonymous member"))
		}
	}
}

func (d decoder) elements(m layout.Member) {
	d.expect("[")
	n := 0
	for ; d.more(n, "]"); n++ {
		if n == m.Type.Len {
			d.misfit(m, "so long a list")
		}
		d.read(layout.Member{Name: m.Name, Type: m.Type.Element, Offset: m.Offset + 8*n*m.Type.Element.Size})
	}
	if n < m.Type.Len {
		d.misfit(m, "so short a list")
	}
}

// text reads a string, in which each character is one byte.
func (d decoder) text() []byte {
	raw := d.quoted()
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw
	}
	var text string
	if json.Unmarshal([]byte(`"`+strings.ReplaceAll(string(raw), `\'`, `'`)+`"`), &text) != nil {
		d.fail("this text has a faulty escape")
	}
	var out []byte
	for _, r := range text {
		// Only printable text is shown as a string, but some versions write a backslash as \n.
		if r == '\n' {
			r = '\\'
		}
		out = append(out, byte(r))
	}
	return out
}

func (d decoder) number(m layout.Member) {
	var word []byte
	if d.peek() != '"' {
		word = d.word()
	} else if word = d.text(); len(m.Type.Values) > 0 {
		if v, ok := m.Type.Enumerator(string(word)); ok {
			m.Store(d.out, uint128.From64(v))
			return
		}
	} else if len(word) == 1 && m.Type.Size == 1 { // a char
		m.Store(d.out, uint128.From64(uint64(word[0])))
		return
	}
	switch string(word) {
	case "false", "(nil)":
		return
	case "true":
		if m.Load(d.out).IsZero() { // else another arm of a union has said more
			m.Store(d.out, uint128.From64(1))
		}
		return
	}
	v, ok := parseNumber(word, m.Width())
	if !ok {
		d.misfit(m, strconv.Quote(string(word[:min(len(word), 40)])))
	}
	m.Store(d.out, v)
}

// parseNumber reads a number that fits in width bits, with a sign or without.
func parseNumber(word []byte, width int) (uint128.Uint128, bool) {
	digits, negative := bytes.CutPrefix(word, []byte("-"))
	base := 10
	if hex, ok := bytes.CutPrefix(digits, []byte("0x")); ok {
		digits, base = hex, 16
	}
	small, err := strconv.ParseUint(string(digits), base, 64)
	v := uint128.From64(small)
	if err != nil {
		v, err = uint128.Parse(string(digits), base)
	}
	if negative && !v.IsZero() {
		return uint128.Uint128{}.Sub(v), err == nil && v.Sub(uint128.From64(1)).BitLen() < width
	}
	return v, err == nil && v.BitLen() <= width
}
