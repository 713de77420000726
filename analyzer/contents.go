package analyzer

import (
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/dump"
	"yaksha/analyzer/internal/sym/exec"
)

// MaxDumpSize is the bytes in the largest output of `bpftool map dump` that is read.
const MaxDumpSize = dump.MaxSize

type (
	// Contents is exactly what a map starts with.
	Contents = exec.Given
	// Entries is the entries of one map.
	Entries = contents.Table
	// SomeBits fixes some bits of a global.
	SomeBits = exec.SomeBits
)

// EntriesBuilder collects Entries. A later entry replaces an earlier one with its key.
type EntriesBuilder struct {
	shape   *Shape
	builder *contents.Builder
}

// NewEntries starts with no entries, for a map that HasEntries.
func (s *Shape) NewEntries() *EntriesBuilder { return &EntriesBuilder{s, contents.NewBuilder(s.spec)} }

// Add adds one entry, as a part of its own.
func (b *EntriesBuilder) Add(key, value []byte) error {
	b.builder.NextPart()
	return b.builder.Add(key, value)
}

// AddDump adds the output of `bpftool map dump`, as one part. Its error says where the dump does not fit.
func (b *EntriesBuilder) AddDump(data []byte) error {
	b.builder.NextPart()
	return dump.Read(data, b.shape.spec, b.builder)
}

// Entries ends the work. It fails if they are more than the map holds.
func (b *EntriesBuilder) Entries() (*Entries, error) { return b.builder.Table() }

// ReadGlobals returns the bytes of each global, from a dump of a data section such as ".rodata", which the object must have.
func (o *Object) ReadGlobals(section string, data []byte) (map[string][]byte, error) {
	return dump.ReadGlobals(data, o.elf, o.mapNamed(section))
}
