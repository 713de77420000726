package exec

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/logic/term"
)

// errForgotten ends the exact comparison of a run whose course rests on what the pass forgot.
var errForgotten = errors.New("the run rests on forgotten state")

// comparison holds a pass against one run of the interpreter.
type comparison struct {
	*concrete
	eval    *term.Evaluator
	outcome *Outcome
	run     *interp.Outcome
	events  []*Event // those of this run
}

// compare returns how the pass contradicts a run, or errForgotten if it can only be seen not to miss a step.
func compare(m *Machine, outcome *Outcome, in *interp.Input, run *interp.Outcome) error {
	c := &comparison{concrete: newConcrete(m, in), outcome: outcome, run: run}
	c.eval = m.b.NewEvaluator(c.concrete)
	if err := c.everyStepHasAnEvent(); err != nil {
		return err
	}
	for _, check := range []func() error{c.calls, c.branches, c.accesses, c.lookups, c.result, c.packetOut, c.contextOut, c.mapsOut} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

type place struct {
	program *object.Program
	insn    int
}

func (p place) String() string {
	code, _ := p.program.Code()
	return fmt.Sprintf("%s: %d: %s", p.program.Name, code.Insns[p.insn].Number, code.Text(p.insn))
}

func (c *comparison) place(s Site) place { return place{c.m.Units[s.Unit].Program, int(s.Insn)} }

func placeOf(s *interp.Step) place { return place{s.Program, s.Insn} }

func (c *comparison) steps(kind interp.StepKind) []*interp.Step {
	var all []*interp.Step
	for i := range c.run.Steps {
		if c.run.Steps[i].Kind == kind {
			all = append(all, &c.run.Steps[i])
		}
	}
	return all
}

var eventKinds = map[interp.StepKind]Kind{
	interp.Call: Call, interp.ReadPacket: Read, interp.WritePacket: Write, interp.ReadContext: Read, interp.WriteContext: Write,
	interp.Lookup: Lookup, interp.WriteMap: MapWrite, interp.DeleteMap: MapDelete,
}

// everyStepHasAnEvent holds whatever the pass forgot, up to a Gap that says that it lost sight.
func (c *comparison) everyStepHasAnEvent() error {
	type sighting struct {
		place
		kind Kind
	}
	seen, blind := map[sighting]bool{}, map[place]bool{}
	for _, e := range c.m.Events {
		seen[sighting{c.place(e.Site), e.Kind}] = true
	}
	for _, g := range c.m.Gaps {
		blind[c.place(g.Site)] = g.Reach != 0 && g.TailMap == ""
	}
	for i := range c.run.Steps {
		s := &c.run.Steps[i]
		if kind, ok := eventKinds[s.Kind]; ok && !seen[sighting{placeOf(s), kind}] && !blind[placeOf(s)] {
			return fmt.Errorf("%v: no event for the step %+v", placeOf(s), *s)
		}
	}
	return nil
}

func (c *comparison) known(t term.Term) bool {
	return c.eval.Doubt(t) == term.False && !c.m.b.Has(t, term.Address)
}

// reached evaluates a Point.
func (c *comparison) reached(p Point) (bool, error) {
	holds := c.eval.Holds(p.Path.All)
	if c.eval.Doubt(p.Path.All) != term.False || holds && p.Loop != nil {
		return false, errForgotten
	}
	return holds, nil
}

// calls collects the run's events, and binds each call's variables before anything depends on them.
func (c *comparison) calls() error {
	calls := c.steps(interp.Call)
	for _, e := range c.m.Events {
		if reached, err := c.reached(e.Point); err != nil {
			return err
		} else if !reached {
			continue
		}
		c.events = append(c.events, e)
		switch {
		case e.Kind == Lookup && !e.Searches && !e.Map.Type.IsArray() && e.Key == nil:
			return errForgotten // which elements a walk meets is free
		case e.Kind != Call:
			continue
		case len(calls) == 0 || placeOf(calls[0]) != c.place(e.Site):
			return errors.Join(fmt.Errorf("%v: the run does not make this call now", c.place(e.Site)), c.branches())
		case !c.choose(e.Choice, calls[0]):
			return fmt.Errorf("%v: the pass does not allow %+v", c.place(e.Site), calls[0].Choice)
		}
		calls = calls[1:]
	}
	if len(calls) > 0 {
		return errors.Join(fmt.Errorf("%v: the pass misses this call", placeOf(calls[0])), c.branches())
	}
	return nil
}

func (c *comparison) branches() error {
	taken := map[place][]bool{}
	for _, s := range c.steps(interp.Branch) {
		taken[placeOf(s)] = append(taken[placeOf(s)], s.Taken)
	}
	for _, v := range c.m.Visits {
		if reached, err := c.reached(v.Point); err != nil {
			return err
		} else if !reached || !v.Branches || !c.eval.Holds(v.AtJump.All) {
			continue
		}
		graph := c.m.Units[v.Site.Unit].Graph
		at := c.place(Site{v.Site.Unit, graph.Blocks[graph.BlockOf[v.Site.Insn]].End - 1})
		if c.eval.Doubt(v.Jump) != term.False {
			return errForgotten
		}
		if len(taken[at]) == 0 || taken[at][0] != c.eval.Holds(v.Jump) {
			return fmt.Errorf("%v: the pass has taken = %t here, and the run does not", at, c.eval.Holds(v.Jump))
		}
		taken[at] = taken[at][1:]
	}
	for at, rest := range taken {
		if len(rest) > 0 {
			return fmt.Errorf("%v: the pass misses this jump", at)
		}
	}
	return nil
}

// touch is one instruction's access to a byte of the packet or the context, or to a map.
type touch struct {
	place
	kind    Kind
	context bool
	offset  int
	in      *object.Map
}

func (c *comparison) touches() (map[touch]bool, error) {
	all := map[touch]bool{}
	for _, e := range c.events {
		t, size := touch{place: c.place(e.Site), kind: e.Kind, in: e.Map}, 1
		switch {
		case e.Kind == MapWrite || e.Kind == MapDelete:
		case e.Kind != Read && e.Kind != Write:
			continue
		case e.Field != nil:
			t.context, t.offset, size = true, e.Field.Offset/8, e.Field.Width/8
		case !c.known(e.Offset) || !c.known(e.Count):
			return nil, errForgotten
		default:
			t.offset, size = int(int32(c.eval.Eval(e.Offset))), e.Size
			if e.Count != term.False {
				size = min(size, int(c.eval.Eval(e.Count)))
			}
		}
		for range size {
			all[t] = true
			t.offset++
		}
	}
	return all, nil
}

func (c *comparison) accesses() error {
	all, err := c.touches()
	if err != nil {
		return err
	}
	for i := range c.run.Steps {
		s := &c.run.Steps[i]
		t, size := touch{place: placeOf(s), kind: eventKinds[s.Kind], offset: s.Offset}, s.Size
		switch s.Kind {
		case interp.ReadContext, interp.WriteContext:
			t.context = true
		case interp.ReadPacket, interp.WritePacket:
			if all[touch{place: t.place, kind: t.kind, context: true, offset: c.m.field("data_meta").Offset / 8}] {
				continue
			}
		case interp.WriteMap, interp.DeleteMap:
			t.in, t.offset, size = s.Map, 0, 1
		default:
			continue
		}
		for range size {
			if !all[t] {
				return fmt.Errorf("%v: the pass misses byte %d of %+v", t.place, t.offset, *s)
			}
			t.offset++
		}
	}
	return nil
}

func (c *comparison) lookups() error {
	steps := c.steps(interp.Lookup)
	for _, e := range c.events {
		if e.Kind != Lookup || !e.Searches && e.Hit == term.False {
			continue
		}
		var key []term.Term
		for _, piece := range e.Key {
			key = append(key, piece.Term)
			if !c.known(piece.Term) || !c.known(e.Hit) {
				return errForgotten
			}
		}
		if len(steps) == 0 {
			return fmt.Errorf("%v: the run makes no such lookup", c.place(e.Site))
		}
		if got := c.bytes(c.eval, key); steps[0].Map != e.Map || steps[0].Taken != c.eval.Holds(e.Hit) || !bytes.HasPrefix(got, steps[0].Key) {
			return fmt.Errorf("%v: the pass looks up %x (hit: %t), and the run %+v", c.place(e.Site), got, c.eval.Holds(e.Hit), *steps[0])
		}
		steps = steps[1:]
	}
	if len(steps) > 0 {
		return fmt.Errorf("%v: the pass misses this lookup", placeOf(steps[0]))
	}
	return nil
}

func (c *comparison) same(what string, t term.Term, want uint64) error {
	if got := c.eval.Eval(t); c.known(t) && got != want {
		return fmt.Errorf("%s is %#x in the pass, and %#x on the run", what, got, want)
	}
	return nil
}

func (c *comparison) result() error {
	exits := slices.DeleteFunc(slices.Clone(c.events), func(e *Event) bool { return e.Kind != Exit })
	if len(exits) != 1 {
		return fmt.Errorf("the run has %d exits", len(exits))
	}
	return errors.Join(c.same("the verdict", c.outcome.Verdict, uint64(c.run.Verdict)),
		c.same("the exit's verdict", exits[0].Value.Term, uint64(c.run.Verdict)), c.same("the port", c.outcome.Port, uint64(c.run.Port)))
}

func (c *comparison) packetOut() error {
	frame, start := c.outcome.Frame, c.run.Start
	err := errors.Join(c.same("the start", frame.Head, uint64(start)), c.same("the end", frame.Tail, uint64(start+len(c.run.Packet))))
	for i, k := range c.run.Packet[:min(len(c.run.Packet), 200)] {
		// Metadata that arrives with the packet lies in bytes that the pass takes for headroom.
		if err == nil && (len(c.run.Meta)+len(c.in.Meta) == 0 || start+i >= 0) {
			err = c.same(fmt.Sprint("the byte at ", start+i), c.m.Byte(frame, c.m.word(start+i)), uint64(k))
		}
	}
	return err
}

func (c *comparison) contextOut() (err error) {
	for i, f := range c.m.Context.Fields {
		if want, ok := c.run.Context[f.Name]; ok && f.Width <= 64 {
			if f.NetworkOrder {
				want = uint64(bits.ReverseBytes16(uint16(want)))
			}
			err = errors.Join(err, c.same(f.Name, c.outcome.Context[i], want))
		}
	}
	return err
}

func (c *comparison) mapsOut() (err error) {
	m, s := c.m, c.m.current
	for _, entry := range c.run.Entries {
		handle := m.handles[entry.Map]
		if handle == nil || entry.Outer != nil || entry.Value == nil || entry.Map.Type == abi.LPMTrie {
			continue
		}
		var key []Value
		for at := 0; at < len(entry.Key); at += 8 {
			size := min(len(entry.Key)-at, 8)
			key = append(key, Value{Term: m.b.Const(8*size, little(entry.Key, at, size))})
		}
		what, value := fmt.Sprintf("%s[%x]", entry.Map.Name, entry.Key), m.valueOf(s, handle, key)
		err = c.same("the presence of "+what, m.holds(s, handle, key), 1)
		for i, k := range entry.Value[:min(len(entry.Value), 32)] {
			err = errors.Join(err, c.same(fmt.Sprint("byte ", i, " of ", what), m.cell(m.logOf(s, handle.backing), value, m.word(i)).Term, uint64(k)))
		}
		if err != nil {
			break
		}
	}
	return err
}
