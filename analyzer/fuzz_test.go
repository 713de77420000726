package analyzer_test

import (
	"bytes"
	"debug/elf"
	"slices"
	"testing"

	"yaksha/analyzer"
	"yaksha/analyzer/internal/testutil/sample"
)

// mutated is a random program in which each three bytes of edits overwrite one byte of code: two say where, one with what.
func mutated(t *testing.T, seed uint16, edits []byte) []byte {
	t.Helper()
	generate := sample.Program
	if seed%4 >= 2 {
		generate = sample.Looping
	}
	data, err := generate(uint64(seed))
	if err != nil {
		t.Fatal(err)
	}
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	code := slices.DeleteFunc(file.Sections, func(s *elf.Section) bool { return s.Flags&elf.SHF_EXECINSTR == 0 || s.Size == 0 })
	for ; len(edits) >= 3; edits = edits[3:] {
		section, at := code[int(edits[0]>>7)%len(code)], uint64(edits[0]&0x7f)<<8|uint64(edits[1])
		data[section.Offset+at%section.Size] = edits[2]
	}
	return data
}

// FuzzProgram hands the analyzer code that no verifier would accept. It may refuse it, but must not panic or hang.
func FuzzProgram(f *testing.F) {
	for seed := range uint16(16) {
		f.Add(seed, []byte{1, byte(8*seed + 1), byte(seed * 37), 0, byte(200 + seed), byte(seed)})
	}
	f.Add(uint16(32039), []byte("U\xe1bhX\x95%\x80\xe5>\n\xe6\x06\xf2\x01")) // stores a value that is put together from many flags
	f.Add(uint16(65523), []byte("~\x7f\x8f"))                                // copies between places that may be anywhere
	f.Fuzz(survives)
}

func survives(t *testing.T, seed uint16, edits []byte) {
	const budget = 50
	o, err := analyzer.Open(mutated(t, seed, edits))
	if err != nil {
		return
	}
	m, err := o.Analyze(t.Context(), analyzer.Config{})
	if err != nil {
		return
	}
	for kind := analyzer.Reads; kind <= analyzer.Enters; kind++ {
		found, err := m.Facts(t.Context(), analyzer.Pattern{Kind: kind})
		if err != nil {
			t.Fatal(err)
		}
		answer, err := m.Ask(t.Context(), found.Any, budget)
		if err != nil || answer.Truth == analyzer.Unknown && answer.Doubt == nil {
			t.Fatalf("an answer without a reason: %v", err)
		}
		if kind == analyzer.Returns {
			if _, err := m.Witness(t.Context(), found.Any, budget); err != nil {
				t.Fatal(err)
			}
		}
	}
}
