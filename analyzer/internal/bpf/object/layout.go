package object

import (
	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/layout"
)

// Key is the layout of the map's keys.
func (m *Map) Key() *layout.Type {
	t := layout.FromBTF(m.key, m.KeySize)
	if t.Kind == layout.Opaque && m.Type.IsIndexed() && m.KeySize == 4 {
		return layout.Unsigned(4)
	}
	return t
}

// Value is the layout of the map's values.
func (m *Map) Value() *layout.Type { return layout.FromBTF(m.value, m.ValueSize) }

// Layout is the layout of one of the object's globals.
func (o *Object) Layout(g *Global) *layout.Type {
	if v := o.types.variables(g.Map.Name)[g.Name]; v != nil {
		return layout.FromBTF(v.Type, g.Size)
	}
	return layout.Bytes(g.Size)
}

// Enumerator returns the value that an enum calls name, and that enum's size in bytes.
func (o *Object) Enumerator(name string) (value uint64, size int, ok bool) {
	e, ok := o.types.enumerators()[name]
	return e.value, e.size, ok
}

type enumerator struct {
	value uint64
	size  int
}

func (t *types) readEnumerators() map[string]enumerator {
	all := map[string]enumerator{}
	spec, err := t.spec()
	if err != nil {
		return nil
	}
	for typ, err := range spec.All() {
		if err != nil {
			break
		}
		if enum, ok := typ.(*btf.Enum); ok {
			for _, v := range enum.Values {
				all[v.Name] = enumerator{v.Value, int(enum.Size)}
			}
		}
	}
	return all
}
