package exec

import (
	"fmt"
	"math"
	"math/bits"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// calls has what all models of helpers need: arguments, the results that are up to the kernel, and early returns.
type calls struct {
	pointerAccess

	results *callResults // of the present call, if the run is compared with another
}

// call is one call to a helper or a kfunc. The models here are the twins of those in package interp.
type call struct {
	*Choice
	name   string
	helper *table.Helper // nil if the table does not have it
	model  string        // empty if there is none for this hook
	args   [5]Value
	event  *Event
}

func (m *calls) newCall(s *state, in *object.Insn) *call {
	c := &call{Choice: &Choice{}}
	if in.Ref == object.RefKfunc {
		c.name, c.helper = in.Symbol, m.table.HelperNamed(in.Symbol)
	} else {
		c.name, c.helper = fmt.Sprint("helper_", in.Imm), m.table.Helper(int(in.Imm))
	}
	if c.helper != nil {
		c.name = c.helper.Name
		if m.offers(c.helper.Model) {
			c.model = c.helper.Model
		}
	}
	for i := range len(c.args) - int(in.Spare) {
		c.args[i] = m.refine(s, s.registers[i+1])
	}
	m.beginCall(s, c)
	if abi.MayFail(c.model) {
		c.Fail, c.Result = m.chosenBit(), m.failure(c.model)
	}
	c.event = m.emit(s, &Event{Kind: Call, Name: c.name, Choice: c.Choice})
	return c
}

// offers reports whether a model applies on this hook.
func (m *calls) offers(model string) bool {
	switch family, _, _ := strings.Cut(model, "_"); {
	case family == "xdp", model == "dynptr_from_xdp", model == "redirect_map":
		return m.hook == object.XDP
	case model == "redirect", model == "perf_event_output":
		return m.Context != nil
	case family == "skb", family == "l3", family == "l4", family == "redirect", family == "clone",
		model == "set_hash", model == "dynptr_from_skb":
		return m.hook == object.TC
	}
	return true
}

// failure is what a helper returns when it fails for a reason that is not modelled.
func (m *calls) failure(model string) term.Term {
	const errnoBits = 12
	b, usual := m.b, uint64(abi.ErrNoMemory)
	switch {
	case model == "ringbuf_reserve":
		return m.number(0)
	case strings.HasPrefix(model, "redirect"):
		return m.number(abi.TCShot)
	case strings.HasPrefix(model, "xdp"):
		usual = abi.ErrInvalid
	}
	mask := term.Mask(errnoBits)
	errno := b.Concat(b.Const(64-errnoBits, ^uint64(0)), m.chosen(term.Var{Width: errnoBits, Lo: 1, Hi: mask, Prefer: usual & mask}))
	if model == "clone_redirect" { // a queue that drops the copy gives a positive code
		return b.Ite(m.chosenBit(), b.Resize(m.chosen(term.Var{Width: 8, Lo: 1, Hi: 0xff}), 64), errno)
	}
	return errno
}

// anyResult is all that the table allows a helper to return.
func (m *calls) anyResult(r table.Result) term.Term {
	switch {
	case r.Kind == table.Void:
		return m.number(0)
	case r.Kind == table.Pointer:
		return m.chosen(term.Var{Width: 64, Prefer: 1 << 40})
	case r.Kind == table.Any:
		return m.chosen(term.Var{Width: 64})
	case r.Min == r.Max:
		return m.b.Const(64, uint64(r.Min))
	}
	span := uint64(r.Max - r.Min)
	above := m.chosen(term.Var{Width: bits.Len64(span), Hi: span, Prefer: uint64(max(-r.Min, 0))})
	return m.b.Add(m.b.Resize(above, 64), m.b.Const(64, uint64(r.Min)))
}

// isError is true where the result of a call is an error. A lookup that misses is none.
func (m *calls) isError(c *call, result term.Term) term.Term {
	b := m.b
	switch {
	case c.name == "bpf_fib_lookup":
		return m.nonzero(result)
	case c.name == "bpf_map_peek_elem":
		return b.And(m.below(result, 0), b.Not(b.Is(result, abi.ErrNoEntry)))
	case c.helper == nil:
		return m.below(result, 0)
	case c.helper.Result.Kind != table.Range || c.helper.Result.Min >= 0 || c.name == "bpf_strncmp":
		return term.False
	case c.helper.ID == 0 && c.helper.Result.Max <= math.MaxInt32, c.model == "dynptr_size": // a kfunc's int is the low half of r0
		return b.Slt(b.Extract(result, 0, 32), m.word(0))
	}
	return m.below(result, 0)
}

// arg is an argument, from 1.
func (m *calls) arg(c *call, n int) Value {
	if c.args[n-1].Term == 0 {
		c.args[n-1].Term = m.anyValue(64)
	}
	return c.args[n-1]
}

// useArg is the low bits of an argument, all of which matter to the helper.
func (m *calls) useArg(s *state, c *call, n, width int) term.Term {
	v := m.slice(m.arg(c, n), 0, width)
	m.use(s, v)
	return m.b.Scalar(v.Term)
}

// unsignedArg is an unsigned 32-bit argument in 64 bits.
func (m *calls) unsignedArg(s *state, c *call, n int) term.Term {
	return m.b.Resize(m.useArg(s, c, n, 32), 64)
}

// signedArg is a signed 32-bit argument in 64 bits.
func (m *calls) signedArg(s *state, c *call, n int) term.Term {
	return m.b.SignExt(m.useArg(s, c, n, 32), 64)
}

// attempt collects the reasons for which a helper returns early. The first that applies gives the result.
type attempt struct {
	m       *calls
	s       *state
	ok      term.Term
	reasons [][2]term.Term // a condition and a result
}

func (m *calls) attempt(s *state) *attempt { return &attempt{m: m, s: s, ok: term.True} }

// try starts an attempt with the failure that a run is free to choose.
func (m *calls) try(s *state, c *call) *attempt { return m.attempt(s).refuseWith(c.Fail, c.Result) }

// refuse makes the helper return result where any of the conditions is true.
func (a *attempt) refuse(result uint64, conds ...term.Term) *attempt {
	for _, cond := range conds {
		a.refuseWith(cond, a.m.b.Const(64, result))
	}
	return a
}

func (a *attempt) refuseWith(cond, result term.Term) *attempt {
	cond = a.m.guards.Decide(a.s.path, cond)
	if cond != term.False && a.ok != term.False {
		a.ok = a.m.b.And(a.ok, a.m.b.Not(cond))
		a.reasons = append(a.reasons, [2]term.Term{cond, result})
	}
	return a
}

// refusal is the result on the runs that are refused.
func (a *attempt) refusal() term.Term {
	if len(a.reasons) == 0 {
		return a.m.number(0)
	}
	result := a.reasons[len(a.reasons)-1][1]
	for i := len(a.reasons) - 2; i >= 0; i-- {
		result = a.m.b.Ite(a.reasons[i][0], a.reasons[i][1], result)
	}
	return result
}

// returns ends an attempt that has no effect but its result.
func (a *attempt) returns(result Value) {
	a.s.registers[0] = a.m.choose(a.ok, result, Value{Term: a.refusal()})
}

// then does effect on the runs that are not refused. They return 0, unless it sets r0.
func (a *attempt) then(effect func(*state)) {
	a.s.registers[0] = Value{Term: a.refusal()}
	a.m.when(a.s, a.ok, func(s *state) {
		s.registers[0] = Value{Term: a.m.number(0)}
		effect(s)
	})
}

// eachMap does f for each map that argument n may be.
func (m *calls) eachMap(s *state, c *call, n int, f func(s *state, handle *region)) {
	lost := func(s *state) {
		g := m.gap(s, UsesMaps|ReadsPacket, "calls "+c.name+" on a map that the analyzer has lost track of", simplify)
		m.havoc(s, g)
		s.registers[0] = Value{Term: m.forgotten(g, 64)}
	}
	if len(m.resolve(m.arg(c, n).Term)) == 0 {
		lost(s)
		return
	}
	s.registers[0] = Value{}
	m.eachTarget(s, m.arg(c, n), func(s *state, t target) {
		s.registers[0] = (Value{Term: m.number(0)})
		if t.region == nil || t.region.kind != mapRegion {
			lost(s)
		} else {
			f(s, t.region)
		}
	})
	s.registers[0] = m.register(s, 0)
}

// search records a lookup, and is true where it finds the key.
func (m *calls) search(s *state, handle *region, key []Value) term.Term {
	hit := m.guards.Decide(s.path, m.holds(s, handle, key))
	m.emit(s, &Event{Kind: Lookup, Map: handle.backing.named, Key: key, Outer: handle.key, Hit: hit, Searches: true})
	return hit
}

// reserve points to a new record of a ring buffer.
func (m *calls) reserve(s *state, handle *region) Value {
	m.emit(s, &Event{Kind: MapWrite, Map: handle.backing.named})
	return Value{Term: m.pointer(m.buffer(handle.backing.named), m.number(0))}
}

func (m *calls) argumentSize(s *state, c *call, arg table.Arg, st *backing) term.Term {
	switch {
	case arg.Kind == table.Key && !st.isBloomFilter():
		return m.number(st.keySize())
	case arg.Kind == table.Key || arg.Kind == table.Value || arg.Kind == table.ValueOut:
		return m.number(st.valueSize())
	case arg.SizeArg > 0:
		return m.unsignedArg(s, c, arg.SizeArg)
	}
	return m.number(arg.Size)
}

// undefinedFlags is true where a helper refuses flags outside known. Kernels keep adding flags, so it may also take them.
func (m *calls) undefinedFlags(s *state, c *call, flags term.Term, known uint64) term.Term {
	undefined := m.hasAny(flags, ^known)
	return m.b.And(undefined, m.b.Not(m.unusual(s, undefined, "gives "+c.name+" a flag that Linux 7.3 refuses, and a later kernel may not",
		"pass only flags that the helper has")))
}
