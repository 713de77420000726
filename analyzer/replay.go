package analyzer

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// replay turns the values of a run into inputs of the interpreter. It notes every variable and cell that the run looks at.
type replay struct {
	*term.Evaluator
	m      *Model
	values *solve.Run
	vars   map[term.Term]uint64
	cells  map[solve.Cell]uint64
}

func (r *replay) Leaf(e *term.Evaluator, t term.Term) uint64 {
	v := r.values.Leaf(e, t)
	if r.m.b.Node(t).Op == term.OpSelect {
		r.cells[r.values.CellOf(e, t)] = v
	} else {
		r.vars[t] = v
	}
	return v
}

// on reports whether the run gets to a point.
func (r *replay) on(p exec.Point) bool { return p.Loop == nil && r.Holds(p.Path.All) }

func (m *Model) describe(values *solve.Run) *Run {
	r := &replay{m: m, values: values, vars: map[term.Term]uint64{}, cells: map[solve.Cell]uint64{}}
	r.Evaluator = m.b.NewEvaluator(r)
	run := &Run{values: values, Context: map[string]uint64{}, Globals: map[string][]byte{}}
	if m.machine.Context != nil {
		run.Packet = r.bytes(m.machine.Arriving())
		run.Summary = wire.Summary(m.table.t, run.Packet)
	}
	// What the goal needed matters even if no branch of the run looks at it.
	maps.Copy(r.vars, values.Vars)
	for cell, bits := range values.Cells {
		r.cells[cell] = bits.Value
	}
	for _, e := range m.machine.Events {
		switch {
		case e.Kind == exec.Exit && r.Holds(e.Path.All):
			run.Exit = m.site(e.Site)
			if r.Doubt(e.Value.Term) == term.False && m.machine.Context != nil {
				run.Verdict = m.verdictName(uint32(r.Eval(e.Value.Term)))
			}
		case e.Kind == exec.Call && r.on(e.Point) && r.Holds(e.Choice.Fail):
			run.Assumes = append(run.Assumes, e.Name+" fails")
		case e.Kind == exec.Call && r.on(e.Point) && e.Choice.Fail == term.False && e.Choice.Result != 0:
			if v := r.Eval(e.Choice.Result); v != m.solver.On(m.solver.Ordinary()).Eval(e.Choice.Result) {
				run.Assumes = append(run.Assumes, e.Name+" returns "+resultText(v))
			}
		}
	}
	run.Assumes = slices.Compact(run.Assumes)
	run.Branches = r.branches(run.Packet)
	r.list(run)
	if m.machine.Context != nil {
		r.execute(run)
	}
	return run
}

func (r *replay) bytes(frame exec.Frame) []byte {
	head, tail := int64(r.Eval(frame.Head)), int64(r.Eval(frame.Tail))
	out := make([]byte, max(min(tail-head, 1<<25), 0))
	for i := range out {
		if at := int(head) + i; frame.Memory == nil {
			out[i] = byte(r.values.At(packetCell(at)))
		} else {
			out[i] = byte(r.Eval(r.m.machine.Byte(frame, r.m.b.Const(32, uint64(uint32(at))))))
		}
	}
	return out
}

// list fills in the context, map entries and globals that the run has looked at.
func (r *replay) list(run *Run) {
	m := r.m
	for t, v := range r.vars {
		if f := m.machine.Inputs[m.b.Var(t).Tag].Field; f != nil {
			run.Context[f.Name] = memoryOrder(f, v)
		}
	}
	for _, member := range m.members {
		if member.stage == nil {
			continue
		}
		maps.Copy(run.Globals, r.globals(member.stage))
	}
	for _, e := range r.entries() {
		if e.Value != nil {
			run.Maps = append(run.Maps, MapEntry{Map: e.Map.Name, Key: e.Key, Value: e.Value})
		}
	}
}

