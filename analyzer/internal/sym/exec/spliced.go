package exec

import (
	"maps"

	"yaksha/analyzer/internal/logic/term"
)

// Splice is an edit of a packet: Inserted goes in at the offset At, and then the bytes of Replaced are set, by their
// offsets in the new packet.
type Splice struct {
	At       int
	Inserted []term.Term
	Replaced map[int]term.Term
}

// spliced is how an Input is made from another.
type spliced struct {
	from   *Input
	at, by int
	bytes  map[int]term.Term // inserted or replaced
}

// Spliced is in after an edit, with the same context, CPU and results of helpers. A Machine must have taken in.
// The bytes that it leaves alone are the same terms in both, so all that a program computes from them is, too.
func (sp *Space) Spliced(in *Input, edit Splice) *Input {
	edited := *in
	edited.start, edited.Arrival = nil, nil
	edited.Length = sp.b.Plus(in.Length, len(edit.Inserted))
	edited.splice = &spliced{in, edit.At, len(edit.Inserted), map[int]term.Term{}}
	for i, t := range edit.Inserted {
		edited.splice.bytes[edit.At+i] = t
	}
	maps.Copy(edited.splice.bytes, edit.Replaced)
	return &edited
}

// inheritContext gives an edited packet the context of its original, but for what follows from its bytes.
func (m *Machine) inheritContext(s *state) {
	for i := range s.context {
		if shortName(m.Context.Fields[i]) != "protocol" || m.NoLink {
			s.context[i] = m.splice.from.start.context[i]
		}
	}
}
