package text

import (
	"path/filepath"
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

func TestPositions(t *testing.T) {
	text := New("a😀é\r\nb\rc\n")
	for _, test := range []struct {
		line, character uint32
		offset          int
		exact           bool
	}{
		{0, 1, 1, true}, {0, 3, 5, true}, {0, 4, 7, true}, {1, 0, 9, true}, {2, 1, 12, true}, {3, 0, 13, true},
		{0, 2, 1, false}, // inside a surrogate pair
		{0, 99, 7, false},
		{99, 0, 13, false},
	} {
		p := protocol.Position{Line: test.line, Character: test.character}
		if got := text.Offset(p); got != test.offset {
			t.Errorf("Offset(%v) = %d, want %d", p, got, test.offset)
		}
		if got := text.Position(test.offset); test.exact && got != p {
			t.Errorf("Position(%d) = %v, want %v", test.offset, got, p)
		}
	}
}

func TestPathsSurviveAsURIs(t *testing.T) {
	for _, name := range []string{"a b.yq", "100%.yq", "#1?.yq", "é😀.yq"} {
		path := filepath.Join(t.TempDir(), name)
		if got, ok := Path(URI(path)); !ok || got != path {
			t.Errorf("%s came back from %s as %s", path, URI(path), got)
		}
	}
	if path, ok := Path("untitled:Untitled-1"); ok {
		t.Errorf("an unsaved document has the path %s", path)
	}
}
