package analyzer

import "yaksha/analyzer/internal/object"

// Object is an eBPF ELF file. It is safe for concurrent use, and its members must not be changed.
type Object struct {
	Programs []Program
	Maps     []Map
	Globals  []Global

	elf *object.Object
}

// Program is an entry point of an Object.
type Program struct {
	Name, Section string
	Hook          string // "xdp", "tc", "other", or empty if it cannot be told
	Kind          string // for "other": "kprobe", ...
}

// Map is a map of an Object, or a data section such as ".bss".
type Map struct {
	Name, Type         string
	KeySize, ValueSize int
	MaxEntries         uint32
	Pinned, Section    bool
}

// Global is a variable that a loader can set.
type Global struct {
	Name string
	Size int
}

// Open reads an object. Its error says what is wrong and what to do.
func Open(data []byte) (*Object, error) { return nil, errPending }
