package snapshot

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer"
)

// Object is an object that a loaded program may have come from.
type Object struct {
	Path string // for messages, and for the name of its copy
	Data []byte
}

// candidate is a program of an object.
type candidate struct {
	*source
	name string
	// linked is its instructions as each loader lays them out; none if cilium/ebpf cannot read the object.
	linked []asm.Instructions
}

// source is an opened Object.
type source struct {
	Object
	opened *analyzer.Object
	copies []*objectCopy
}

func candidatesOf(o Object) ([]*candidate, error) {
	opened, err := analyzer.Open(o.Data)
	if err != nil {
		return nil, err
	}
	s, spec := &source{Object: o, opened: opened}, readSpec(o.Data)
	var all []*candidate
	for _, p := range opened.Programs {
		c := &candidate{source: s, name: p.Name}
		if spec != nil && spec.Programs[p.Name] != nil {
			insns := spec.Programs[p.Name].Instructions
			c.linked = []asm.Instructions{depthFirst(insns), insns}
		}
		if p.Hook != "other" {
			all = append(all, c)
		}
	}
	return all, nil
}

// readSpec returns nil for an object that the library cannot read. It trusts an object, and may panic.
func readSpec(data []byte) (spec *ebpf.CollectionSpec) {
	defer func() { _ = recover() }()
	spec, _ = ebpf.LoadCollectionSpecFromReader(bytes.NewReader(data))
	return spec
}

// depthFirst puts each function right after the first that calls it, as libbpf does. cilium/ebpf goes breadth first.
func depthFirst(insns asm.Instructions) (ordered asm.Instructions) {
	functions, name := map[string]asm.Instructions{}, ""
	for _, ins := range insns {
		if ins.Symbol() != "" {
			name = ins.Symbol()
		}
		functions[name] = append(functions[name], ins)
	}
	var visit func(name string)
	visit = func(name string) {
		body := functions[name]
		delete(functions, name)
		ordered = append(ordered, body...)
		for _, ins := range body {
			if ins.IsFunctionReference() {
				visit(ins.Reference())
			}
		}
	}
	visit(insns.Name())
	return ordered
}

// withTag returns the layout of c that has a tag, or nil. A tag is a hash of the instructions as the loader sent them,
// without the maps. So it is missed where the loader put in something of the kernel's, such as a kfunc's id.
func (c *candidate) withTag(tag string) asm.Instructions {
	for _, insns := range c.linked {
		if insns.Marshal(io.Discard, binary.LittleEndian) != nil { // which fills in the distances of calls
			continue
		}
		if same, _ := insns.HasTag(tag, binary.LittleEndian); same {
			return insns
		}
	}
	return nil
}

// match is a candidate that a loaded program is taken for.
type match struct {
	*candidate
	byTag bool
	maps  map[string]*kernelMap // by the object's name for it
}

// bestMatches lists the candidates that have p's tag or, if none has, its name. Many programs have the same
// instructions, so among those with the tag, the name and then the maps decide.
func bestMatches(p *program, candidates []*candidate) (best []match) {
	bestScore := 0
	for _, c := range candidates {
		insns, score := c.withTag(p.tag), 0
		named := c.name == p.name || len(p.name) == nameLength && strings.HasPrefix(c.name, p.name)
		if insns == nil && !named {
			continue
		}
		m := match{c, insns != nil, c.pairMaps(p, insns)}
		for _, counts := range []bool{m.byTag, named, len(m.maps) == len(p.maps)} {
			score *= 2
			if counts {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = nil, score
		}
		if score == bestScore {
			best = append(best, m)
		}
	}
	return best
}

func (s *source) mapNamed(name string) *analyzer.Map {
	if i := slices.IndexFunc(s.opened.Maps, func(m analyzer.Map) bool { return m.Name == name }); i >= 0 {
		return &s.opened.Maps[i]
	}
	return nil
}

func fits(defined *analyzer.Map, m *kernelMap) bool {
	types := analyzer.MapTypes()
	return defined != nil && m.kind > 0 && int(m.kind) <= len(types) && types[m.kind-1] == defined.Type &&
		(defined.KeySize == 0 || defined.KeySize == int(m.keySize)) && (defined.ValueSize == 0 || defined.ValueSize == int(m.valueSize))
}

// pairMaps finds the object's name for each of p's maps. The kernel lists them in the order of their first use, which
// settles it if the instructions are known. Otherwise the name must, though the kernel cuts it short.
func (s *source) pairMaps(p *program, insns asm.Instructions) map[string]*kernelMap {
	paired := map[string]*kernelMap{}
	for _, ins := range insns {
		if name := ins.Reference(); ins.IsLoadFromMap() && paired[name] == nil {
			if len(paired) == len(p.maps) || !fits(s.mapNamed(name), p.maps[len(paired)]) {
				clear(paired)
				break
			}
			paired[name] = p.maps[len(paired)]
		}
	}
	for _, m := range p.maps[len(paired):] {
		named := slices.DeleteFunc(slices.Clone(s.opened.Maps), func(defined analyzer.Map) bool {
			short := defined.Name[:min(len(defined.Name), nameLength)]
			return !fits(&defined, m) || m.name != short && (!defined.Section || !strings.HasSuffix(m.name, defined.Name))
		})
		if len(named) == 1 && paired[named[0].Name] == nil {
			paired[named[0].Name] = m
		}
	}
	return paired
}