func (r *replay) globals(stage *exec.Stage) map[string][]byte {
	globals := map[string][]byte{}
	for cell, v := range r.cells {
		if cell.Array <= 0 || r.m.machine.Arrays[cell.Array].Kind != exec.MapArray {
			continue
		}
		for _, g := range stage.Object.Globals {
			_, set := stage.Set[g.Name]
			if at := int(cell.Offset) - g.Offset; g.Map == r.m.machine.Arrays[cell.Array].Map && at >= 0 && at < g.Size && !set {
				if globals[g.Name] == nil {
					globals[g.Name] = make([]byte, g.Size)
					copy(globals[g.Name], g.Map.Data[min(g.Offset, len(g.Map.Data)):])
				}
				globals[g.Name][at] = byte(v)
			}
		}
	}
	return globals
}

// entries lists what the maps hold at the start: each key that is there, and each element of an array that is not zero.
func (r *replay) entries() []interp.Entry {
	type row struct {
		array int32
		key   string
	}
	const maxValue = 1 << 20
	found := map[row]*interp.Entry{}
	for cell, v := range r.cells {
		if cell.Array <= 0 || v == 0 {
			continue
		}
		array := r.m.machine.Arrays[cell.Array]
		if array.Kind != exec.MapArray || array.Map.Section {
			continue
		}
		spec, outer := array.Map, 0
		if array.Outer > 0 {
			spec, outer = spec.Inner, min(spec.KeySize, len(cell.Key))
		}
		there := cell
		there.Offset, there.Width = 0, 1
		if spec.Type != "array" && spec.Type != "percpu_array" && r.values.At(there) == 0 {
			continue
		}
		e := found[row{cell.Array, cell.Key}]
		if e == nil {
			e = &interp.Entry{Map: array.Map, Key: []byte(cell.Key[outer:])}
			if outer > 0 {
				e.Outer = []byte(cell.Key[:outer])
			}
			if !strings.HasSuffix(spec.Type, "_of_maps") {
				e.Value = make([]byte, min(spec.ValueSize, maxValue))
			}
			found[row{cell.Array, cell.Key}] = e
		}
		if cell.Width == 8 && uint64(cell.Offset) < uint64(len(e.Value)) {
			e.Value[cell.Offset] = byte(v)
		}
	}
	var entries []interp.Entry
	for _, e := range found {
		entries = append(entries, *e)
	}
	slices.SortFunc(entries, func(x, y interp.Entry) int {
		return cmp.Or(strings.Compare(x.Map.Name, y.Map.Name), bytes.Compare(x.Outer, y.Outer), bytes.Compare(x.Key, y.Key), bytes.Compare(x.Value, y.Value))
	})
	return entries
}

// execute runs each member that the run reaches on the interpreter, and checks it against the terms.
func (r *replay) execute(run *Run) {
	m := r.m
	for _, g := range m.machine.Gaps {
		if g.Reach != 0 && r.on(g.Point) {
			return
		}
	}
	var left []interp.Entry
	for i, member := range m.members {
		if member.stage == nil || member.outcome == nil || !r.Holds(member.reached) {
			continue
		}
		in := r.input(i, left)
		out, err := interp.Run(m.solver.Context, in)
		if m.solver.Poll(); err != nil || !r.agrees(member.outcome, out) {
			return
		}
		if left = out.Entries; m.outcome != nil {
			run.input, run.Out, run.Verdict = in, out.Packet, m.verdictName(out.Verdict)
		}
	}
	run.Executed = true
}

func (r *replay) agrees(want *exec.Outcome, got *interp.Outcome) bool {
	if r.Doubt(want.Verdict) == term.False && uint32(r.Eval(want.Verdict)) != got.Verdict {
		return false
	}
	// Behind the summary of a loop, only the interpreter knows the packet.
	return slices.ContainsFunc(r.m.machine.Gaps, func(g *exec.Gap) bool { return r.on(g.Point) }) || bytes.Equal(r.bytes(want.Frame), got.Packet)
}

