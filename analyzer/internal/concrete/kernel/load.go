package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
)

// loadedCopy is the part of an object that a run needs, on its way into the kernel.
type loadedCopy struct {
	*replay
	spec      *ebpf.CollectionSpec
	programs  []*object.Program
	simulated []string

	collection *ebpf.Collection
	kept       map[string]*ebpf.Map // from earlier runs of a sequence
	inner      map[innerKey]*ebpf.Map
}

type innerKey struct {
	outer *object.Map
	key   string
}

const loopbackIndex = 1

func (r *replay) newCopy() (*loadedCopy, error) {
	spec, err := r.in.Object.Spec()
	if err != nil {
		return nil, err
	}
	c := &loadedCopy{replay: r, spec: spec, inner: map[innerKey]*ebpf.Map{}}
	all := spec.Programs
	spec.Programs, spec.Variables = map[string]*ebpf.ProgramSpec{}, nil
	used := map[string]bool{}
	for _, p := range append(slices.Collect(maps.Values(r.slots)), r.in.Program) {
		ps := all[p.Name]
		if ps == nil {
			return nil, fmt.Errorf("the loader does not find the program %s", p.Name)
		}
		if spec.Programs[p.Name] != nil {
			continue
		}
		ps.Type, ps.AttachType, ps.AttachTo = ebpf.SchedCLS, ebpf.AttachNone, ""
		if r.in.Hook == object.XDP {
			ps.Type, ps.AttachType = ebpf.XDP, ebpf.AttachXDP
		}
		spec.Programs[p.Name], c.programs = ps, append(c.programs, p)
		for _, ins := range ps.Instructions {
			used[ins.Reference()] = true
		}
	}
	maps.DeleteFunc(spec.Maps, func(name string, _ *ebpf.MapSpec) bool { return !used[name] })
	for _, m := range r.in.Object.Maps {
		if ms := spec.Maps[m.Name]; ms != nil {
			c.prepare(m, ms)
		}
	}
	return c, nil
}

func holdsPorts(m *object.Map) bool {
	return m.Type == abi.XSKMap || m.Type == abi.CPUMap || m.Type.HoldsDevices()
}

func (c *loadedCopy) prepare(m *object.Map, ms *ebpf.MapSpec) {
	ms.Contents = nil
	if m.Name == ".kconfig" { // the loader fills it in
		return
	}
	if m.Section {
		data := make([]byte, ms.ValueSize)
		copy(data, m.Data)
		for _, g := range c.in.Object.Globals {
			if g.Map == m {
				copy(data[g.Offset:g.Offset+g.Size], c.in.Globals[g.Name])
			}
		}
		ms.Contents = []ebpf.MapKV{{Key: uint32(0), Value: data}}
		return
	}
	if ms.Type == ebpf.XSKMap || ms.Type == ebpf.CPUMap { // their entries are sockets and threads
		ms.Type, ms.ValueSize, ms.Key, ms.Value = ebpf.DevMap, min(ms.ValueSize, 8), nil, nil
	}
	c.resize(m, ms)
	if ms.InnerMap != nil {
		c.resize(m, ms.InnerMap)
	}
}

// resize gives a map the room that the run needs: a production table may take gigabytes, or leave its size to the loader.
func (c *loadedCopy) resize(m *object.Map, ms *ebpf.MapSpec) {
	const roomy = 1024
	switch ms.Type {
	case ebpf.PerfEventArray, ebpf.SkStorage:
	case ebpf.RingBuf:
		ms.MaxEntries = 1 << 18
	case ebpf.LRUHash, ebpf.LRUCPUHash: // these evict well before they are full
		ms.MaxEntries = uint32(len(c.in.Entries) + 2*c.givenRoom(m) + roomy*ebpf.MustPossibleCPU())
	case ebpf.Hash, ebpf.PerCPUHash, ebpf.HashOfMaps, ebpf.LPMTrie, ebpf.DevMapHash:
		ms.MaxEntries = uint32(len(c.in.Entries) + len(c.want.Entries) + c.givenRoom(m) + roomy)
	default:
		if ms.MaxEntries != 0 {
			return
		}
		ms.MaxEntries = uint32(max(c.givenRoom(m), 1))
		for _, e := range c.in.Entries {
			if e.Map == m && len(e.Key) == 4 {
				ms.MaxEntries = max(ms.MaxEntries, binary.LittleEndian.Uint32(e.Key)+1)
			}
		}
		for s := range c.slots {
			if s.array == m {
				ms.MaxEntries = max(ms.MaxEntries, s.index+1)
			}
		}
	}
}

