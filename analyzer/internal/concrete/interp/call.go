package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/table"
)

// args are r1 to r5.
type args [5]uint64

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

// touchMaps records what a helper does to maps by being called at all.
func (m *machine) touchMaps(h *table.Helper, a args) {
	for i, arg := range h.Args {
		switch arg.Kind {
		case table.MapWrite:
			m.record(Step{Kind: WriteMap, Map: m.storeAt(a[i]).named})
		case table.MapDelete:
			m.record(Step{Kind: DeleteMap, Map: m.storeAt(a[i]).named})
		default:
		}
	}
}

// unmodelled does what the table says of a helper, and leaves in choice.Out the bytes that it wrote.
func (m *machine) unmodelled(h *table.Helper, a args, choice *Choice) uint64 {
	if h.GetsStorage() {
		return m.getStorage(h, a, choice)
	}
	m.touchMaps(h, a)
	spec := &object.Map{}
	var written [5][]byte
	for i, arg := range h.Args {
		size := uint64(arg.Size)
		if arg.SizeArg > 0 {
			size = truncate(a[arg.SizeArg-1], 32)
		}
		switch arg.Kind {
		case table.MapRead, table.MapWrite, table.MapDelete, table.MapOther:
			spec = m.storeAt(a[i]).spec
			if h.Name == "bpf_map_peek_elem" {
				m.record(Step{Kind: Lookup, Map: m.storeAt(a[i]).named, Taken: choice.Result == 0})
			}
			continue
		case table.Key:
			size = uint64(spec.KeySize)
		case table.Value, table.ValueOut:
			size = uint64(spec.ValueSize)
			if spec.Type == abi.BloomFilter {
				arg.Kind = table.Value
			}
		case table.In, table.Out, table.InOut:
		default:
			continue
		}
		if a[i] == 0 { // an optional argument
			continue
		}
		if arg.Kind != table.Out && arg.Kind != table.ValueOut {
			m.readable(a[i], size)
		}
		if arg.Kind == table.Out || arg.Kind == table.ValueOut || arg.Kind == table.InOut {
			target := m.writable(a[i], size)
			written[i] = resized(choice.Out[i], len(target))
			copy(target, written[i])
		}
	}
	choice.Out = written
	if h.Result.Kind == table.Pointer && choice.Result != 0 {
		return kernelAddress
	}
	return choice.Result
}

// getStorage is bpf_sk_storage_get or one of its kin. An entry is there if the run chooses so, and starts as zeroes.
func (m *machine) getStorage(h *table.Helper, a args, choice *Choice) uint64 {
	s := m.storeAt(a[0])
	choice.Out = [5][]byte{}
	m.record(Step{Kind: Lookup, Map: s.named, Taken: choice.Result != 0})
	if len(h.Args) == 4 && a[3]&abi.StorageCreate != 0 {
		m.record(Step{Kind: WriteMap, Map: s.named})
	}
	if choice.Result == 0 {
		return 0
	}
	if m.storage[s] == 0 {
		m.storage[s] = m.allocate(region{kind: mapValue, store: s, data: m.buffer(uint64(s.spec.ValueSize))})
	}
	return m.storage[s]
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
