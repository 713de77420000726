package witness

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// replay is one Execution on the values of a run.
type replay struct {
	*recorder
	*execution.Execution
}

// on reports whether the run gets to a point.
func (r *replay) on(p exec.Point) bool { return p.Loop == nil && r.Holds(p.Path.All) }

// describe says what the terms have of the run: its packet, its exit, and the results of helpers that it needs.
func (r *replay) describe() *Run {
	run := &Run{values: r.values, CPU: uint32(r.Eval(r.Machine.CPU))}
	if r.Machine.Context != nil {
		run.Packet = r.bytes(r.Machine.Arriving())
		run.framing = [2]*table.Table{r.Framing(r.Evaluator, r.Machine.Arriving()), r.Framing(r.Evaluator, r.Outcome.Frame)}
		run.Summary = wire.Summary(run.framing[0], run.Packet)
	}
	for _, e := range r.Machine.Events {
		switch {
		case e.Kind == exec.Exit && r.Holds(e.Path.All):
			run.Exit = r.Site(e.Site)
			if r.Evaluator.Doubt(e.Value.Term) == term.False && r.Machine.Context != nil {
				run.Verdict = r.VerdictName(uint32(r.Eval(e.Value.Term)))
			}
		case e.Kind == exec.Call && r.on(e.Point) && r.Holds(e.Choice.Fail):
			run.Assumes = append(run.Assumes, e.Name+" fails")
		case e.Kind == exec.Call && r.on(e.Point) && e.Choice.Fail == term.False && e.Choice.Result != 0:
			if v := r.Eval(e.Choice.Result); v != r.Solver.On(r.Solver.Ordinary()).Eval(e.Choice.Result) {
				run.Assumes = append(run.Assumes, e.Name+" returns "+resultText(v))
			}
		}
	}
	run.Assumes = slices.Compact(run.Assumes)
	run.Branches = r.branches(run.Packet)
	run.Metadata = r.metadata()
	if r.Machine.AsArrived() {
		run.Headroom = r.headroom()
		slices.Reverse(run.Headroom)
	}
	return run
}

func (r *replay) bytes(frame exec.Frame) []byte {
	head, tail := int64(r.Eval(frame.Head)), int64(r.Eval(frame.Tail))
	size := int(max(min(tail-head, 1<<25), 0))
	if r.Machine.AsArrived() {
		return r.Bytes(r.Machine.Image(frame).Bytes, uint32(head), size)
	}
	out := make([]byte, size)
	for i := range out {
		out[i] = byte(r.Eval(r.Machine.Byte(frame, r.B.Const(32, uint64(uint32(int(head)+i))))))
	}
	return out
}

// context lists the fields that the run has looked at as they arrived, and those that earlier members of a chain changed.
func (r *replay) context(first *execution.Execution) map[string]uint64 {
	looked := map[*table.Field]bool{}
	for t := range r.vars {
		if v := r.Machine.Variables[r.B.Var(t).Tag]; v.Field != nil && v.Input == r.Machine.Number {
			looked[v.Field] = true
		}
	}
	context := map[string]uint64{}
	for i, t := range r.Machine.Arrival {
		if f := r.Machine.Context.Fields[i]; looked[f] || t != first.Machine.Arrival[i] && isGiven(f, t) {
			context[f.Name] = schema.MemoryOrder(f, r.Eval(t))
		}
	}
	return context
}

// isGiven is false for a context field that follows from the packet.
func isGiven(f *table.Field, value term.Term) bool {
	return value != term.False && !strings.Contains(f.Name, ".data") && f.Name != "sk_buff.len"
}

// execute runs the program on the interpreter, and checks it against the terms. It returns false if they disagree.
func (r *replay) execute(run *Run, maps *contents) bool {
	if r.Machine.Context == nil || slices.ContainsFunc(r.Machine.Gaps, func(g *exec.Gap) bool { return g.Reach != 0 && r.on(g.Point) }) {
		return false
	}
	in := r.input()
	in.Entries, in.Given = maps.entries(r.Stage, run.CPU, in.Globals), maps.given(r.Stage, run.CPU)
	out, err := interp.Run(r.Solver.Context, in)
	r.Solver.Poll()
	if err != nil || !r.agrees(out) {
		return false
	}
	run.input, run.Out, run.Verdict, run.Executed = in, out.Packet, r.VerdictName(out.Verdict), true
	run.Changes, run.Misses = maps.update(r.Stage, run.CPU, in, out), misses(r.Stage, out)
	return true
}

