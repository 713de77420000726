package table

import (
	"slices"
	"strings"
)

func (r *reader) declareProtocol() {
	r.closeBlock()
	if len(r.table.Protocols) == maxProtocols {
		r.last.fail("a table has at most %d protocols", maxProtocols)
	}
	r.openProtocol()
	r.protocol.Doc = r.doc()
	r.table.Protocols = append(r.table.Protocols, r.protocol)
}

func (r *reader) declareContext() {
	r.closeBlock()
	r.openProtocol()
	r.protocol.Hook = r.name("a hook")
	r.protocol.Doc = r.doc()
	r.table.Contexts = append(r.table.Contexts, r.protocol)
}

func (r *reader) openProtocol() {
	r.protocol = &Protocol{position: r.here, names: map[string]*Field{}}
	r.protocol.Name = r.name("a protocol name")
	r.nameProtocol(r.protocol.Name)
	for r.accept("alias") {
		r.nameProtocol(r.identifier("an alias"))
	}
}

func (r *reader) nameProtocol(name string) {
	if name == "inner" || name == "out" || name == "payload" || name == "var" {
		r.last.fail("%s has a meaning of its own in a spec; choose another name", name)
	}
	if old := r.table.protocols[name]; old != nil {
		r.last.fail("%s is already declared (%s:%d); to add a link to it, write \"extend %s\"",
			name, old.position.file, old.position.line, name)
	}
	r.table.protocols[name] = r.protocol
}

func (r *reader) extendProtocol() {
	r.closeBlock()
	name := r.name("a protocol name")
	p := r.table.protocols[name]
	if p == nil || p.Hook != "" {
		r.last.fail("no protocol %s is declared above%s", name, r.suggestProtocol(name))
	}
	r.protocol, r.extended = p, true
}

func (r *reader) protocolLine() {
	switch {
	case r.accept("next"):
		r.declareLink()
	case r.extended:
		r.expected("next (all that extend can add) or a new declaration")
	case r.accept("field"):
		r.declareField()
	case r.accept("part"):
		r.declarePart()
	case r.builtin && r.accept("join"):
		r.declareJoin()
	case r.builtin && r.accept("quotes"):
		r.declareQuote()
	case r.protocol.Hook != "" && r.accept("padding"):
		r.bits += r.number("a width", 8, 64)
	case r.accept("length"):
		r.declareLength()
	case r.accept("needs"):
		r.protocol.Needs = r.matches(r.protocol.Needs)
	case r.accept("opaque"):
		r.protocol.Opaque = true
	case r.accept("repeat"):
		r.declareRepeat()
	case r.accept("summary"):
		r.declareSummary()
	case r.accept("note"):
		r.declareNote()
	default:
		r.expected("field, part, length, next, needs, opaque, repeat, summary, note or a new declaration")
	}
}

func (r *reader) closeProtocol() {
	r.closeField()
	p := r.protocol
	switch {
	case r.bits == 0:
		p.position.fail("%s has no fields, so a parser would never advance past it; add a \"field NAME BITS\" line", p.Name)
	case r.bits%8 != 0:
		p.position.fail("the fields of %s add up to %d bits, which is not whole bytes", p.Name, r.bits)
	}
	p.Size = r.bits / 8
	if p.Opaque {
		p.Needs = []Match{{Width: 1, Value: 0}, {Width: 1, Value: 1}}
	}
	if p.Length == nil {
		return
	}
	if longest := p.Length.longest(); longest <= int64(p.Size) || longest > maxLength {
		r.lengthAt.fail("this length is at most %d bytes; it must be able to exceed the %d of the fields, and stay within %d",
			longest, p.Size, maxLength)
	}
	if p.names["options"] != nil {
		r.lengthAt.fail("%s.options is the name of the bytes after the fields; rename that field", p.Name)
	}
	p.Options = &Field{
		Name: p.Name + ".options", Doc: "What lies between the fixed part and the declared length.", Protocol: p, Offset: r.bits,
	}
	p.names["options"] = p.Options
}

