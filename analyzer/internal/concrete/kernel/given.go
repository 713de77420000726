package kernel

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
)

// givenRoom is the size that a map needs for its given entries.
func (c *loadedCopy) givenRoom(m *object.Map) (room int) {
	for _, g := range c.in.Given {
		if g.Map == m {
			room = max(room, g.Table.Len(), g.Table.Slots())
		}
	}
	return room
}

// putGiven loads all the given entries, so that the kernel's own lookups judge what the run found among them.
func (c *loadedCopy) putGiven() error {
	for _, g := range c.in.Given {
		if c.collection.Maps[g.Map.Name] == nil || g.Outer != nil && !c.hasInner(g.Map, g.Outer) {
			continue
		}
		for i := range g.Table.Len() {
			e := interp.Entry{Map: g.Map, Outer: g.Outer, Key: g.Table.Key(i), Value: g.Table.Value(i, g.CPU)}
			if g.Gone[i] {
				continue
			} else if err := c.put(e); err != nil {
				return fmt.Errorf("cannot put the given key %x into %s: %w", e.Key, g.Map.Name, err)
			}
		}
	}
	return nil
}

// hasInner reports whether the run starts with an inner map under a key.
func (c *loadedCopy) hasInner(outer *object.Map, key []byte) bool {
	return c.inner[innerKey{outer, string(key)}] != nil || slices.ContainsFunc(c.in.Entries, func(e interp.Entry) bool {
		return e.Map == outer && e.Outer == nil && string(e.Key) == string(key)
	})
}

// innerSpec describes the inner map under a key. An array of any size gets no more slots than the run uses.
func (c *loadedCopy) innerSpec(outer *object.Map, key []byte) *ebpf.MapSpec {
	spec := c.spec.Maps[outer.Name].InnerMap
	if spec == nil || outer.Inner == nil || !outer.Inner.Type.IsIndexed() {
		return spec
	}
	slots, used := spec.MaxEntries, uint32(max(c.givenRoom(outer), 1))
	for _, e := range slices.Concat(c.in.Entries, c.want.Entries) {
		if e.Map == outer && e.Outer == nil && string(e.Key) == string(key) && e.Slots != 0 {
			slots = e.Slots
		} else if e.Map == outer && string(e.Outer) == string(key) && len(e.Key) == 4 {
			used = max(used, binary.LittleEndian.Uint32(e.Key)+1)
		}
	}
	if slots != spec.MaxEntries {
		spec = spec.Copy()
		spec.MaxEntries = min(slots, used)
	}
	return spec
}