// input is what a member starts with; left is what the one before left in its maps.
func (r *replay) input(index int, left []interp.Entry) *interp.Input {
	m, member := r.m, r.m.members[index]
	in := &interp.Input{
		Object: member.stage.Object, Program: member.stage.Program, Hook: m.hook, Table: m.table.t,
		Packet: r.bytes(member.frame), Context: map[string]uint64{}, Externs: map[string]uint64{},
		Globals: r.globals(member.stage), Tail: r.tails(member.stage), Choose: r.choices(member.outcome),
	}
	maps.Copy(in.Globals, member.stage.Set)
	for i, f := range m.machine.Context.Fields {
		if t := member.context[i]; t != term.False && !strings.Contains(f.Name, ".data") && f.Name != "sk_buff.len" {
			in.Context[f.Name] = memoryOrder(f, r.Eval(t))
		}
	}
	in.Meta = make([]byte, r.Eval(m.machine.MetaSize))
	for cell, v := range r.cells {
		switch at := int(int32(cell.Offset)); {
		case cell.Array == int32(exec.MetaArray) && at < 0 && -at <= len(in.Meta):
			in.Meta[len(in.Meta)+at] = byte(v)
		case cell.Array == int32(exec.PacketArray) && at < 0 && at >= -fullFrame && v != 0:
			in.Headroom = append(in.Headroom, make([]byte, max(-at-len(in.Headroom), 0))...)
			in.Headroom[-at-1] = byte(v)
		}
	}
	for t, v := range r.vars {
		if name := m.machine.Inputs[m.b.Var(t).Tag].Extern; name != "" {
			in.Externs[name] = v
		}
	}
	for _, e := range slices.Concat(r.entries(), left) {
		for _, own := range member.stage.Object.Maps {
			if e.Map == own && !own.Section || own.Pinned && e.Map.Pinned && own.Name == e.Map.Name {
				e.Map = own
				in.Entries = append(in.Entries, e)
			}
		}
	}
	return in
}

func (r *replay) tails(stage *exec.Stage) func(*object.Map, uint32) *object.Program {
	type slot struct {
		array *object.Map
		index uint32
	}
	chosen := map[slot]*object.Program{}
	for cell, v := range r.cells {
		if cell.Array > 0 && r.m.machine.Arrays[cell.Array].Kind == exec.SlotArray && v > 0 && v <= uint64(len(stage.Candidates)) {
			chosen[slot{r.m.machine.Arrays[cell.Array].Map, binary.LittleEndian.Uint32([]byte(cell.Key))}] = stage.Candidates[v-1]
		}
	}
	return func(array *object.Map, index uint32) *object.Program {
		slots := stage.Tails[array]
		switch {
		case slots == nil:
			return array.Slots[index]
		case slots.Fixed[index] != nil || !slots.Any:
			return slots.Fixed[index]
		}
		return chosen[slot{array, index}]
	}
}

// choices gives each call of a member the outcome that the run has for it.
func (r *replay) choices(of *exec.Outcome) func(int, *table.Helper) interp.Choice {
	var all []interp.Choice
	for _, e := range r.m.machine.Events[of.FirstEvent:of.EndEvent] {
		if e.Kind != exec.Call || !r.on(e.Point) {
			continue
		}
		c := interp.Choice{Fail: r.Holds(e.Choice.Fail), Result: r.Eval(e.Choice.Result)}
		for arg, pieces := range e.Choice.Out {
			for _, piece := range pieces {
				c.Out[arg] = binary.LittleEndian.AppendUint64(c.Out[arg], r.Eval(piece))[:len(c.Out[arg])+r.m.b.Width(piece)/8]
			}
		}
		all = append(all, c)
	}
	return func(n int, _ *table.Helper) interp.Choice {
		if n < len(all) {
			return all[n]
		}
		return interp.Choice{}
	}
}
