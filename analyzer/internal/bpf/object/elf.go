package object

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// Sizes of ELF64's records, and of an instruction slot.
const (
	fileHeaderSize    = 64
	sectionHeaderSize = 64
	symbolSize        = 24
	relSize           = 16
	relaSize          = 24
	slotSize          = 8
)

const compileHint = "compile the NF with `clang -O2 -g -target bpf -c`, and name the .o file"

var le = binary.LittleEndian

// file is a view of an ELF file. Unlike debug/elf it copies and decompresses nothing, so
// its cost does not depend on the debugging information, and it knows where to make repairs.
type file struct {
	data     []byte
	sections []*section
	symbols  []symbol
	symtab   *section
}

type section struct {
	name       string
	kind       elf.SectionType
	flags      elf.SectionFlag
	header     int // offsets in the file
	offset     int
	size       uint64
	align      uint64
	link, info uint32
	data       []byte    // nil for SHT_NOBITS
	symbols    []*symbol // its functions or variables, by offset
	rel        *section

	relOnce sync.Once
	relocs  []relocation // by offset
	relErr  error
}

// location is an offset in a section.
type location struct {
	section *section
	offset  uint64
}

func (s *section) isCode() bool {
	return s.kind == elf.SHT_PROGBITS && s.flags&elf.SHF_EXECINSTR != 0 && s.size > 0
}

func (s *section) isLegacyMaps() bool {
	return !s.isCode() && (s.name == "maps" || strings.HasPrefix(s.name, "maps/"))
}

func (s *section) isData() bool {
	return !s.isCode() && s.size > 0 && (hasPrefix(s.name, ".data", ".rodata", ".bss") || s.name == jumpTables)
}

func hasPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(s, p) })
}

func parseFile(data []byte) (*file, error) {
	if err := checkHeader(data); err != nil {
		return nil, err
	}
	f := &file{data: data}
	if err := f.readSections(); err != nil {
		return nil, err
	}
	return f, f.readSymbols()
}

func checkHeader(data []byte) error {
	switch {
	case len(data) == 0:
		return errors.New("the file is empty, not an ELF object; " + compileHint)
	case len(data) > MaxSize:
		return fmt.Errorf("the object is larger than the limit of %d MiB; remove its DWARF with `llvm-strip -g`", MaxSize>>20)
	case !bytes.HasPrefix(data, []byte(elf.ELFMAG)):
		return errors.New("not an ELF object" + identify(data))
	case len(data) < fileHeaderSize:
		return truncated(data)
	}
	var order binary.ByteOrder = le
	if elf.Data(data[elf.EI_DATA]) == elf.ELFDATA2MSB {
		order = binary.BigEndian
	}
	// LLVM before 3.9 wrote no machine.
	if m := elf.Machine(order.Uint16(data[18:])); m != elf.EM_BPF && m != elf.EM_NONE {
		return fmt.Errorf("an ELF file for %s, not an eBPF object; %s", strings.TrimPrefix(m.String(), "EM_"), compileHint)
	}
	if order == binary.BigEndian {
		return errors.New("a big-endian eBPF object, which is not supported; compile the same source with `-target bpfel`")
	}
	if elf.Class(data[elf.EI_CLASS]) != elf.ELFCLASS64 {
		return errors.New("not a 64-bit ELF file, so not an eBPF object; " + compileHint)
	}
	return nil
}

// identify guesses what a file is that is not ELF, and returns the end of an error message with the fix.
func identify(data []byte) string {
	head := string(data[:min(len(data), 512)])
	switch {
	case strings.HasPrefix(head, "version https://git-lfs"):
		return " but a Git LFS pointer; run `git lfs pull`"
	case hasPrefix(head, "BC\xc0\xde", "; ModuleID"):
		return " but LLVM's intermediate code; finish it with `llc -march=bpf -filetype=obj`"
	case hasPrefix(head, "\x1f\x8b", "\xfd7zXZ", "\x28\xb5\x2f\xfd", "PK\x03\x04", "!<arch>"):
		return " but an archive or a compressed file; unpack it, and name the .o file"
	case !strings.Contains(head, "\x00") && utf8.Valid(data):
		return " but text, such as C source; " + compileHint
	}
	return "; " + compileHint
}

func truncated(data []byte) error {
	return fmt.Errorf("the ELF object is truncated: it ends after %d bytes; rebuild it or copy it again", len(data))
}

// slice returns size bytes at offset, if data has them.
func slice(data []byte, offset, size uint64) ([]byte, bool) {
	if offset > uint64(len(data)) || size > uint64(len(data))-offset {
		return nil, false
	}
	return data[offset : offset+size : offset+size], true
}

// stringAt reads a string table.
func stringAt(table string, offset uint32) (string, bool) {
	if uint64(offset) >= uint64(len(table)) {
		return "", offset == 0
	}
	rest := table[offset:]
	name, _, ok := strings.Cut(rest[:min(len(rest), maxName+1)], "\x00")
	return name, ok
}

func (f *file) readSections() error {
	start, count := le.Uint64(f.data[40:]), int(le.Uint16(f.data[60:]))
	namesIndex := int(le.Uint16(f.data[62:]))
	if count == 0 || namesIndex >= count || le.Uint16(f.data[58:]) != sectionHeaderSize {
		return damaged("its ELF header describes no table of sections")
	}
	headers, ok := slice(f.data, start, uint64(count)*sectionHeaderSize)
	if !ok {
		return truncated(f.data)
	}
	all, total := make([]section, count), 0
	for i := range all {
		h, s := headers[i*sectionHeaderSize:], &all[i]
		s.kind, s.flags = elf.SectionType(le.Uint32(h[4:])), elf.SectionFlag(le.Uint64(h[8:]))
		s.header, s.offset, s.size = int(start)+i*sectionHeaderSize, int(le.Uint64(h[24:])), le.Uint64(h[32:])
		s.link, s.info, s.align = le.Uint32(h[40:]), le.Uint32(h[44:]), le.Uint64(h[48:])
		if s.kind != elf.SHT_NOBITS && s.kind != elf.SHT_NULL {
			if s.data, ok = slice(f.data, le.Uint64(h[24:]), s.size); !ok {
				return truncated(f.data)
			}
		}
		if total += len(s.data); total > len(f.data) {
			return damaged("its sections overlap")
		}
		f.sections = append(f.sections, s)
	}
	names := string(all[namesIndex].data)
	for i, s := range f.sections {
		if s.name, ok = stringAt(names, le.Uint32(f.data[s.header:])); !ok {
			return damaged("section %d has no name of up to %d bytes", i, maxName)
		}
		switch {
		case s.kind == elf.SHT_SYMTAB:
			f.symtab = s
		case (s.kind == elf.SHT_REL || s.kind == elf.SHT_RELA) && s.info < uint32(count):
			all[s.info].rel = s
		}
	}
	return nil
}

func (f *file) section(name string) *section {
	if i := slices.IndexFunc(f.sections, func(s *section) bool { return s.name == name }); i >= 0 {
		return f.sections[i]
	}
	return nil
}
