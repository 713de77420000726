package object

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/cilium/ebpf/btf"
)

// types is an object's BTF, each part of which is read when it is first needed.
type types struct {
	spec        func() (*btf.Spec, error)
	ext         func() (*extension, error)
	enumerators func() map[string]enumerator
}

// extension is the .BTF.ext section, by the name of the code section that it describes.
type extension struct {
	strings string
	lines   map[string][]record
	core    map[string][]record
}

// record is a bpf_line_info or a bpf_core_relo, for the instruction at offset. In the first, a, b and c are the file's
// name, the line's text, and line<<10|column. In the second they are the type, the accessor and the kind.
type record struct{ offset, a, b, c uint32 }

var errNoBTF = errors.New("the object has no BTF, which its maps need; compile it with -g")

func newTypes(f *file) *types {
	raw, ext := f.section(".BTF"), f.section(".BTF.ext")
	t := &types{
		spec: sync.OnceValues(func() (*btf.Spec, error) {
			if raw == nil {
				return nil, errNoBTF
			}
			if len(raw.data) < 2 || le.Uint16(raw.data) != btfMagic {
				return nil, damaged("its BTF has no header")
			}
			spec, err := decodeTypes(raw.data)
			if err != nil {
				return nil, damaged("its BTF cannot be read (%w)", err)
			}
			return spec, nil
		}),
		ext: sync.OnceValues(func() (*extension, error) {
			if raw == nil || ext == nil {
				return &extension{}, nil
			}
			if e, ok := readExtension(raw.data, ext.data); ok {
				return e, nil
			}
			return nil, damaged("its .BTF.ext section cannot be read")
		}),
	}
	t.enumerators = sync.OnceValue(t.readEnumerators)
	return t
}

// decodeTypes decodes every type at once. Left to decode on demand, the library
// keeps half-built types after a failure, and hands them to later lookups.
func decodeTypes(data []byte) (*btf.Spec, error) {
	spec, err := btf.LoadSpecFromReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	// Spec.All stops without an error at a reference to a missing type. The true end is where id itself is missing.
	for id := btf.TypeID(1); ; id++ {
		if _, err := spec.TypeByID(id); err != nil {
			if strings.HasSuffix(err.Error(), fmt.Sprintf(" %d: %v", id, btf.ErrNotFound)) {
				return spec, nil
			}
			return nil, err
		}
	}
}

// maxTypeBytes bounds the library's recursion, which goes one level deeper for each type of a chain.
const maxTypeBytes = 1 << 20

func (o *Object) checkTypeBytes() error {
	const typesAt = 8
	if raw := o.file.section(".BTF"); raw != nil {
		if types, _ := btfPart(raw.data, typesAt); len(types) > maxTypeBytes {
			return fmt.Errorf("the object's BTF types are larger than the limit of %d MiB; split the object", maxTypeBytes>>20)
		}
	}
	return nil
}

const btfMagic = 0xeb9f

// btfPart returns one part of a .BTF or .BTF.ext section. The part's offset and length are at byte at of the header.
func btfPart(data []byte, at uint32) ([]byte, bool) {
	if len(data) < 8 || le.Uint16(data) != btfMagic || uint64(le.Uint32(data[4:])) > uint64(len(data)) {
		return nil, false
	}
	headerSize := le.Uint32(data[4:])
	if at+8 > headerSize {
		return nil, true // an older header
	}
	return slice(data[headerSize:], uint64(le.Uint32(data[at:])), uint64(le.Uint32(data[at+4:])))
}

func readExtension(base, ext []byte) (*extension, bool) {
	const stringsAt, linesAt, coreAt = 16, 16, 24
	names, ok := btfPart(base, stringsAt)
	if !ok {
		return nil, false
	}
	e := &extension{strings: string(names)}
	if e.lines, ok = e.readRecords(ext, linesAt); !ok {
		return nil, false
	}
	e.core, ok = e.readRecords(ext, coreAt)
	return e, ok
}

