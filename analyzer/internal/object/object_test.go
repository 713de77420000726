package object

import (
	"os"
	"testing"

	"yaksha/internal/testenv"
)

func readFixture(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Path(t, "testdata", path))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func openFixture(t testing.TB, path string) *Object {
	t.Helper()
	o, err := Open(readFixture(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return o
}
