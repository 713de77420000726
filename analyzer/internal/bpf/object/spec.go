package object

import (
	"bytes"
	"debug/elf"
	"fmt"
	"maps"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer/internal/bpf/abi"
)

// Spec returns a fresh description of the object for cilium/ebpf to load. Its maps and programs have
// the names that they have here, its packet programs have a type, and nothing in it is pinned.
func (o *Object) Spec() (spec *ebpf.CollectionSpec, err error) {
	defer func() {
		if r := recover(); r != nil {
			spec, err = nil, damaged("the loader cannot read it (%v)", r)
		}
	}()
	for _, m := range o.Maps {
		if m.Section && m.ValueSize > MaxSize {
			return nil, fmt.Errorf("section %q is larger than the limit of %d MiB for loading", m.Name, MaxSize>>20)
		}
	}
	spec, err = ebpf.LoadCollectionSpecFromReader(bytes.NewReader(o.file.repaired()))
	if err != nil {
		return nil, fmt.Errorf("the loader cannot read the object: %w", err)
	}
	// The loader takes a subprogram in its caller's section for a program too.
	functions := spec.Programs
	spec.Programs = map[string]*ebpf.ProgramSpec{}
	for _, p := range o.Programs {
		ps := functions[p.Name]
		if ps == nil {
			continue
		}
		spec.Programs[p.Name] = ps
		if o.file.section(jumpTables) != nil {
			p.copyExpandedJumps(ps)
		}
		switch {
		case p.Hook == XDP && ps.Type != ebpf.XDP:
			ps.Type, ps.AttachType, ps.AttachTo = ebpf.XDP, ebpf.AttachXDP, ""
		case p.Hook == TC && ps.Type != ebpf.SchedCLS:
			ps.Type, ps.AttachType, ps.AttachTo = ebpf.SchedCLS, ebpf.AttachNone, ""
		}
	}
	for _, ms := range spec.Maps {
		ms.Pinning, ms.Extra = ebpf.PinNone, nil
	}
	for _, m := range o.Maps {
		if ms := spec.Maps[m.Name]; ms != nil {
			m.complete(ms, spec)
		}
	}
	return spec, nil
}

// complete adds to ms what cilium/ebpf does not read from legacy definitions: the inner map and the program slots.
func (m *Map) complete(ms *ebpf.MapSpec, spec *ebpf.CollectionSpec) {
	if m.Inner != nil && ms.InnerMap == nil {
		ms.InnerMap = spec.Maps[m.Inner.Name].Copy()
	}
	if len(m.Slots) > 0 {
		ms.Contents = nil
		for _, slot := range slices.Sorted(maps.Keys(m.Slots)) {
			ms.Contents = append(ms.Contents, ebpf.MapKV{Key: slot, Value: m.Slots[slot].Name})
		}
	}
}

// repaired returns a copy of the file as a current compiler would have written it.
func (f *file) repaired() []byte {
	data := bytes.Clone(f.data)
	for _, s := range f.sections {
		if s.kind == elf.SHT_RELA {
			dropAddends(data, s)
		}
		isMaps := s.isLegacyMaps() || s.name == ".maps"
		if !isMaps && !s.isCode() && !s.isData() {
			continue
		}
		if s.name == jumpTables {
			f.rename(data, s, loadableJumpTables)
		}
		for _, sym := range s.symbols {
			if sym.index == restoredSymbol {
				continue
			}
			raw := data[f.symtab.offset+sym.index*symbolSize:]
			le.PutUint64(raw[16:], sym.size)
			switch {
			case s.isCode():
				raw[4] = elf.ST_INFO(elf.STB_GLOBAL, elf.STT_FUNC)
			case isMaps || !madeByCompiler(sym.name):
				// This also lets the loader's caller set static and hidden variables.
				raw[4], raw[5] = elf.ST_INFO(elf.STB_GLOBAL, elf.STT_OBJECT), byte(elf.STV_DEFAULT)
			}
		}
		if isMaps {
			f.nameStaticMaps(data, s)
		}
	}
	return data
}