func (r *replay) agrees(got *interp.Outcome) bool {
	want := r.Outcome
	if r.Evaluator.Doubt(want.Verdict) == term.False && uint32(r.Eval(want.Verdict)) != got.Verdict {
		return false
	}
	// Behind the summary of a loop, only the interpreter knows the packet.
	return slices.ContainsFunc(r.Machine.Gaps, func(g *exec.Gap) bool { return r.on(g.Point) }) || bytes.Equal(r.bytes(want.Frame), got.Packet)
}

// input is what the program starts with, but for its maps.
func (r *replay) input() *interp.Input {
	m := r.Machine
	in := &interp.Input{
		Object: r.Stage.Object, Program: r.Stage.Program, Hook: r.Hook, Table: r.Table,
		Packet: r.bytes(m.Arriving()), Context: map[string]uint64{}, Externs: map[string]uint64{},
		Globals: r.globals(r.Stage), Tail: r.tails(), Choose: r.choices(),
	}
	for _, g := range r.Stage.Object.Globals {
		if _, set := r.Stage.SetBits[g.Name]; set && in.Globals[g.Name] == nil {
			in.Globals[g.Name] = withSetBits(r.Stage, g, initialBytes(g))
		}
	}
	maps.Copy(in.Globals, r.Stage.Set)
	for i, f := range m.Context.Fields {
		if isGiven(f, m.Arrival[i]) {
			in.Context[f.Name] = schema.MemoryOrder(f, r.Eval(m.Arrival[i]))
		}
	}
	in.Meta, in.Headroom = r.metadata(), r.headroom()
	for t, v := range r.vars {
		if name := m.Variables[r.B.Var(t).Tag].Extern; name != "" {
			in.Externs[name] = v
		}
	}
	return in
}

func (r *replay) metadata() (bytes []byte) {
	for at := -int(r.Eval(r.Machine.MetaSize)); at < 0; at++ {
		bytes = append(bytes, byte(r.Eval(r.Machine.ArrivingMeta(at))))
	}
	return bytes
}

// headroom is the bytes in front of the packet that the run has looked at, the nearest first.
func (r *replay) headroom() (bytes []byte) {
	if !r.Machine.AsArrived() {
		front := r.bytes(exec.Frame{Head: r.B.Const(64, 1<<64-maxHeadroom), Tail: r.B.Const(64, 0)})
		front = slices.Clone(front[len(front)-len(strings.TrimLeft(string(front), "\x00")):])
		slices.Reverse(front)
		return front
	}
	for cell, v := range r.cells {
		if at := int(int32(cell.Offset)); cell.Array == r.Machine.PacketArray && at < 0 && at >= -fullFrame {
			bytes = append(bytes, make([]byte, max(-at-len(bytes), 0))...)
			bytes[-at-1] = byte(v)
		}
	}
	return bytes
}

// maxHeadroom is the room that drivers leave in front of a packet.
const maxHeadroom = 256

func (r *replay) tails() func(*object.Map, uint32) *object.Program {
	stage := r.Stage
	type slot struct {
		array exec.Instance
		index uint32
	}
	chosen := map[slot]*object.Program{}
	for cell, v := range r.cells {
		if cell.Array > 0 && r.Machine.Arrays[cell.Array].Kind == exec.SlotArray && v > 0 && v <= uint64(len(stage.Candidates)) {
			chosen[slot{r.Machine.Arrays[cell.Array].Instance, binary.LittleEndian.Uint32([]byte(cell.Key))}] = stage.Candidates[v-1]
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
		return chosen[slot{stage.InstanceOf(array), index}]
	}
}

// choices gives each call of a member the outcome that the run has for it.
func (r *replay) choices() func(int, *table.Helper) interp.Choice {
	var all []interp.Choice
	for _, e := range r.Machine.Events {
		if e.Kind != exec.Call || !r.on(e.Point) {
			continue
		}
		c := interp.Choice{Fail: r.Holds(e.Choice.Fail), Result: r.Eval(e.Choice.Result)}
		for arg, pieces := range e.Choice.Out {
			for _, piece := range pieces {
				c.Out[arg] = binary.LittleEndian.AppendUint64(c.Out[arg], r.Eval(piece))[:len(c.Out[arg])+r.B.Width(piece)/8]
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
