package sample

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
)

// Map is a map in the legacy "maps" section, in that section's layout.
type Map struct {
	Type                                  ebpf.MapType
	KeySize, ValueSize, MaxEntries, Flags uint32
}

// The sections of an assembled object, by index.
const (
	stringsSection = iota + 1
	symbolsSection
	mapsSection
	licenseSection
	textSection
	entrySection
)

const relocateLoad, relocateCall = 1, 10 // R_BPF_64_64, R_BPF_64_32

type elfWriter struct {
	names   []byte
	symbols []elf.Sym64
	index   map[string]int
	headers []elf.Section64
	body    []byte
}

// Assemble makes an ELF object of one program, named "main", in the section named after its hook.
// Instructions refer to the functions and maps by name.
func Assemble(hook string, entry asm.Instructions, functions map[string]asm.Instructions, definitions map[string]Map) ([]byte, error) {
	w := &elfWriter{names: []byte{0}, symbols: make([]elf.Sym64, 1), index: map[string]int{}}
	var mapBytes []byte
	for _, name := range slices.Sorted(maps.Keys(definitions)) {
		definition := encode(definitions[name])
		w.define(name, elf.STT_OBJECT, mapsSection, len(mapBytes), len(definition))
		mapBytes = append(mapBytes, definition...)
	}
	var text asm.Instructions
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		w.define(name, elf.STT_FUNC, textSection, int(text.Size()), int(functions[name].Size()))
		text = append(text, functions[name]...)
	}
	w.define("main", elf.STT_FUNC, entrySection, 0, int(entry.Size()))
	textBytes, textRelocations, err := w.code(text)
	if err != nil {
		return nil, err
	}
	entryBytes, entryRelocations, err := w.code(entry)
	if err != nil {
		return nil, err
	}

	const code, data = uint64(elf.SHF_ALLOC | elf.SHF_EXECINSTR), uint64(elf.SHF_ALLOC | elf.SHF_WRITE)
	w.headers = []elf.Section64{{}, {}}
	w.section(".symtab", elf.Section64{Type: uint32(elf.SHT_SYMTAB), Link: stringsSection, Info: 1, Entsize: elf.Sym64Size}, encode(w.symbols))
	mapsName := "maps"
	if len(definitions) == 0 { // loaders refuse an empty one
		mapsName = ".unused"
	}
	w.section(mapsName, elf.Section64{Type: uint32(elf.SHT_PROGBITS), Flags: data}, mapBytes)
	w.section("license", elf.Section64{Type: uint32(elf.SHT_PROGBITS), Flags: data}, []byte("GPL\x00"))
	w.section(".text", elf.Section64{Type: uint32(elf.SHT_PROGBITS), Flags: code}, textBytes)
	w.section(hook, elf.Section64{Type: uint32(elf.SHT_PROGBITS), Flags: code}, entryBytes)
	w.relocations(".text", textSection, textRelocations)
	w.relocations(hook, entrySection, entryRelocations)
	return w.finish(), nil
}

// encode lays out a value of fixed size.
func encode(v any) []byte {
	b, err := binary.Append(nil, binary.LittleEndian, v)
	if err != nil {
		panic(err)
	}
	return b
}

func (w *elfWriter) name(s string) uint32 {
	w.names = append(append(w.names, s...), 0)
	return uint32(len(w.names) - len(s) - 1)
}

func (w *elfWriter) define(name string, kind elf.SymType, section uint16, offset, size int) {
	w.index[name] = len(w.symbols)
	w.symbols = append(w.symbols, elf.Sym64{
		Name: w.name(name), Info: elf.ST_INFO(elf.STB_GLOBAL, kind), Shndx: section, Value: uint64(offset), Size: uint64(size),
	})
}

func (w *elfWriter) code(insns asm.Instructions) ([]byte, []elf.Rel64, error) {
	if len(insns) == 0 {
		return nil, nil, nil
	}
	insns = slices.Clone(insns)
	var relocations []elf.Rel64
	for it := insns.Iterate(); it.Next(); {
		symbol, ok := w.index[it.Ins.Reference()]
		if !ok {
			continue
		}
		kind := uint32(relocateCall)
		if !it.Ins.IsFunctionCall() {
			kind, it.Ins.Src = relocateLoad, 0
		}
		*it.Ins = it.Ins.WithReference("")
		relocations = append(relocations, elf.Rel64{Off: it.Offset.Bytes(), Info: elf.R_INFO(uint32(symbol), kind)})
	}
	var b bytes.Buffer
	err := insns.Marshal(&b, binary.LittleEndian)
	return b.Bytes(), relocations, err
}

func (w *elfWriter) relocations(name string, section uint32, list []elf.Rel64) {
	if len(list) > 0 {
		w.section(".rel"+name, elf.Section64{Type: uint32(elf.SHT_REL), Link: symbolsSection, Info: section, Entsize: 16}, encode(list))
	}
}

const elfHeaderSize, sectionHeaderSize = 64, 64

func (w *elfWriter) place(header elf.Section64, data []byte) elf.Section64 {
	header.Off, header.Size, header.Addralign = uint64(elfHeaderSize+len(w.body)), uint64(len(data)), 8
	w.body = slices.Concat(w.body, data, make([]byte, -len(data)&7))
	return header
}

func (w *elfWriter) section(name string, header elf.Section64, data []byte) {
	header.Name = w.name(name)
	w.headers = append(w.headers, w.place(header, data))
}

func (w *elfWriter) finish() []byte {
	name := w.name(".strtab")
	w.headers[stringsSection] = w.place(elf.Section64{Name: name, Type: uint32(elf.SHT_STRTAB)}, w.names)
	header := elf.Header64{
		Ident: [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)},
		Type:  uint16(elf.ET_REL), Machine: uint16(elf.EM_BPF), Version: uint32(elf.EV_CURRENT),
		Shoff: uint64(elfHeaderSize + len(w.body)), Ehsize: elfHeaderSize,
		Shentsize: sectionHeaderSize, Shnum: uint16(len(w.headers)), Shstrndx: stringsSection,
	}
	return slices.Concat(encode(header), w.body, encode(w.headers))
}
