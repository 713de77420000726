package exec

import (
	"fmt"
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// What a helper returns is up to the kernel, so in one run it is a new variable. Two runs that are compared must get the
// same result from the same call, or they would always differ. There it is a cell of an array that both share, under
// the key (what the call was given, how many calls the run has given that before). So the second
// bpf_get_prandom_u32() of one version equals the second of the other, wherever the code puts it, and
// bpf_fib_lookup gives both the same route only if both ask for the same address.

// callLog is the calls so far of the programs that one packet has gone through.
type callLog struct {
	shared bool // the run is compared with another
	owner  int  // the Number of the Input whose arrays hold the results
	made   map[string][]loggedCall
	clocks Clocks
}

type loggedCall struct {
	pass *Pass
	path *guard.Path
	row  int32 // has the call's inputs as its key
}

func (c callLog) clone() callLog {
	c.made, c.clocks = maps.Clone(c.made), maps.Clone(c.clocks)
	return c
}

// ShareResults makes all Machines that take in, or a Twin of it, get the same result from the same call.
func (in *Input) ShareResults() { in.calls.shared, in.calls.owner = true, in.Number }

// Twin is another packet with another context, which gets the CPU of in and the same results from helpers.
func (sp *Space) Twin(in *Input) *Input {
	twin := sp.NewInput(in.Hook)
	twin.CPU, twin.calls = in.CPU, in.calls
	return twin
}

// callResults is the results of the call that is being modelled.
type callResults struct {
	row     int32
	earlier term.Term // how many such calls the run has made before
	next    int
}

// beginCall prepares the results of a call, and sets those that its table row decides.
func (m *calls) beginCall(s *state, c *call) {
	m.results = nil
	if c.helper == nil {
		return
	}
	if m.called.shared && m.loop == nil {
		name, inputs := m.callInputs(s, c)
		m.results = m.resultsOf(s, name, inputs)
		m.shareOutputs(s, c)
	}
	switch {
	case c.name == "bpf_get_smp_processor_id":
		c.Result = m.b.Resize(m.CPU, 64)
	case slices.Contains(clocks, c.name):
		c.Result = m.readClock(s, c.name)
	}
}

// callInputs names a call, and lists what decides its result. A modelled helper only decides whether to fail.
func (m *calls) callInputs(s *state, c *call) (name string, inputs []term.Term) {
	events, uses := len(m.Events), len(m.Uses)
	defer func() { m.Events, m.Uses = m.Events[:events], m.Uses[:uses] }()
	name, st := c.name, &backing{}
	for i, arg := range c.helper.Args {
		switch {
		case table.MapRead <= arg.Kind && arg.Kind <= table.MapOther:
			for _, t := range m.resolve(m.arg(c, i+1).Term) {
				if t.region != nil && t.region.kind == mapRegion {
					st = t.region.backing
					name += " " + st.named.Name
				}
			}
		case c.model != "" || c.name == "bpf_trace_printk":
		case arg.Kind == table.Scalar:
			// Where a program keeps something is no input.
			if t := m.arg(c, i+1).Term; !m.b.Has(t, term.Address) {
				inputs = append(inputs, t)
			}
		case arg.Kind == table.Key || arg.Kind == table.Value || arg.Kind == table.In || arg.Kind == table.InOut:
			for _, v := range m.useBytes(s, m.arg(c, i+1), m.argumentSize(s, c, arg, st)) {
				inputs = append(inputs, v.Term)
			}
		}
	}
	return name, inputs
}

// resultsOf finds the row that has the results of a call.
func (m *calls) resultsOf(s *state, name string, inputs []term.Term) *callResults {
	b := m.b
	for _, t := range inputs {
		name += fmt.Sprint(" ", b.Width(t))
	}
	array := m.sharedArray(Array{Kind: ResultArray, Name: name, Input: m.called.owner})
	this, before := loggedCall{&m.Pass, s.path, b.NewRow(array, inputs, 0)}, b.Const(16, 0)
	for _, other := range m.called.made[name] {
		if other.pass == &m.Pass && guard.Apart(b, other.path, s.path) {
			continue
		}
		same := b.And(m.guards.Decide(s.path, other.path.All), b.SameKey(this.row, other.row))
		before = b.Add(before, b.Resize(same, 16))
	}
	if m.called.made == nil {
		m.called.made = map[string][]loggedCall{}
	}
	m.called.made[name] = append(slices.Clip(m.called.made[name]), this)
	before = m.matched(s.path, name, before)
	return &callResults{row: b.NewRow(array, append(slices.Clip(inputs), before), 0), earlier: before}
}

// shareOutputs draws what a helper with no model writes to its arguments.
func (m *calls) shareOutputs(s *state, c *call) {
	const firstOutput, perArgument = 1 << 8, maxFollowed / 8
	for i, arg := range c.helper.Args {
		if c.model != "" || arg.Kind != table.Out && arg.Kind != table.InOut && arg.Kind != table.ValueOut {
			continue
		}
		for piece := range min(m.room(s, m.arg(c, i+1))+7, maxFollowed) / 8 {
			c.Out[i] = append(c.Out[i], m.b.Select(m.results.row, m.word(firstOutput+i*perArgument+int(piece)), 64))
		}
	}
}

// chosen is a part of the present call's outcome that is up to the kernel.
func (m *calls) chosen(v term.Var) term.Term {
	b, d := m.b, m.results
	if d == nil {
		return b.NewVar(v)
	}
	// A cell is ordinarily zero, and the result should then be the ordinary one.
	usual := b.Const(v.Width, v.Prefer)
	if v.Hi != 0 {
		usual = b.Const(v.Width, min(max(v.Prefer, v.Lo), v.Hi))
	}
	t := b.Xor(b.Select(d.row, m.word(d.next), v.Width), usual)
	d.next++
	if v.Hi == 0 {
		return t
	}
	return b.Ite(b.And(b.Ule(b.Const(v.Width, v.Lo), t), b.Ule(t, b.Const(v.Width, v.Hi))), t, usual)
}

func (m *calls) chosenBit() term.Term { return m.chosen(term.Var{Width: 1}) }
