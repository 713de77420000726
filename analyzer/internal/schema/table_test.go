package schema

import (
	"errors"
	"testing"
)

func TestTableFieldNames(t *testing.T) {
	for name, want := range map[string]string{
		"ip.saddr": "ipv4.src", "ipv4.protocol": "ipv4.proto", "tcp.dest": "tcp.dport", "skb.mark": "sk_buff.mark",
		"tcp.syn": "tcp.flags.syn", "inner.ip.daddr": "inner.ipv4.dst", "inner.ip.*": "inner.ipv4.*", "skb.*": "sk_buff.*",
		"payload": "payload", "ipv4.options": "ipv4.options", "skb.cb.2": "sk_buff.cb2",
		"inner.payload": "", "inner.skb.mark": "", "inner.inner.ipv4.src": "", "ipv4": "", "ipv4.tll": "", "*": "", "": "",
	} {
		if f, ok := Builtin().Field(name); f.Name() != want || ok != (want != "") {
			t.Errorf("%q is %q (%v), want %q", name, f, ok, want)
		}
	}
	for _, f := range Builtin().Fields() {
		if again, _ := Builtin().Field(f.Name()); again != f || f.Doc() == "" {
			t.Errorf("%s is undocumented, or not found by its name", f)
		}
	}
}

func TestTableFieldCovers(t *testing.T) {
	for _, c := range []struct {
		wide, narrow string
		covers       bool
	}{
		{"tcp.*", "tcp.options", true}, {"tcp.flags", "tcp.syn", true}, {"sk_buff.cb", "sk_buff.cb4", true}, {"payload", "payload", true},
		{"tcp.fin", "tcp.syn", false}, {"ipv4.*", "inner.ipv4.src", false}, {"ipv4.dst", "ipv4.options", false},
		{"udp.*", "payload", false}, {"udp.sport", "tcp.sport", false}, {"", "payload", false},
	} {
		wide, _ := Builtin().Field(c.wide)
		narrow, _ := Builtin().Field(c.narrow)
		if wide.Covers(narrow) != c.covers || narrow.Overlaps(wide) != c.covers || narrow != wide && narrow.Covers(wide) {
			t.Errorf("%s covers %s: want %v, and not the reverse", c.wide, c.narrow, c.covers)
		}
	}
}

func TestTableFieldText(t *testing.T) {
	for name, want := range map[string]string{
		"eth.src": "00:00:00:00:08:06", "eth.type": "0x0806", "ipv4.src": "0.0.8.6", "ipv6.src": "::806", "tcp.dport": "2054",
	} {
		if f, _ := Builtin().Field(name); f.Text(Value{Lo: 0x806}) != want {
			t.Errorf("%s shows %s, want %s", name, f.Text(Value{Lo: 0x806}), want)
		}
	}
}

func TestTableErrorHasItsPlace(t *testing.T) {
	_, err := Builtin().Extend("mine.yqt", "\nprotocol p\n  field a 0\n")
	if e, ok := errors.AsType[*TableError](err); !ok || e.File != "mine.yqt" || e.Line != 3 || e.Column != 11 {
		t.Errorf("got %#v, want an error at mine.yqt:3:11", err)
	}
}

func TestTableFieldShift(t *testing.T) {
	frag, _ := Builtin().Field("ipv4.frag")
	for name, want := range map[string]int{"ipv4.frag.mf": 13, "ipv4.frag.offset": 0, "ipv4.frag": 0, "ipv4.tos": 0} {
		if part, _ := Builtin().Field(name); frag.Shift(part) != want {
			t.Errorf("%s is shifted by %d, want %d", name, frag.Shift(part), want)
		}
	}
}
