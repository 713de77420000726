package dump

import (
	"errors"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/bpf/object"
)

// ReadGlobals returns the bytes of each global, by name, from a dump of the data section m. Its error is an *Error.
func ReadGlobals(data []byte, o *object.Object, m *object.Map) (map[string][]byte, error) {
	r, values := newReader(m), map[string][]byte{}
	globals := slices.DeleteFunc(slices.Clone(o.Globals), func(g *object.Global) bool { return g.Map != m })
	r.section = func(out []byte) { globals = r.variables(o, globals, out) }
	r.add = func(_, value []byte) error {
		if value == nil || r.found > 1 {
			return errors.New("a data section has one value; " + sameMap)
		}
		for _, g := range globals {
			values[g.Name] = slices.Clone(value[g.Offset : g.Offset+g.Size])
		}
		return nil
	}
	if err := r.read(data); err != nil {
		return nil, err
	} else if r.found == 0 {
		return nil, &Error{Line: 1, Column: 1, Message: "the dump holds no value of " + m.Name + "; " + sameMap}
	}
	return values, nil
}

// variables reads a section by its BTF, as in {".rodata": [{"port": 53}, {"limit": 9}]}, and returns the globals in it.
func (r *reader) variables(o *object.Object, globals []*object.Global, out []byte) (read []*object.Global) {
	r.expect("{")
	if name := r.name(); string(name) != r.m.Name {
		r.fail("this is a dump of %q, not of %s", name, r.m.Name)
	}
	r.expect("[")
	for n := 0; r.more(n, "]"); n++ {
		r.expect("{")
		name := string(r.name())
		// Statics of one name differ by a suffix, and only the dump's bytes can tell them apart.
		i := slices.IndexFunc(globals, func(g *object.Global) bool { return g.Name == name || strings.HasPrefix(g.Name, name+"@") })
		switch {
		case i < 0 && strings.Contains(name, "."): // the compiler made it
			r.skip()
		case i < 0:
			r.fail("%s has no global %q; %s", r.m.Name, name, sameMap)
		case slices.Contains(read, globals[i]):
			r.fail("several globals are called %q, so only their bytes can be read; dump %s with -j", name, r.m.Name)
		default:
			g := globals[i]
			decoder{&r.scanner, g.Name, out[g.Offset : g.Offset+g.Size]}.read(o.Layout(g).Whole())
			read = append(read, g)
		}
		r.expect("}")
	}
	r.expect("}")
	for _, g := range globals {
		if !slices.Contains(read, g) && o.Layout(g).Kind != layout.Opaque {
			r.fail("the dump lacks the global %s; %s", g.Name, sameMap)
		}
	}
	return read
}
