package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/table"
)

// call executes a call instruction. It returns the target of a tail call that succeeds.
func (m *machine) call(f *frame, ins *object.Insn) *object.Program {
	if ins.Ref == object.RefFunc {
		callee := frame{reg: f.reg, defined: f.defined & argumentRegisters}
		f.returned(m.invoke(int(ins.Target), callee))
		return nil
	}
	h := m.in.Table.Helper(int(ins.Imm))
	if ins.Ref == object.RefKfunc {
		h = m.in.Table.HelperNamed(ins.Symbol)
	}
	var choice Choice
	if m.in.Choose != nil {
		choice = m.in.Choose(m.calls, h)
	}
	m.calls++
	a := args(f.reg[1:6])
	choice.Fail = choice.Fail && h != nil && mayFail(h.Model, a)
	if !choice.Fail && h != nil && h.Model == "map_update_elem" && m.overfills(a) {
		choice = Choice{Fail: true, Result: abi.ErrTooBig}
	}
	step := len(m.steps)
	m.record(Step{Kind: Call, Helper: h})

	result := choice.Result
	switch {
	case h == nil:
	case h.Model == "":
		result = m.unmodelled(h, a, &choice)
	case h.Model == "tail_call":
		if target := m.tailTarget(a); target != nil {
			return target
		}
	case choice.Fail:
		m.touchMaps(h, a)
		if h.Model == "ringbuf_reserve_dynptr" {
			clear(m.writable(a[3], abi.DynptrSize))
		}
	default:
		result = m.modelled(h, a)
	}
	m.steps[step].Choice, m.steps[step].Value = choice, result
	f.returned(result)
	return nil
}

// mayFail reports whether a call can fail for a reason that is not modelled, such as a flag that an older kernel lacks.
func mayFail(model string, a args) bool {
	return abi.MayFail(model) || model == "l4_csum_replace" && a[4]&abi.ChecksumIPv6 != 0
}

func (m *machine) tailTarget(a args) *object.Program {
	m.needContext(a[0])
	spec, slot := m.storeAt(a[1]).named, uint32(a[2])
	if m.tailCalls == abi.MaxTailCalls || spec.MaxEntries != 0 && slot >= spec.MaxEntries {
		return nil
	}
	target := spec.Slots[slot]
	if m.in.Tail != nil {
		target = m.in.Tail(spec, slot)
	}
	if target != nil {
		m.tailCalls++
	}
	return target
}

// modelled gives a helper the kernel's effect.
func (m *machine) modelled(h *table.Helper, a args) uint64 {
	m.touchMaps(h, a)
	for i, arg := range h.Args {
		if arg.Kind == table.Context {
			m.needContext(a[i])
		}
	}
	for _, family := range []func(*machine, string, args) (uint64, bool){
		(*machine).mapHelper, (*machine).bytesHelper, (*machine).resizeHelper,
		(*machine).sendHelper, (*machine).loopHelper, (*machine).dynptrHelper,
	} {
		if result, ok := family(m, h.Model, a); ok {
			return result
		}
	}
	m.fail("%s has the model %q, which does not exist", h.Name, h.Model)
	return 0
}