func (c *loadedCopy) loadPrograms() (err error) {
	c.kept = c.inherited()
	c.collection, err = ebpf.NewCollectionWithOptions(c.spec, ebpf.CollectionOptions{MapReplacements: c.kept})
	if err != nil {
		var refusal *ebpf.VerifierError
		switch {
		case errors.As(err, &refusal) && len(refusal.Log) > 0:
			return fmt.Errorf("the kernel's verifier refuses the program: %w", refusal)
		case errors.Is(err, os.ErrPermission):
			return fmt.Errorf("%w: loading a program needs root, or CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN", ErrUnavailable)
		}
		return fmt.Errorf("the kernel does not load the object: %w", err)
	}
	return nil
}

// load puts the programs in the kernel, and fills their maps.
func (c *loadedCopy) load() error {
	if err := c.loadPrograms(); err != nil {
		return err
	}
	for s, p := range c.slots {
		if err := c.collection.Maps[s.array.Name].Put(s.index, c.collection.Programs[p.Name]); err != nil {
			return fmt.Errorf("cannot put %s into %s: %w", p.Name, s.array.Name, err)
		}
	}
	if err := c.putGiven(); err != nil {
		return err
	}
	for _, e := range c.in.Entries {
		if c.collection.Maps[e.Map.Name] == nil {
			continue
		}
		if err := c.put(e); err != nil {
			return fmt.Errorf("cannot put the key %x into %s: %w", e.Key, e.Map.Name, err)
		}
	}
	return c.share()
}

func (c *loadedCopy) put(e interp.Entry) (err error) {
	target := c.collection.Maps[e.Map.Name]
	switch {
	case c.kept[e.Map.Name] != nil:
		return nil
	case e.Outer != nil:
		target, err = c.innerMap(e.Map, e.Outer)
		if err != nil {
			return err
		}
	case e.Map.Type.HoldsMaps():
		_, err = c.innerMap(e.Map, e.Key)
		return err
	}
	value := make([]byte, target.ValueSize())
	if holdsPorts(e.Map) {
		value[0] = loopbackIndex
		if name := "the ports in " + e.Map.Name; !slices.Contains(c.simulated, name) {
			c.simulated = append(c.simulated, name)
		}
	} else {
		copy(value, e.Value)
	}
	if isPerCPU(target) {
		return target.Put(e.Key, slices.Repeat([][]byte{value}, ebpf.MustPossibleCPU()))
	}
	return target.Put(e.Key, value)
}

func isPerCPU(m *ebpf.Map) bool {
	return m.Type() == ebpf.PerCPUArray || m.Type() == ebpf.PerCPUHash || m.Type() == ebpf.LRUCPUHash
}

func (c *loadedCopy) innerMap(outer *object.Map, key []byte) (*ebpf.Map, error) {
	if m := c.inner[innerKey{outer, string(key)}]; m != nil {
		return m, nil
	}
	m, err := ebpf.NewMap(c.innerSpec(outer, key))
	if err != nil {
		return nil, err
	}
	c.inner[innerKey{outer, string(key)}] = m
	return m, c.collection.Maps[outer.Name].Put(key, m)
}

func (c *loadedCopy) close() {
	if c.collection != nil {
		c.collection.Close()
	}
	for _, m := range c.inner {
		_ = m.Close() // nothing is left to do with it
	}
}