func (l *Length) longest() int64 {
	n := int64(l.Base)
	for _, t := range l.Terms {
		if t.Flag {
			n += int64(t.Scale)
		} else {
			n += int64(t.Scale) * (1<<t.Width - 1)
		}
	}
	return n
}

// ownField takes the name of a field or a part of the open protocol, at most widest bits wide.
func (r *reader) ownField(widest int) *Field {
	p := r.protocol
	f := p.names[r.token]
	if f == nil {
		f = p.names[strings.TrimPrefix(r.token, p.Name+".")]
	}
	if f == nil || f.Width == 0 {
		var names []string
		for _, f := range p.Named() {
			if f.Width > 0 {
				names = append(names, f.Name[len(p.Name)+1:])
			}
		}
		r.expected("a field of " + p.Name + " declared above" + didYouMean(r.token, names))
	}
	if f.Width > widest {
		r.here.fail("%s has %d bits, and at most %d can be used here", f.Name, f.Width, widest)
	}
	r.take()
	return f
}

// declareLength reads a sum of terms: N, FIELD, FIELD * N, N * FIELD or N if FLAG|FLAG.
func (r *reader) declareLength() {
	if r.protocol.Length != nil {
		r.last.fail("%s already has a length, on line %d", r.protocol.Name, r.lengthAt.line)
	}
	r.lengthAt = r.last
	l := &Length{}
	for n := 0; n == 0 || r.accept("+"); n++ {
		if n == maxMatches {
			r.last.fail("a length has at most %d terms", maxMatches)
		}
		if r.token == "" || !isDigit(r.token[0]) {
			f, scale := r.ownField(16), 1
			if r.accept("*") {
				scale = r.number("a number of bytes", 1, maxFixedBytes)
			}
			l.Terms = append(l.Terms, LengthTerm{Offset: f.Offset, Width: f.Width, Scale: scale})
			continue
		}
		bytes := r.number("a number of bytes", 1, maxFixedBytes)
		switch {
		case r.accept("*"):
			f := r.ownField(16)
			l.Terms = append(l.Terms, LengthTerm{Offset: f.Offset, Width: f.Width, Scale: bytes})
		case r.accept("if"):
			l.Terms = append(l.Terms, r.flagTerm(bytes))
		default:
			l.Base += bytes
		}
	}
	if len(l.Terms) == 0 {
		r.lengthAt.fail("a length must depend on a field; a header of one size needs none, only fields that add up to it")
	}
	r.protocol.Length = l
}

func (r *reader) flagTerm(bytes int) LengthTerm {
	at := r.here
	flags := []*Field{r.ownField(16)}
	for r.accept("|") {
		flags = append(flags, r.ownField(16))
	}
	slices.SortFunc(flags, func(a, b *Field) int { return a.Offset - b.Offset })
	term := LengthTerm{Offset: flags[0].Offset, Scale: bytes, Flag: true}
	for _, f := range flags {
		if f.Offset != term.Offset+term.Width || term.Width+f.Width > 16 {
			at.fail("flags joined by | must lie side by side in the header, within 16 bits")
		}
		term.Width += f.Width
	}
	return term
}

func (r *reader) declareRepeat() {
	p := r.protocol
	at := r.here
	p.Repeat, p.Group = r.number("a count", 1, maxRepeat), p.Name
	if r.accept("group") {
		p.Group = r.name("a group name")
	}
	for _, other := range r.table.Protocols {
		if other.Group == p.Group && other.Repeat != p.Repeat {
			at.fail("%s is in the same group and has \"repeat %d\"; they must agree", other.Name, other.Repeat)
		}
	}
}

func (r *reader) declareNote() {
	if !r.atDoc() {
		r.expected("the note's text in quotes")
	}
	text := r.doc()
	r.expect("if")
	r.protocol.Notes = append(r.protocol.Notes, Word{Text: text, Field: r.ownField(64)})
}

func (r *reader) declareSummary() {
	var words []Word
	for r.token != "" {
		if r.atDoc() {
			words = append(words, Word{Text: r.doc()})
		} else {
			words = append(words, Word{Field: r.ownField(128)})
		}
	}
	r.protocol.Summary = words
}
