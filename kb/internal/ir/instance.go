package ir

import "yaksha/analyzer"

// Instance names a map, or a section of globals, as the kernel holds it. Two NFs share one exactly if it is equal in both.
//
// A pinned map goes by its pin name. Any other goes by the real path of its object and its own name. Neither the
// bytes of the object nor a `set` clause has a part in it, so two copies of one file share only what they pin.
type Instance struct {
	File string // empty for a pinned map
	Name string
}

// InstanceOf returns the instance of one of the NF's maps.
func (n *NF) InstanceOf(m *analyzer.Map) Instance {
	if m.Pinned {
		return Instance{Name: m.Name}
	}
	return Instance{File: n.RealPath, Name: m.Name}
}

// Shares reports whether n and other have one instance of the map of that name.
func (n *NF) Shares(other *NF, name string) bool {
	ours, theirs := n.MapNamed(name), other.MapNamed(name)
	return ours != nil && theirs != nil && n.InstanceOf(ours) == other.InstanceOf(theirs)
}

// Maps yields the maps of n, each with the member of n that has it.
func (n *NF) Maps(yield func(*NF, *analyzer.Map) bool) {
	for _, member := range n.Members() {
		for i := 0; member.Object != nil && i < len(member.Object.Maps); i++ {
			if !yield(member, &member.Object.Maps[i]) {
				return
			}
		}
	}
}

// MapNamed returns the first map of n that has the name, or nil.
func (n *NF) MapNamed(name string) *analyzer.Map {
	for _, m := range n.Maps {
		if m.Name == name {
			return m
		}
	}
	return nil
}

// MapNames lists the names of the maps of n, each once.
func (n *NF) MapNames() (names []string) {
	seen := map[string]bool{}
	for _, m := range n.Maps {
		if !seen[m.Name] {
			seen[m.Name], names = true, append(names, m.Name)
		}
	}
	return names
}
