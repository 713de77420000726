package ir

import "testing"

func TestGlobalsAreLaidOutAsTheProgramReadsThem(t *testing.T) {
	for text, want := range map[string]string{
		"0x0102": "\x02\x01\x00\x00", "-2": "\xfe\xff\xff\xff", "10.0.0.1": "\x0a\x00\x00\x01", "-2147483648": "\x00\x00\x00\x80",
		"-2147483649": "", "0x100000000": "", "10.0.0.0/8": "", "::1": "",
	} {
		n, p := ParseNumber(text)
		if got, _ := n.Bytes(4); p != nil || string(got) != want {
			t.Errorf("%s: got %x, %v", text, got, p)
		}
	}
}
