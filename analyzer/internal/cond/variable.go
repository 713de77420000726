package cond

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// Variable stands for Size bytes of a key. In a Claim it is a part of the run, like the packet, until Exists binds it.
// As an Expr it is those bytes, the least significant first.
type Variable struct {
	// ID is the same for all uses of one variable, and must be comparable.
	ID   any
	Size int
}

func (v Variable) eval(s *Scope) number {
	bytes := slices.Concat(s.variable(&v, nil).Bytes, theory.Constants(s.B, make([]byte, 16)))
	halves := theory.Pieces(s.B, bytes[:16])
	return number{halves[1], halves[0], claim.Certain(term.True)}
}

// site is where in the keys of a map a Variable stands.
type site struct {
	instance exec.Instance
	inner    bool
	offset   int // in bits
}

// variable returns the terms of v, and notes that it stands at a site, unless that is nil.
func (s *Scope) variable(v *Variable, at *site) *theory.Key {
	key := s.Passes.Key(v.ID, v.Size)
	if at != nil && at.offset%8 == 0 {
		instance, b, passes, offset := at.instance, s.B, s.Passes, at.offset/8
		instance.Inner = at.inner
		key.Suggest(*at, func() (likely [][]term.Term) {
			for _, used := range passes.KeysUsed(instance) {
				if bytes := theory.Bytes(b, used); offset+v.Size <= len(bytes) {
					likely = append(likely, bytes[offset:][:v.Size])
				}
			}
			return likely
		})
	}
	return key
}

// Exists is the Claim that some values of the Variables with those IDs make c true.
func (s *Scope) Exists(ids []any, c claim.Claim) claim.Claim {
	b, keys := s.B, s.Passes.KeysNamed(ids)
	// What the analyzer has forgotten may be something else for each key that is tried.
	must, bound := s.Passes.Exists(keys, b.Sure(claim.Must(c)))
	may, boundToo := s.Passes.Exists(keys, b.Not(b.Sure(b.Not(claim.May(c)))))
	if !bound || !boundToo {
		return s.UnknownWhere(term.True, &claim.Doubt{
			What: "a `!` with a key variable lies inside another, and uses the outer one's key",
			Fix:  "use one key variable, as in backends[services[K]]",
		})
	}
	why := &claim.Doubt{What: "whether there is such a key depends on something that the analyzer cannot see"}
	return s.Or(claim.Certain(must), s.UnknownWhere(may, s.doubtIn(c, why)))
}

// doubtIn names the first thing in c that the analyzer has forgotten, or else returns otherwise.
func (s *Scope) doubtIn(c claim.Claim, otherwise *claim.Doubt) *claim.Doubt {
	for t := claim.May(c); s.B.Has(t, term.Forgotten); {
		operands := s.B.Operands(t)
		i := slices.IndexFunc(operands, func(x term.Term) bool { return s.B.Has(x, term.Forgotten) })
		if i < 0 {
			return s.DoubtOf(s.Passes.GapOf(t))
		}
		t = operands[i]
	}
	return otherwise
}
