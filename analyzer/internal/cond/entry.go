package cond

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// Stored is bits of a map's value or of a global, as the run finds them or, with Out, as it leaves them.
// It is absent where a key is, and where the map has no entry for it.
type Stored struct {
	Map    string
	Keys   []Key  // one, or two for an inner map
	Global string // in place of Map and Keys
	Out    bool
	// Offset and Width are in bits, the least significant first. With no Width, it is 0 wherever it is present.
	Offset, Width int
}

// Key is a key of a map. Bits that no part covers are zero.
type Key struct {
	Parts []KeyPart
	Found bool // the key of the run's last hit, in place of Parts
}

// KeyPart is X, or else a Variable, in some bits of a key. Only a Variable may have more than 128.
type KeyPart struct {
	Offset, Width int
	X             Expr
	Variable      *Variable
}

// Located is a Stored on the runs of a Step.
type Located struct {
	Stage   *exec.Stage
	View    *exec.View
	Element exec.Element
	Base    int // the offset of a global in its section, in bytes
	// Keyed is true where the run has the keys, and Present where the map has the entry too.
	Keyed, Present claim.Claim
}

// Locate finds the entry or the global that e is in. It fails if no member of the Step has that map or global.
func (s *Scope) Locate(e Stored) (at Located, ok bool) {
	if s.departs == nil {
		s = &Scope{Step: s.Step, departs: new(bool)}
	}
	x, spec := s.owner(e, &at)
	if x == nil {
		return at, false
	}
	world := s.Before
	if e.Out {
		world = s.After
	}
	at.Stage, at.View, at.Element.Map = x.Stage, s.Passes.View(s.Input, world, x.Stage), spec
	at.Keyed, at.Present = claim.Certain(term.True), claim.Certain(term.True)
	for level, key := range e.Keys {
		at.Element.Outer = len(at.Element.Key)
		var pieces []term.Term
		var present claim.Claim
		if key.Found {
			pieces, present = s.lastHit(x.Stage.InstanceOf(at.Element.Map), spec.KeySize, level > 0, at.Element.Key)
		} else {
			pieces, present = s.key(key, spec.KeySize, site{instance: x.Stage.InstanceOf(at.Element.Map), inner: level > 0})
			at.Keyed = s.And(at.Keyed, present)
		}
		at.Element.Key = slices.Concat(at.Element.Key, pieces)
		at.Present, spec = s.And(at.Present, present, claim.Certain(at.View.Finds(at.Element))), spec.Inner
	}
	return at, true
}

// keyed is false where x is an entry whose key the run lacks. Such an entry is neither there nor absent.
func (s *Scope) keyed(x Expr) claim.Claim {
	switch x := x.(type) {
	case Earlier:
		if before := s.back(x.Steps); before != nil {
			return before.keyed(x.X)
		}
	case Stored:
		if at, ok := s.Locate(x); ok {
			return at.Keyed
		}
	}
	return claim.Certain(term.True)
}

// owner is the first member that has the map or the global of e, with that map or the global's section.
func (s *Scope) owner(e Stored, at *Located) (*execution.Execution, *object.Map) {
	for _, x := range s.Members {
		if x.Stage == nil {
			continue
		}
		for _, g := range x.Stage.Object.Globals {
			if g.Name == e.Global {
				at.Base = g.Offset
				return x, g.Map
			}
		}
		for _, spec := range x.Stage.Object.Maps {
			if spec.Name == e.Map && (len(e.Keys) == 1 || len(e.Keys) == 2 && spec.Inner != nil) {
				return x, spec
			}
		}
	}
	return nil, nil
}

func (e Stored) eval(s *Scope) number {
	b := s.B
	at, ok := s.Locate(e)
	switch {
	case !ok:
		return s.narrow(term.False, s.UnknownWhere(term.True, &claim.Doubt{What: "the run has no " + e.Map + e.Global, Fix: "name an NF that has it"}))
	case e.Out && s.Unfinished:
		return s.narrow(term.False, s.UnknownWhere(term.True, &claim.Doubt{What: "the chain's last member has not run", Fix: "ask about the chain itself"}))
	}
	half := func(offset, width int) term.Term {
		v := term.False
		for done := 0; done < width; {
			bit := offset + done
			size := min(8-bit%8, width-done)
			part := b.Extract(at.View.Byte(at.Element, b.Const(32, uint64(at.Base+bit/8))), bit%8, size)
			if done > 0 {
				part = b.Concat(part, v)
			}
			v, done = part, done+size
		}
		return b.Resize(v, 64)
	}
	return number{half(e.Offset+64, e.Width-64), half(e.Offset, min(e.Width, 64)), at.Present}
}

// key puts the parts of a key of size bytes together.
func (s *Scope) key(key Key, size int, of site) (pieces []term.Term, present claim.Claim) {
	b, bytes := s.B, theory.Constants(s.B, make([]byte, size))
	present = claim.Certain(term.True)
	for _, part := range key.Parts {
		var from []term.Term
		of.offset = part.Offset
		if part.Variable != nil {
			from = s.variable(part.Variable, &of).Bytes
		} else {
			n := part.X.eval(s)
			from, present = theory.Bytes(b, []term.Term{n.lo, n.hi}), s.And(present, n.present)
		}
		for done := 0; done < part.Width; {
			bit := part.Offset + done
			width := min(8-bit%8, 8-done%8, part.Width-done)
			bytes[bit/8], done = b.Replace(bytes[bit/8], bit%8, b.Extract(from[done/8], done%8, width)), done+width
		}
	}
	return theory.Pieces(b, bytes), present
}

// lastHit is the key of the run's last hit in a map or, with inner, in the map that it holds under the key outer.
func (s *Scope) lastHit(instance exec.Instance, size int, inner bool, outer []term.Term) (pieces []term.Term, present claim.Claim) {
	b, found := s.B, term.False
	pieces = theory.Pieces(b, theory.Constants(b, make([]byte, size)))
	note := func(hit term.Term, key func(i int) term.Term) {
		for i := range pieces {
			if found == term.False {
				pieces[i] = key(i)
			} else {
				pieces[i] = b.Ite(hit, key(i), pieces[i])
			}
		}
		found = b.Or(found, hit)
	}
	unseen := func(x *execution.Execution, g *exec.Gap) {
		note(b.All(x.Reached, g.Path.All, x.Machine.Forgotten(g, 1)), func(i int) term.Term { return x.Machine.AnyForgotten(g, b.Width(pieces[i]), i) })
	}
	for _, x := range s.Members {
		if x.Stage == nil {
			continue
		}
		for _, e := range x.Machine.Events {
			if e.Kind != exec.Lookup || !e.Searches || x.Stage.InstanceOf(e.Map) != instance || inner != (e.Outer != nil) {
				continue
			}
			hit := b.All(x.Reached, e.Path.All, e.Hit)
			for i, piece := range e.Outer {
				hit = b.And(hit, b.Eq(piece.Term, outer[i]))
			}
			if e.Loop != nil {
				unseen(x, e.Loop)
			} else if len(e.Key) == len(pieces) && hit != term.False {
				note(hit, func(i int) term.Term { return b.Resize(e.Key[i].Term, b.Width(pieces[i])) })
			}
		}
		for _, g := range x.Machine.Gaps {
			if g.Reach&exec.UsesMaps != 0 && (g.Map == nil || x.Stage.InstanceOf(g.Map) == instance) {
				unseen(x, g)
			}
		}
	}
	return pieces, claim.Certain(found)
}
