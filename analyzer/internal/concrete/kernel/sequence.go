package kernel

import (
	"fmt"
	"slices"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
)

// Turn is one program's run in a sequence or a chain.
type Turn struct {
	Input *interp.Input
	CPU   uint32
	// Instance gives the maps that are one in the kernel the same comparable value.
	Instance func(*object.Map) any
	// Evicted lists the entries that LRU maps give up afterwards.
	Evicted []interp.Entry
}

// sharedMaps are the kernel's maps that outlive one Turn.
type sharedMaps struct {
	byInstance map[any]*sharedMap
	turn       Turn
	cpu        int // the real one
}

type sharedMap struct {
	*ebpf.Map
	changed map[string]bool // the keys that a run has added or removed
	seenOn  map[int]bool    // the CPUs whose starting values are in place
}

// ReplayAll repeats runs in order, each on its own CPU and on the very maps that the kernel's earlier runs have left.
// Data sections and maps of maps are handed on by the interpreter, once the kernel has left the same in them.
// The Report is that of the first run that differs, with its index.
func ReplayAll(turns []Turn) (report *Report, at int, err error) {
	cpus, err := realCPUs(turns)
	if err != nil {
		return nil, 0, err
	}
	shared := &sharedMaps{byInstance: map[any]*sharedMap{}}
	defer shared.close()
	var simulated []string
	for i, turn := range turns {
		shared.turn, shared.cpu = turn, cpus[turn.CPU]
		err := onCPU(shared.cpu, func() (err error) {
			report, err = replayOn(turn.Input, shared)
			return err
		})
		if err != nil || report.Difference+report.StateDifference != "" {
			return report, i, err
		}
		simulated = append(append(simulated, report.Simulated...), shared.evict()...)
	}
	slices.Sort(simulated)
	return &Report{Simulated: slices.Compact(simulated)}, 0, nil
}

// realCPUs gives each CPU of the turns one that this process may use: the same, if it can.
func realCPUs(turns []Turn) (map[uint32]int, error) {
	free, err := allowedCPUs()
	if err != nil {
		return nil, err
	}
	cpus := map[uint32]int{}
	for _, same := range []bool{true, false} {
		for _, turn := range turns {
			i := slices.IndexFunc(free, func(cpu int) bool { return !same || cpu == int(turn.CPU) })
			switch _, done := cpus[turn.CPU]; {
			case !done && i >= 0:
				cpus[turn.CPU], free = free[i], slices.Delete(free, i, i+1)
			case !done && !same:
				return nil, cannotGive("more CPUs than this process may use")
			}
		}
	}
	return cpus, nil
}

// isShared reports whether the kernel's own map goes from one Turn to the next.
func (c *loadedCopy) isShared(m *object.Map) bool {
	if c.shared == nil || c.spec.Maps[m.Name] == nil || m.Section {
		return false
	}
	switch c.spec.Maps[m.Name].Type {
	case ebpf.Hash, ebpf.LRUHash, ebpf.Array, ebpf.LPMTrie:
		return true
	case ebpf.PerCPUHash, ebpf.LRUCPUHash, ebpf.PerCPUArray:
		return c.givenRoom(m) == 0
	default:
		return false
	}
}

// inherited lists by name the maps that earlier Turns have left, and makes the copy's specs fit them.
func (c *loadedCopy) inherited() map[string]*ebpf.Map {
	maps := map[string]*ebpf.Map{}
	for _, m := range c.in.Object.Maps {
		if !c.isShared(m) {
			continue
		}
		if old := c.shared.byInstance[c.shared.turn.Instance(m)]; old != nil {
			maps[m.Name], c.spec.Maps[m.Name].MaxEntries, c.spec.Maps[m.Name].Flags = old.Map, old.MaxEntries(), old.Flags()
		}
	}
	return maps
}

// share keeps the copy's maps for later Turns, and gives this CPU the values that it has had from the start.
func (c *loadedCopy) share() error {
	for _, m := range c.in.Object.Maps {
		if !c.isShared(m) {
			continue
		}
		instance := c.shared.turn.Instance(m)
		kept := c.shared.byInstance[instance]
		if kept == nil {
			clone, err := c.collection.Maps[m.Name].Clone()
			if err != nil {
				return err
			}
			kept = &sharedMap{clone, map[string]bool{}, map[int]bool{c.shared.cpu: true}}
			c.shared.byInstance[instance] = kept
		}
		if err := kept.startOn(c.shared.cpu, m, c.in.Entries); err != nil {
			return err
		}
		kept.noteChanges(m, c.in.Entries, c.want.Entries)
	}
	return nil
}

func (s *sharedMap) startOn(cpu int, m *object.Map, entries []interp.Entry) error {
	for _, e := range entries {
		if s.seenOn[cpu] || !isPerCPU(s.Map) || e.Map != m || s.changed[string(e.Key)] {
			continue
		}
		var values [][]byte
		if err := s.Lookup(e.Key, &values); err != nil {
			return fmt.Errorf("cannot find the key %x in %s: %w", e.Key, m.Name, err)
		}
		values[cpu] = e.Value
		if err := s.Put(e.Key, values); err != nil {
			return fmt.Errorf("cannot put the key %x into %s: %w", e.Key, m.Name, err)
		}
	}
	s.seenOn[cpu] = true
	return nil
}

func (s *sharedMap) noteChanges(m *object.Map, before, after []interp.Entry) {
	for _, e := range slices.Concat(before, after) {
		same := func(other interp.Entry) bool { return other.Map == m && string(other.Key) == string(e.Key) }
		if e.Map == m && slices.ContainsFunc(before, same) != slices.ContainsFunc(after, same) {
			s.changed[string(e.Key)] = true
		}
	}
}

// evict deletes what the Turn's LRU maps give up, since a test cannot make the kernel choose those keys.
func (s *sharedMaps) evict() (standIns []string) {
	for _, e := range s.turn.Evicted {
		if kept := s.byInstance[s.turn.Instance(e.Map)]; kept != nil {
			_ = kept.Delete(e.Key) // if the key stays, the next run differs
		}
		standIns = append(standIns, "an eviction from "+e.Map.Name)
	}
	return standIns
}

func (s *sharedMaps) close() {
	for _, m := range s.byInstance {
		_ = m.Close() // nothing is left to do with it
	}
}
