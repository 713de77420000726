package exec

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// concrete gives the pass's variables and cells the values of one input of the interpreter.
type concrete struct {
	m     *Machine
	in    *interp.Input
	bound map[term.Term]uint64
}

func newConcrete(m *Machine, in *interp.Input) *concrete {
	c := &concrete{m, in, map[term.Term]uint64{}}
	c.bind(m.Length, uint64(len(in.Packet)))
	c.bind(m.MetaSize, uint64(len(in.Meta)))
	return c
}

// bind gives t the value v, and reports whether t can have it.
func (c *concrete) bind(t term.Term, v uint64) bool {
	b, n := c.m.b, c.m.b.Node(t)
	v &= term.Mask(int(n.Width))
	switch {
	case !b.Admits(t, v):
		return false
	case n.Op == term.OpVar:
		c.bound[t] = v
	case n.Op == term.OpConcat:
		return c.bind(n.A, v>>b.Width(n.B)) && c.bind(n.B, v)
	case n.Op == term.OpOr && n.Width == 1: // a failure of its own accord, or of a full map
		return b.Node(n.A).Op == term.OpVar && c.bind(n.A, v) || b.Node(n.B).Op == term.OpVar && c.bind(n.B, v)
	case n.Op == term.OpAdd:
		return c.bind(n.A, v-b.Node(n.B).K)
	case n.Op == term.OpIte:
		return c.bind(n.B, v) && c.bind(n.A, 1) || c.bind(n.C, v) && c.bind(n.A, 0)
	}
	return true
}

// choose reports whether the pass allows what the interpreter chose for a call.
func (c *concrete) choose(symbolic *Choice, step *interp.Step) bool {
	for i, pieces := range symbolic.Out {
		for j, piece := range pieces {
			c.bind(piece, little(step.Choice.Out[i], 8*j, 8))
		}
	}
	if step.Helper != nil && step.Helper.Model != "" && !step.Choice.Fail {
		return true
	}
	return c.bind(symbolic.Fail, uint64(term.Bool(step.Choice.Fail))) && c.bind(symbolic.Result, step.Choice.Result)
}

// little reads size bytes at an offset; those that are missing are zero.
func little(b []byte, at, size int) uint64 {
	var word [8]byte
	if 0 <= at && at < len(b) {
		copy(word[:size], b[at:])
	}
	return binary.LittleEndian.Uint64(word[:])
}

func (c *concrete) Leaf(e *term.Evaluator, t term.Term) uint64 {
	b, n := c.m.b, c.m.b.Node(t)
	if n.Op == term.OpVar {
		return c.variable(t)
	}
	row, at := b.Row(int32(n.K)), int(int32(e.Eval(n.A)))
	if row.Array < 0 {
		return 0
	}
	switch array := c.m.Arrays[row.Array]; {
	case array.Kind == PacketArray && at < 0:
		return little(c.in.Headroom, -at-1, 1)
	case array.Kind == PacketArray:
		return little(c.in.Packet, at, 1)
	case array.Kind == MetaArray:
		return little(c.in.Meta, len(c.in.Meta)+at, 1)
	case array.Kind == MapArray && array.Map.Section:
		return c.global(array.Map, at)
	case array.Kind == MapArray && n.Width != theory.CountWidth:
		entry := c.find(array.Map, c.bytes(e, row.Key[:array.Outer]), c.bytes(e, row.Key[array.Outer:]))
		if entry == nil || n.Width == 1 {
			return uint64(term.Bool(entry != nil))
		}
		if n.Width == theory.ShortfallWidth {
			return little(c.bytes(e, row.Key[array.Outer:]), 0, 4) - little(entry.Key, 0, 4)
		}
		return little(entry.Value, at, 1)
	}
	return 0
}

func (c *concrete) variable(t term.Term) uint64 {
	v := c.m.b.Var(t)
	switch in := c.m.Variables[v.Tag]; {
	case in.Field != nil && in.Field.NetworkOrder:
		return uint64(bits.ReverseBytes16(uint16(c.in.Context[in.Field.Name])))
	case in.Field != nil && in.Field.Name == "sk_buff.wire_len":
		return uint64(len(c.in.Packet))
	case in.Field != nil:
		return c.in.Context[in.Field.Name]
	case in.Extern != "":
		return c.in.Externs[in.Extern]
	}
	if k, ok := c.bound[t]; ok {
		return k
	}
	return v.Prefer
}

func (c *concrete) bytes(e *term.Evaluator, pieces []term.Term) []byte {
	var all []byte
	for _, t := range pieces {
		all = append(all, binary.LittleEndian.AppendUint64(nil, e.Eval(t))[:c.m.b.Width(t)/8]...)
	}
	return all
}

func (c *concrete) global(section *object.Map, at int) uint64 {
	for _, g := range c.in.Object.Globals {
		if value, ok := c.in.Globals[g.Name]; ok && g.Map == section && g.Offset <= at && at < g.Offset+g.Size {
			return little(value, at-g.Offset, 1)
		}
	}
	return little(section.Data, at, 1)
}

func (c *concrete) find(in *object.Map, outer, key []byte) (best *interp.Entry) {
	spec := in
	if outer != nil && in.Inner != nil {
		spec = in.Inner
	}
	for i := range c.in.Entries {
		switch entry := &c.in.Entries[i]; {
		case entry.Map != in:
		case outer == nil && bytes.Equal(entry.Outer, key):
			return entry
		case !bytes.Equal(entry.Outer, outer):
		case spec.Type != abi.LPMTrie:
			if bytes.Equal(entry.Key, key) {
				best = entry
			}
		case covers(entry.Key, key) && (best == nil || little(entry.Key, 0, 4) >= little(best.Key, 0, 4)):
			best = entry
		}
	}
	return best
}

func covers(prefix, key []byte) bool {
	length := little(prefix, 0, 4)
	for i := range length {
		if (prefix[4+i/8]^key[4+i/8])&(0x80>>(i%8)) != 0 {
			return false
		}
	}
	return length <= little(key, 0, 4)
}