func (e *extension) readRecords(ext []byte, at uint32) (map[string][]record, bool) {
	data, ok := btfPart(ext, at)
	if len(data) < 4 {
		return nil, ok
	}
	size, all := uint64(le.Uint32(data)), map[string][]record{}
	for data = data[4:]; len(data) >= 8; {
		name, count := e.text(le.Uint32(data)), uint64(le.Uint32(data[4:]))
		body, ok := slice(data, 8, count*size)
		if !ok || size < 16 {
			return nil, false
		}
		records := slices.Grow(all[name], int(count))
		for r := range slices.Chunk(body, int(size)) {
			records = append(records, record{le.Uint32(r), le.Uint32(r[4:]), le.Uint32(r[8:]), le.Uint32(r[12:])})
		}
		all[name], data = records, data[8+len(body):]
	}
	for _, records := range all {
		slices.SortStableFunc(records, func(a, b record) int { return cmp.Compare(a.offset, b.offset) })
	}
	return all, true
}

// text returns a string of the BTF, cut short if it is overlong.
func (e *extension) text(offset uint32) string {
	s, _ := stringAt(e.strings, offset)
	return s
}

// recordsFrom returns the records at or after offset.
func recordsFrom(records []record, offset uint64) []record {
	i, _ := slices.BinarySearchFunc(records, offset, func(r record, at uint64) int { return cmp.Compare(uint64(r.offset), at) })
	return records[i:]
}

// addSources gives the instructions of one function their lines. A line holds until the next one.
func (e *extension) addSources(insns []Insn, entry location) {
	lines := recordsFrom(e.lines[entry.section.name], entry.offset)
	var current *Source
	for i := range insns {
		for len(lines) > 0 && int64(lines[0].offset) <= int64(insns[i].Number)*slotSize {
			// Line 0 marks code that the compiler merged or made up.
			if r := lines[0]; r.c>>10 != 0 {
				current = &Source{File: path.Clean(e.text(r.a)), Line: int(r.c >> 10), Text: strings.TrimSpace(e.text(r.b))}
			}
			lines = lines[1:]
		}
		insns[i].Source = current
	}
}

// variables returns the variables of a section by name, or nil.
func (t *types) variables(section string) map[string]*btf.Var {
	spec, err := t.spec()
	var found *btf.Datasec
	if err != nil || spec.TypeByName(section, &found) != nil {
		return nil
	}
	vars := make(map[string]*btf.Var, len(found.Vars))
	for _, entry := range found.Vars {
		if v, ok := entry.Type.(*btf.Var); ok {
			vars[v.Name] = v
		}
	}
	return vars
}

// function returns the declaration of a function, or nil.
func (t *types) function(name string) *btf.Func {
	spec, err := t.spec()
	var found *btf.Func
	if err != nil || spec.TypeByName(name, &found) != nil {
		return nil
	}
	return found
}

// context returns the name of the struct that a function's first argument points to, or "".
func (t *types) context(function string) string {
	f := t.function(function)
	if f == nil {
		return ""
	}
	proto, ok := f.Type.(*btf.FuncProto)
	if !ok || len(proto.Params) == 0 {
		return ""
	}
	pointer, ok := btf.As[*btf.Pointer](proto.Params[0].Type)
	if !ok {
		return ""
	}
	return withoutFlavour(btf.UnderlyingType(pointer.Target).TypeName())
}

// spareRegisters is how many argument registers a function's prototype leaves unused, or 0 if that is not known.
func (t *types) spareRegisters(function string) uint8 {
	f := t.function(function)
	if f == nil {
		return 0
	}
	proto, ok := f.Type.(*btf.FuncProto)
	if !ok {
		return 0
	}
	spare := 5
	for _, p := range proto.Params {
		size, err := btf.Sizeof(p.Type)
		if err != nil { // a variadic function ends in void
			return 0
		}
		spare -= (size + 7) / 8
	}
	return uint8(max(spare, 0))
}

// withoutFlavour drops the suffix by which CO-RE tells local variants of a type apart.
func withoutFlavour(name string) string {
	if i := strings.LastIndex(name, "___"); i > 0 {
		return name[:i]
	}
	return name
}