// loadableJumpTables is a name, as long as jumpTables, under which the loader takes that section for constants.
const loadableJumpTables = ".rodata.jts"

// rename overwrites a section's name with one of the same length.
func (f *file) rename(data []byte, s *section, name string) {
	names := f.sections[le.Uint16(f.data[62:])]
	copy(data[names.offset+int(le.Uint32(f.data[s.header:])):], name)
}

// copyExpandedJumps gives the loader, which does not know gotox, the jumps that stand for it in p's Code.
func (p *Program) copyExpandedJumps(ps *ebpf.ProgramSpec) {
	code, err := p.Code()
	if err != nil {
		return // the kernel will refuse it too
	}
	for _, f := range code.Funcs {
		insns := code.Insns[f.Start:f.End]
		start := slices.IndexFunc(ps.Instructions, func(ins asm.Instruction) bool { return ins.Symbol() == f.Name })
		if start < 0 || !slices.ContainsFunc(insns, func(in Insn) bool { return in.Ref == RefJumpTable }) {
			continue
		}
		slots := make([]int, len(insns)+1)
		for i, in := range insns {
			if i > 0 && in.Number == insns[i-1].Number {
				ps.Instructions = slices.Insert(ps.Instructions, start+i, asm.Instruction{})
			}
			slots[i+1] = slots[i] + int(ps.Instructions[start+i].Size()/slotSize)
		}
		for i, in := range insns {
			if in.Jumps() {
				setJump(&ps.Instructions[start+i], &in, slots[int(in.Target)-f.Start]-slots[i+1])
			}
		}
	}
}

func setJump(ins *asm.Instruction, in *Insn, distance int) {
	switch {
	case in.Op == abi.OpLongJump:
		ins.Constant = int64(distance)
		return
	case in.Ref == RefJumpTable && in.Op == abi.OpJump:
		ins.OpCode, ins.Dst = asm.OpCode(in.Op), 0
	case in.Ref == RefJumpTable:
		ins.OpCode, ins.Dst, ins.Constant = asm.OpCode(in.Op), asm.Register(in.Dst), in.Imm
	}
	ins.Offset = int16(distance)
}

// dropAddends rewrites a RELA section as REL. The compilers that wrote RELA left the addends of code at 0.
func dropAddends(data []byte, s *section) {
	count := len(s.data) / relaSize
	for i := range count {
		copy(data[s.offset+i*relSize:][:relSize], s.data[i*relaSize:])
	}
	le.PutUint32(data[s.header+4:], uint32(elf.SHT_REL))
	le.PutUint64(data[s.header+32:], uint64(count*relSize))
	le.PutUint64(data[s.header+56:], relSize)
}

// nameStaticMaps turns each reference to an offset in a section of maps into one to the map's symbol.
func (f *file) nameStaticMaps(data []byte, definitions *section) {
	for _, s := range f.sections {
		if !s.isCode() || s.rel == nil || s.rel.kind != elf.SHT_REL {
			continue
		}
		for at := 0; at+relSize <= len(s.rel.data); at += relSize {
			raw := data[s.rel.offset+at:]
			offset, n := le.Uint64(raw), uint64(le.Uint32(raw[12:]))
			load, ok := slice(s.data, offset, slotSize)
			if !ok || n >= uint64(len(f.symbols)) || f.symbols[n].kind != elf.STT_SECTION || f.symbols[n].section != definitions {
				continue
			}
			if sym := definitions.symbolAt(uint64(le.Uint32(load[4:]))); sym != nil && sym.index != restoredSymbol {
				le.PutUint32(raw[12:], uint32(sym.index))
				le.PutUint32(data[s.offset+int(offset)+4:], 0)
			}
		}
	}
}
