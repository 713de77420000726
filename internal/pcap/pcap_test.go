package pcap

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func TestWrite(t *testing.T) {
	var file bytes.Buffer
	if err := Write(&file, []byte{0xaa, 0xbb}, []byte{0xcc}); err != nil {
		t.Fatal(err)
	}
	want := "d4c3b2a1" + "02000400" + "0000000000000000" + "00000400" + "01000000" +
		"00000000" + "00000000" + "02000000" + "02000000" + "aabb" +
		"01000000" + "00000000" + "01000000" + "01000000" + "cc"
	if got := hex.EncodeToString(file.Bytes()); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
