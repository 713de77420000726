package table

import (
	"cmp"
	"encoding/hex"
	"net/netip"
	"strconv"
	"strings"
)

func (r *reader) declareField() {
	r.closeField()
	p := r.protocol
	r.fieldAt = r.here
	f := r.newField("", r.bits)
	if p.Hook != "" && r.accept("[") {
		r.declareArray(f)
		return
	}
	r.attributes(f)
	r.field = f
	p.Fields = append(p.Fields, f)
	if r.bits += f.Width; r.bits > 8*maxFixedBytes {
		r.fieldAt.fail("the fields of a header take at most %d bytes", maxFixedBytes)
	}
}

// declareArray makes a field of each element: cb0 to cb4 for "cb 32 [5]".
func (r *reader) declareArray(array *Field) {
	p := r.protocol
	count := r.number("a count", 1, 8)
	r.expect("]")
	r.attributes(array)
	for i := range count {
		element := *array
		element.Name += strconv.Itoa(i)
		element.Offset, element.Parts = r.bits, nil
		r.nameField(element.Name[len(p.Name)+1:], &element)
		r.nameField(array.Name[len(p.Name)+1:]+"."+strconv.Itoa(i), &element)
		array.Parts = append(array.Parts, &element)
		r.bits += element.Width
	}
	array.Width *= count
	p.Fields = append(p.Fields, array.Parts...)
}

// declareJoin gives one name to two fields that lie side by side. Like an array, it is not among the protocol's Fields.
func (r *reader) declareJoin() {
	r.closeField()
	p, name := r.protocol, r.name("a field name")
	first, second := r.ownField(64), r.ownField(64)
	r.nameField(name, &Field{
		Name: p.Name + "." + name, Doc: r.doc(), Protocol: p, Offset: first.Offset, Width: first.Width + second.Width, Parts: []*Field{first, second},
	})
}

func (r *reader) declarePart() {
	parent := r.field
	if parent == nil {
		r.last.fail("a part must follow the field that it divides")
	}
	at := r.here
	part := r.newField(parent.Name[len(r.protocol.Name)+1:]+".", parent.Offset+partsWidth(parent))
	part.Parent = parent
	parent.Parts = append(parent.Parts, part)
	if width := partsWidth(parent); width > parent.Width || part.Width == parent.Width {
		at.fail("the parts of %s take %d bits here; each must be narrower than its %d, and all must add up to that",
			parent.Name, width, parent.Width)
	}
	shift := parent.Offset + parent.Width - part.Offset - part.Width
	part.Default = parent.Default >> shift & (1<<part.Width - 1)
	r.attributes(part)
	parent.Default = parent.Default&^((1<<part.Width-1)<<shift) | part.Default<<shift
}

func partsWidth(f *Field) int {
	if len(f.Parts) == 0 {
		return 0
	}
	last := f.Parts[len(f.Parts)-1]
	return last.Offset + last.Width - f.Offset
}

func (r *reader) closeField() {
	if f := r.field; f != nil && f.Parts != nil && partsWidth(f) != f.Width {
		r.fieldAt.fail("%s has %d bits, but its parts add up to %d", f.Name, f.Width, partsWidth(f))
	}
	r.field = nil
}

// newField reads a name and a width.
func (r *reader) newField(prefix string, offset int) *Field {
	p := r.protocol
	f := &Field{Name: p.Name + "." + prefix + r.name("a field name"), Protocol: p, Offset: offset}
	r.nameField(f.Name[len(p.Name)+1:], f)
	f.Width = r.number("a width in bits", 1, 128)
	return f
}

func (r *reader) nameField(name string, f *Field) {
	if r.protocol.names[name] != nil {
		r.last.fail("%s.%s is already declared", r.protocol.Name, name)
	}
	r.protocol.names[name] = f
}

func (r *reader) attributes(f *Field) {
	context := r.protocol.Hook != ""
	for r.token != "" && !r.atDoc() {
		switch {
		case r.accept("hex"):
			f.Format = Hex
		case r.accept("mac"):
			r.address(f, MAC, 48)
		case r.accept("ipv4"):
			r.address(f, IPv4, 32)
		case r.accept("ipv6"):
			r.address(f, IPv6, 128)
		case r.accept("alias"):
			r.nameField(r.name("an alias"), f)
		case r.accept("default"):
			f.Default = r.defaultValue(f)
		case r.accept("always"):
			f.Default, f.Constant = r.defaultValue(f), true
		case r.accept("spare"):
			f.Spare = r.value(f.Width)
		case r.accept("counts"):
			r.expect("from")
			f.Counts, f.CountsFrom = true, r.number("a byte offset", 0, maxFixedBytes)
			r.requireWidth(f, f.Width <= 32, "a count has at most 32")
		case r.accept("checksum"):
			f.Checksum = r.checksum()
			r.requireWidth(f, f.Width == 16 && f.Offset%16 == 0, "a checksum has 16, at an even byte")
		case r.accept("like"):
			f.like = r.otherSelector(f)
			f.Default, f.Spare = cmp.Or(f.Default, f.like.Default), cmp.Or(f.Spare, f.like.Spare)
			if !context {
				r.links = append(r.links, pendingLink{from: r.protocol, shares: f, link: Link{position: r.last}})
			}
		case r.builtin && r.accept("numbers"):
			f.numbering = r.otherSelector(f)
			if !context {
				f.numbering.numbering = f
			}
		case context && r.accept("writable"):
			f.Writable = true
		case context && r.accept("network"):
			f.NetworkOrder = true
		default:
			r.expected("hex, mac, ipv4, ipv6, alias, default, always, spare, counts, checksum, like or a description in quotes")
		}
	}
	f.Doc = r.doc()
}

func (r *reader) requireWidth(f *Field, ok bool, rule string) {
	if !ok {
		r.last.fail("%s has %d bits at bit %d, but %s", f.Name, f.Width, f.Offset, rule)
	}
}

func (r *reader) address(f *Field, format Format, width int) {
	r.requireWidth(f, f.Width == width, "such an address has "+strconv.Itoa(width))
	f.Format = format
}

func (r *reader) defaultValue(f *Field) uint64 {
	var bytes []byte
	switch {
	case f.Format == MAC && len(r.token) == len("02:00:00:00:00:01"):
		bytes, _ = hex.DecodeString(strings.ReplaceAll(r.token, ":", ""))
	case f.Format == IPv4:
		address, _ := netip.ParseAddr(r.token)
		bytes = address.AsSlice()
	}
	if 8*len(bytes) != f.Width {
		return r.value(f.Width)
	}
	r.take()
	var n uint64
	for _, b := range bytes {
		n = n<<8 | uint64(b)
	}
	return n
}

func (r *reader) checksum() Checksum {
	switch {
	case r.accept("header"):
		return OfHeader
	case r.accept("rest"):
		return OfRest
	case !r.accept("pseudo"):
		r.expected("header, rest or pseudo")
	}
	return OfPseudo
}

// otherSelector takes a field of an earlier header that numbers protocols as f does.
func (r *reader) otherSelector(f *Field) *Field {
	other := r.knownField()
	if other.Protocol == nil || other.Protocol == f.Protocol || other.Protocol.Hook != "" {
		r.last.fail("%s is not a field of another packet header", other.Name)
	}
	if other.Width > f.Width || f.Width > 64 {
		r.last.fail("%s must have from %d to 64 bits to hold the values of %s", f.Name, other.Width, other.Name)
	}
	if other.like != nil {
		return other.like
	}
	return other
}
