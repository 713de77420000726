package object

import (
	"errors"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
)

// jumpTables is the section of the tables that gotox jumps through. An entry has 8 bytes,
// and is the offset of an instruction in the section of the function that uses the table.
const jumpTables = ".jumptables"

// expandIndirectJumps replaces each gotox of the last function, which starts at that index, with a test for each of its targets:
//
//	gotox r1    becomes    if r1 == 88 goto 11; if r1 == 144 goto 18; goto 26
//
// The tables stay constant data, from which the program loads r1 as before. So nothing after the linker needs to
// know of indirect jumps. The last target needs no test, because the verifier lets r1 hold nothing but an entry.
func (l *linker) expandIndirectJumps(start int) error {
	insns := l.code.Insns[start:]
	if !slices.ContainsFunc(insns, func(in Insn) bool { return in.Op == abi.OpIndirectJump }) {
		return nil
	}
	search := targetSearch{insns: insns, start: start}
	if err := search.readTables(l.file.section(jumpTables)); err != nil {
		return err
	}
	search.run()
	var expanded []Insn
	moved := make([]int32, len(insns))
	for i, in := range insns {
		moved[i] = int32(start + len(expanded))
		if in.Op != abi.OpIndirectJump {
			expanded = append(expanded, in)
			continue
		}
		targets := search.targetsOf(i)
		if len(targets) == 0 {
			return fmt.Errorf("instruction %d jumps through a register, and its function uses no table of the section %s; "+
				"compile it with -fno-jump-tables", in.Number, jumpTables)
		}
		if start+len(expanded)+len(targets) > MaxInsns {
			return fmt.Errorf("its jump tables have more than the limit of %d targets; compile it with -fno-jump-tables", MaxInsns)
		}
		for _, target := range targets {
			in.Op, in.Ref = abi.ClassJMP|abi.JEQ, RefJumpTable
			in.Imm, in.Target = int64(insns[target].Number)*slotSize, int32(start+target)
			expanded = append(expanded, in)
		}
		expanded[len(expanded)-1].Op = abi.OpJump
	}
	for i := range expanded {
		if in := &expanded[i]; in.Jumps() {
			in.Target = moved[int(in.Target)-start]
		}
	}
	l.code.Insns = append(l.code.Insns[:start], expanded...)
	return nil
}

// tableSet has a bit for each jump table of a function. Past 64, tables share bits, which only adds targets.
type tableSet uint64

// targetSearch finds the tables that each gotox of a function may use, by following their addresses and
// entries forwards through the registers. Taking all tables for each would make a loop of two switches in a row.
type targetSearch struct {
	insns   []Insn
	start   int              // the index that insns[0] has in the program
	targets [64][]int        // indexes into insns, by the table's bit
	loads   map[int]tableSet // by the instruction that loads the table's address

	before  [][framePointer + 1]tableSet // by instruction and register
	spilled tableSet                     // what may be anywhere in memory
}

func (t *targetSearch) readTables(tables *section) error {
	t.loads = map[int]tableSet{}
	bits := map[int64]int{} // by the table's offset
	for i, in := range t.insns {
		if in.Ref != RefMapValue || in.Map.Name != jumpTables {
			continue
		}
		if _, known := bits[in.Imm]; !known {
			bit := len(bits) % len(t.targets)
			targets, err := t.readTable(tables, uint64(in.Imm))
			if err != nil {
				return err
			}
			bits[in.Imm], t.targets[bit] = bit, distinct(append(t.targets[bit], targets...))
		}
		t.loads[i] = 1 << bits[in.Imm]
	}
	return nil
}

// readTable returns the targets of the table that has a byte at offset.
func (t *targetSearch) readTable(tables *section, offset uint64) (targets []int, err error) {
	if !tables.hasSymbolOver(offset) {
		return nil, errors.New("a jump table has no symbol, so no loader can link it; strip the object only with `llvm-strip -g`")
	}
	next, _ := tables.search(offset + 1)
	table := tables.symbols[next-1]
	entries, _ := slice(tables.data, table.value, table.size&^7)
	for entry := range slices.Chunk(entries, 8) {
		target, ok := sortedIndex(t.insns, int64(le.Uint64(entry)/slotSize))
		if !ok || le.Uint64(entry)%slotSize != 0 {
			return nil, damaged("the jump table %q leads to no instruction of its function", table.name)
		}
		targets = append(targets, target)
	}
	return targets, nil
}

func distinct(numbers []int) []int {
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// targetsOf lists where the gotox at an index may lead. If no table is known to reach it, any may.
func (t *targetSearch) targetsOf(index int) []int {
	if tables := t.before[index][t.insns[index].Dst]; tables != 0 {
		return t.targetsIn(tables)
	}
	return t.targetsIn(^tableSet(0))
}

func (t *targetSearch) targetsIn(tables tableSet) (targets []int) {
	for bit := range t.targets {
		if tables>>bit&1 != 0 {
			targets = append(targets, t.targets[bit]...)
		}
	}
	return distinct(targets)
}

// run visits the instructions until no set grows.
func (t *targetSearch) run() {
	t.before = make([][framePointer + 1]tableSet, len(t.insns))
	for grown := true; grown; {
		spilled := t.spilled
		grown = false
		for i := range t.insns {
			after := t.step(i)
			for _, next := range t.successors(i) {
				for r, tables := range after {
					grown = grown || next <= i && tables&^t.before[next][r] != 0
					t.before[next][r] |= tables
				}
			}
		}
		grown = grown || t.spilled != spilled
	}
}

func (t *targetSearch) successors(index int) (next []int) {
	in := &t.insns[index]
	if in.Op == abi.OpIndirectJump {
		return t.targetsIn(t.before[index][in.Dst])
	}
	if in.Jumps() {
		next = append(next, int(in.Target)-t.start)
	}
	if in.fallsThrough() {
		next = append(next, index+1)
	}
	return next
}

// step returns what the registers may hold after an instruction.
func (t *targetSearch) step(index int) [framePointer + 1]tableSet {
	in, registers := &t.insns[index], t.before[index]
	operand := tableSet(0)
	if in.Op&abi.FromRegister != 0 {
		operand = registers[in.Src]
	}
	switch class := in.Op & abi.ClassMask; {
	case in.Op == abi.OpWideLoad:
		registers[in.Dst] = t.loads[index]
	case class == abi.ClassLDX && in.Op&abi.SizeMask == abi.SizeDW:
		registers[in.Dst] = registers[in.Src] | t.spilled
	case class == abi.ClassLDX || class == abi.ClassALU: // too narrow for an address
		registers[in.Dst] = 0
	case class == abi.ClassSTX:
		t.spilled |= registers[in.Src]
	case class == abi.ClassALU64 && in.Op&abi.CodeMask == abi.Mov:
		registers[in.Dst] = operand
	case class == abi.ClassALU64:
		registers[in.Dst] |= operand
	case in.Op == abi.OpCall:
		if in.Ref == RefFunc { // the function may return an argument, or what one points to
			registers[0] = registers[1] | registers[2] | registers[3] | registers[4] | registers[5] | t.spilled
		} else {
			registers[0] = 0
		}
		clear(registers[1:6])
	}
	return registers
}
