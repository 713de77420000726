package table

import (
	"slices"
	"strings"
)

// Protocol finds a protocol or a context by name or alias. It returns nil if there is none.
func (t *Table) Protocol(name string) *Protocol { return t.protocols[name] }

// Field finds a field by its full name or an alias. It returns nil if there is none.
func (t *Table) Field(name string) *Field {
	if name == t.Payload.Name {
		return t.Payload
	}
	protocol, rest, _ := strings.Cut(name, ".")
	if p := t.protocols[protocol]; p != nil {
		return p.names[rest]
	}
	return nil
}

// Helper finds a helper by number. It returns nil if there is none.
func (t *Table) Helper(id int) *Helper { return t.numbered[id] }

// HelperNamed finds a helper or a kfunc by its C name. It returns nil if there is none.
func (t *Table) HelperNamed(name string) *Helper { return t.helpers[name] }

// Named lists all that has a name in p: arrays, fields, parts and options.
func (p *Protocol) Named() []*Field {
	var all []*Field
	for name, f := range p.names {
		if f.Name[len(p.Name)+1:] == name {
			all = append(all, f)
		}
	}
	slices.SortFunc(all, func(a, b *Field) int {
		if a.Offset != b.Offset {
			return a.Offset - b.Offset
		}
		return strings.Compare(a.Name, b.Name)
	})
	return all
}

// Covers reports whether every bit of g is a bit of f.
func (f *Field) Covers(g *Field) bool {
	return f == g || f.Protocol == g.Protocol && g.Width > 0 && f.Offset <= g.Offset && g.Offset+g.Width <= f.Offset+f.Width
}

// Selector is the header field whose links give f's values their meaning: f itself if it selects the next header,
// eth.type for sk_buff.protocol, or else nil.
func (f *Field) Selector() *Field {
	switch {
	case f.Protocol == nil:
		return nil
	case f.Protocol.Hook != "":
		return f.like
	case slices.ContainsFunc(f.Protocol.Links, func(l Link) bool { return l.Selector == f }):
		return f
	}
	return nil
}

// Numbers lists the values of f that stand for the protocol to.
func (f *Field) Numbers(to *Protocol) []uint64 {
	candidates := []*Field{f, f.like, f.numbering}
	if f.like != nil {
		candidates = append(candidates, f.like.numbering)
	}
	for _, selector := range candidates {
		if selector == nil || selector.Protocol == nil {
			continue
		}
		var values []uint64
		for _, l := range selector.Protocol.Links {
			if l.Selector == selector && l.To == to && !slices.Contains(values, l.When[0].Value) {
				values = append(values, l.When[0].Value)
			}
		}
		if values != nil {
			return values
		}
	}
	return nil
}
