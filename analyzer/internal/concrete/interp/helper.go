package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/table"
)

// args are r1 to r5.
type args [5]uint64

// kernel is all that a helper can reach.
type kernel struct {
	*memory
	packetContext
	mapSet

	storage map[*store]uint64 // the address of the one entry of each storage map
	dynptrs []dynptr
	port    uint32 // of the last redirect that succeeded
}

func newKernel(in *Input) kernel {
	mem := &memory{
		trace: trace{program: in.Program}, in: in, packet: newPacket(in),
		regions: []region{{kind: nowhere}, {kind: packetMemory}, {kind: contextMemory}, {kind: kernelMemory}},
	}
	return kernel{memory: mem, packetContext: packetContext{memory: mem}, mapSet: mapSet{memory: mem}, storage: map[*store]uint64{}}
}

// touchMaps records what a helper does to maps by being called at all.
func (k *kernel) touchMaps(h *table.Helper, a args) {
	for i, arg := range h.Args {
		switch arg.Kind {
		case table.MapWrite:
			k.record(Step{Kind: WriteMap, Map: k.storeAt(a[i]).named})
		case table.MapDelete:
			k.record(Step{Kind: DeleteMap, Map: k.storeAt(a[i]).named})
		default:
		}
	}
}

// unmodelled does what the table says of a helper, and leaves in choice.Out the bytes that it wrote.
func (k *kernel) unmodelled(h *table.Helper, a args, choice *Choice) uint64 {
	if h.GetsStorage() {
		return k.getStorage(h, a, choice)
	}
	k.touchMaps(h, a)
	spec := &object.Map{}
	var written [5][]byte
	for i, arg := range h.Args {
		size := uint64(arg.Size)
		if arg.SizeArg > 0 {
			size = truncate(a[arg.SizeArg-1], 32)
		}
		switch arg.Kind {
		case table.MapRead, table.MapWrite, table.MapDelete, table.MapOther:
			spec = k.storeAt(a[i]).spec
			if h.Name == "bpf_map_peek_elem" {
				k.record(Step{Kind: Lookup, Map: k.storeAt(a[i]).named, Taken: choice.Result == 0})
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
			k.readable(a[i], size)
		}
		if arg.Kind == table.Out || arg.Kind == table.ValueOut || arg.Kind == table.InOut {
			target := k.writable(a[i], size)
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
func (k *kernel) getStorage(h *table.Helper, a args, choice *Choice) uint64 {
	s := k.storeAt(a[0])
	choice.Out = [5][]byte{}
	k.record(Step{Kind: Lookup, Map: s.named, Taken: choice.Result != 0})
	if len(h.Args) == 4 && a[3]&abi.StorageCreate != 0 {
		k.record(Step{Kind: WriteMap, Map: s.named})
	}
	if choice.Result == 0 {
		return 0
	}
	if k.storage[s] == 0 {
		k.storage[s] = k.allocate(region{kind: mapValue, store: s, data: k.buffer(uint64(s.spec.ValueSize))})
	}
	return k.storage[s]
}
