package facts

import (
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
)

// Provenance ends where a member of a chain does. But one member may copy the TTL into the mark, and the next the mark
// into the TOS. So each member leaves a list of the places that may hold another field's bits, and what a later member
// takes from such a place may come from that field. Whether the very same bits get through is not followed.

// relay is a place that may hold bits of the field in question, once a member has run.
type relay struct {
	// The place is a field, a map, or else any field of the packet.
	field    schema.Field
	instance exec.Instance
	when     term.Term
}

// relayed is unknown on the runs on which a fact that fits p may come about through several members.
func (c *Catalogue) relayed(p Pattern) claim.Claim {
	origin, anySource := p.Field, p
	anySource.Field = schema.Field{}
	if p.Kind == Copies {
		origin, anySource.Field, anySource.From = p.From, p.Field, schema.Field{}
	} else if p.Kind != LookupBy && p.Kind != MapWriteWith {
		return claim.Claim{}
	}
	var relays []relay
	var all []claim.Claim
	for i, ix := range c.indexes {
		if ix == nil {
			continue
		}
		why := &claim.Doubt{
			What: "an earlier member may hand " + ix.Stage.Program.Name + " a field under another name, or in a map",
			Fix:  "ask about each member by itself",
		}
		if len(relays) > 0 {
			taken := ix.takes(relays, anySource)
			all = append(all, c.UnknownWhere(c.B.And(ix.Reached, taken), why))
		}
		if i < len(c.indexes)-1 {
			relays = append(relays, ix.leaves(origin, relays)...)
		}
	}
	return c.Or(all...)
}

// takes is true where a fact that fits p may have its bits from one of relays.
func (ix *Index) takes(relays []relay, p Pattern) term.Term {
	b, taken := ix.B, term.False
	for _, fact := range ix.find(p).Facts {
		source := fact.From
		if p.Kind != Copies {
			source = fact.Field
		}
		taken = b.Or(taken, b.And(claim.May(fact.When), ix.inField(relays, source)))
	}
	fromMap := ix.inMaps(relays)
	if fromMap == term.False {
		return taken
	}
	plain := Pattern{Kind: map[Kind]Kind{Copies: Updates, LookupBy: Lookup, MapWriteWith: MapWrite}[p.Kind], Field: p.Field, Map: p.Map}
	return b.Or(taken, b.And(fromMap, claim.May(ix.find(plain).Any)))
}

// inField is true where a field may hold relayed bits. A zero field is any.
func (ix *Index) inField(relays []relay, f schema.Field) term.Term {
	holds := term.False
	for _, r := range relays {
		anyOfPacket := r.field == schema.Field{} && f.Hook() == ""
		if r.instance == (exec.Instance{}) && (f == schema.Field{} || anyOfPacket || r.field.Overlaps(f)) {
			holds = ix.B.Or(holds, r.when)
		}
	}
	return holds
}

// inMaps is true where the program may find relayed bits in a map or a global.
func (ix *Index) inMaps(relays []relay) term.Term {
	found := term.False
	for _, spec := range ix.Stage.Object.Maps {
		for _, r := range relays {
			if r.instance != ix.Stage.InstanceOf(spec) {
				continue
			}
			looks := term.True
			if !spec.Section {
				looks = claim.May(ix.find(Pattern{Kind: Lookup, Map: spec.Name}).Any)
			}
			found = ix.B.Or(found, ix.B.And(r.when, looks))
		}
	}
	return found
}

// leaves lists where the program may put the bits of origin, be it from there or from one of relays.
func (ix *Index) leaves(origin schema.Field, relays []relay) (left []relay) {
	b, fromMap := ix.B, ix.inMaps(relays)
	carries := func(source schema.Field) term.Term {
		own := origin == schema.Field{} || source == schema.Field{} || origin.Overlaps(source)
		return b.Or(term.Bool(own), ix.inField(relays, source))
	}
	add := func(r relay, when ...term.Term) {
		if r.when = b.And(ix.Reached, b.All(when...)); r.when != term.False {
			left = append(left, r)
		}
	}
	copies := ix.find(Pattern{Kind: Copies})
	for _, fact := range copies.Facts {
		if fact.From != fact.Field {
			add(relay{field: fact.Field}, claim.May(fact.When), carries(fact.From))
		}
	}
	add(relay{}, claim.May(copies.Unseen))
	for _, fact := range ix.find(Pattern{Kind: Updates}).Facts {
		add(relay{field: fact.Field}, claim.May(fact.When), fromMap)
		// A header that is pushed or stripped gives the others new names.
		if name := fact.Field.Name(); origin.Hook() == "" && (strings.HasSuffix(name, ".data") || name == "sk_buff.len") {
			add(relay{}, claim.May(fact.When))
		}
	}
	for _, spec := range ix.Stage.Object.Maps {
		place := relay{instance: ix.Stage.InstanceOf(spec)}
		writes := ix.find(Pattern{Kind: MapWriteWith, Map: spec.Name})
		for _, fact := range writes.Facts {
			add(place, claim.May(fact.When), carries(fact.Field))
		}
		add(place, claim.May(writes.Unseen))
		add(place, fromMap, claim.May(ix.find(Pattern{Kind: MapWrite, Map: spec.Name}).Any))
	}
	return left
}
