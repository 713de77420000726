package judge

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"golang.org/x/sys/unix"

	"yaksha/internal/testenv"
)

// enterSandbox gives clones a network of their own to go to, and makes all runs use one CPU's values.
func enterSandbox(t *testing.T) {
	t.Helper()
	testenv.NetworkNamespace(t)
	var allowed, one unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		t.Fatal(err)
	}
	cpu := 0
	for !allowed.IsSet(cpu) {
		cpu++
	}
	one.Set(cpu)
	if err := unix.SchedSetaffinity(0, &one); err != nil {
		t.Fatal(err)
	}
}

var kernelTypes = btf.NewCache()

// loaded is an object in the kernel.
type loaded struct {
	*ebpf.Collection
	hook    *hook
	clones  bool
	stores  map[string]*ebpf.Map // the maps that a run may change
	initial map[string]string    // their contents before each run
}

func load(h *hook, s subject, path string) (*loaded, error) {
	spec, err := ebpf.LoadCollectionSpec(path)
	if err != nil {
		return nil, err
	}
	collection, err := ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{Cache: kernelTypes})
	if err != nil {
		return nil, err
	}
	l := &loaded{Collection: collection, hook: h, stores: map[string]*ebpf.Map{}, initial: map[string]string{}}
	text := s.String()
	l.clones = strings.Contains(text, "bpf_clone_redirect")
	for _, name := range append([]string{"queue", "stack"}, keyedMaps...) {
		if strings.Contains(text, "&"+name) {
			l.stores[name] = l.Maps[name]
		}
	}
	if strings.Contains(text, "global") {
		l.stores[".bss"] = l.Maps[".bss"]
	}
	if strings.Contains(text, "&outer") {
		inner := spec.Maps["outer"].InnerMap
		inner.MaxEntries = 3 // which BPF_F_INNER_MAP allows
		if l.Maps["inner"], err = ebpf.NewMap(inner); err == nil {
			l.stores["outer"] = l.Maps["inner"]
			err = l.Maps["outer"].Put(uint32(0), l.Maps["inner"])
		}
	}
	err = errors.Join(err, l.Maps["bloom"].Put(nil, uint64(1)), l.Maps["ports"].Put(uint32(0), uint32(1)))
	for name, m := range l.stores {
		err = errors.Join(err, reset(m))
		l.initial[name] = contents(m)
		err = errors.Join(err, reset(m))
	}
	return l, err
}

func isKeyless(m *ebpf.Map) bool { return m.KeySize() == 0 }

func isPerCPU(m *ebpf.Map) bool { return m.Type() == ebpf.PerCPUArray || m.Type() == ebpf.PerCPUHash }

// keys lists all the keys that a step can make for a map.
func keys(m *ebpf.Map) (all [][]byte) {
	for i := range min(4, m.MaxEntries()+1) {
		if m.Type() == ebpf.LPMTrie {
			all = append(all, []byte{32, 0, 0, 0, byte(i), 0, 0, 0})
		} else {
			all = append(all, []byte{byte(i), 0, 0, 0})
		}
	}
	return all
}

// contents describes a map. It empties a queue or a stack, which cannot be read otherwise.
func contents(m *ebpf.Map) string {
	var all [][]uint64
	for value := uint64(0); isKeyless(m) && m.LookupAndDelete(nil, &value) == nil; {
		all = append(all, []uint64{value})
	}
	for _, key := range keys(m) {
		values := make([]uint64, 1)
		var to any = &values[0]
		if isPerCPU(m) {
			to = &values
		}
		if isKeyless(m) || m.Lookup(key, to) != nil {
			values = nil
		}
		all = append(all, values)
	}
	return fmt.Sprint(all)
}

// reset leaves values under the keys 0 and 1, zeroes in the rest of an array, and one value in an empty queue.
func reset(m *ebpf.Map) error {
	if isKeyless(m) {
		return m.Put(nil, uint64(0x0807060504030201))
	}
	for i, key := range keys(m) {
		isArray := m.Type() == ebpf.Array || m.Type() == ebpf.PerCPUArray
		if isArray && uint32(i) >= m.MaxEntries() {
			break
		}
		if !isArray && i >= 2 {
			break
		}
		number := []uint64{0x1122334455667788, 0xf1e2d3c4b5a69787, 0, 0}[i]
		var value any = number
		if isPerCPU(m) {
			value = slices.Repeat([]uint64{number}, ebpf.MustPossibleCPU())
		}
		if i == 0 && !isArray {
			for _, old := range keys(m) {
				_ = m.Delete(old) // it need not be there
			}
		}
		if err := m.Put(key, value); err != nil {
			return err
		}
	}
	return nil
}

// outcome is all that can be seen of a run.
type outcome struct {
	verdict uint32
	image
	maps map[string]string
}

func (o *outcome) sameBesideImage(p *outcome) bool {
	return o.verdict == p.verdict && len(o.image) == len(p.image) && maps.Equal(o.maps, p.maps)
}

// Offsets in struct __sk_buff and struct xdp_md.
const (
	skbMark, skbPriority, skbSize = 8, 32, 192
	xdpData, xdpDataEnd, xdpSize  = 0, 4, 24
)

// run test-runs a program on the initial maps. It returns nil for a packet that the kernel will not take.
func (l *loaded) run(t *testing.T, program string, in image) *outcome {
	t.Helper()
	host, network, packet := binary.NativeEndian, binary.BigEndian, in[contextBytes:]
	context := make([]byte, skbSize)
	if l.hook == tc {
		host.PutUint32(context[skbMark:], network.Uint32(in))
		host.PutUint32(context[skbPriority:], network.Uint32(in[4:]))
	} else {
		context = context[:xdpSize]
		if network.Uint64(in) != 0 {
			packet = in
			host.PutUint32(context[xdpData:], contextBytes)
		}
		host.PutUint32(context[xdpDataEnd:], uint32(len(packet)))
	}
	options := &ebpf.RunOptions{Data: packet, DataOut: make([]byte, 1024), Context: slices.Clone(context), ContextOut: context}
	verdict, refusal := l.Programs[program].Run(options)
	out := &outcome{verdict: verdict, maps: map[string]string{}}
	for name, m := range l.stores {
		if out.maps[name] = contents(m); out.maps[name] != l.initial[name] || isKeyless(m) {
			if err := reset(m); err != nil {
				t.Fatal(err)
			}
		}
	}
	switch {
	case refusal != nil:
		return nil
	case l.hook == tc:
		out.image = network.AppendUint32(network.AppendUint32(nil, host.Uint32(context[skbMark:])), host.Uint32(context[skbPriority:]))
		out.image = append(out.image, options.DataOut...)
	default:
		out.image = append(make(image, contextBytes), options.DataOut[host.Uint32(context[xdpData:]):]...)
	}
	return out
}

// path is a digest of the branches, addresses and keys of a run, from the program's traced twin.
func (l *loaded) path(t *testing.T, program string, in image) (digest uint64) {
	t.Helper()
	err := l.Maps["trace"].Put(uint32(0), digest)
	l.run(t, program+"_traced", in)
	if err = errors.Join(err, l.Maps["trace"].Lookup(uint32(0), &digest)); err != nil {
		t.Fatal(err)
	}
	return digest
}
