package audit

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/valid"
	"yaksha/analyzer/internal/witness"
)

const (
	checksumCode = "checksum"
	lengthCode   = "length"
	sumShare     = 5
)

// valid is true of a packet whose lengths and checksums a receiver accepts.
func (a *auditor) valid() claim.Claim {
	return a.scope.Satisfies(cond.Valid{Aspects: valid.Everything}, "", nil)
}

// sums checks the standard library's checksumsValid and lengthsValid.
func (a *auditor) sums(where claim.Claim, starting func(code string)) []Finding {
	forwarded := a.And(where, a.facts.Find(facts.Pattern{Kind: facts.Acts, Name: "forwards"}).Any)
	if a.Ask(a.And(forwarded, a.changesPacket()), a.budget).Truth == claim.False {
		return nil
	}
	forwarded = a.And(forwarded, a.valid())
	padded := func(padding cond.Padding) cond.Test {
		return cond.Compare{X: padding, Op: cond.NotEqual, Y: literal(0)}
	}
	either := func(action string, tests ...cond.Test) claim.Claim {
		return a.scope.Satisfies(cond.Junction{Any: true, Parts: tests}, action, nil)
	}
	wrongSum := either("forwards", cond.Valid{Aspects: valid.Checksums, Out: true, Not: true})
	wrongLength := a.And(a.Not(either("", padded(cond.Padding{}), padded(cond.Padding{Inner: true}))),
		either("forwards", cond.Valid{Aspects: valid.Lengths, Out: true, Not: true}, padded(cond.Padding{Out: true})))
	// Most programs have neither fault, and most of the work of the two proofs is the same.
	suspect, result := a.Find(claim.May(a.And(forwarded, a.Or(wrongSum, wrongLength))), min(a.budget, claim.EasyBudget))
	if result == solve.Impossible {
		return nil
	}
	spoiled := map[string]claim.Claim{checksumCode: a.And(forwarded, wrongSum), lengthCode: a.And(forwarded, wrongLength)}
	// One packet often shows both faults, so the one that has a run already goes first.
	one, other := checksumCode, lengthCode
	if !a.satisfies(suspect, spoiled[one]) && a.satisfies(suspect, spoiled[other]) {
		one, other = other, one
	}
	found := map[string]*Finding{one: a.spoils(one, spoiled[one], suspect), other: {Code: other}}
	starting(lengthCode)
	if found[one] != nil && a.shows(found[one], spoiled[other]) {
		found[other].Run = witness.FindLike(found[one].Run, []*execution.Step{a.Step}, spoiled[other], a.budget/sumShare)
	}
	if found[other].Run == nil {
		found[other] = a.spoils(other, spoiled[other], suspect)
	}
	return append(a.explained(found[checksumCode], "checksumsValid", valid.Checksums), a.explained(found[lengthCode], "lengthsValid", valid.Lengths)...)
}

// satisfies reports whether there is a run, and c is sure on it.
func (a *auditor) satisfies(run *solve.Run, c claim.Claim) bool {
	return run != nil && a.Solver.On(run).Holds(a.B.Sure(claim.Must(c)))
}

// spoils looks for a run that satisfies spoiled, and returns nil if there is none. Suspect, if not nil, may be one.
func (a *auditor) spoils(code string, spoiled claim.Claim, suspect *solve.Run) *Finding {
	// A sum that the algebra cannot settle is seldom settled by more search, so it gets less of the budget.
	budget := a.budget / sumShare
	exhausted := &Finding{Code: code, Doubt: &claim.Doubt{
		What: "the solver used up its budget", Fix: fmt.Sprintf("raise it: --budget %d", 10*a.budget), Exhausted: true,
	}}
	if !a.satisfies(suspect, spoiled) {
		suspect = nil
		// Ask would go on to look for advice, which takes more questions. It finds this result again at no cost.
		if _, result := a.Find(claim.May(spoiled), budget); result == solve.Impossible {
			return nil
		} else if result == solve.Exhausted {
			return exhausted
		} else if doubt := a.Ask(spoiled, budget).Doubt; doubt != nil {
			return &Finding{Code: code, Doubt: doubt}
		}
	}
	if run := witness.FindFrom(suspect, []*execution.Step{a.Step}, spoiled, budget); run != nil {
		return &Finding{Code: code, Run: run}
	}
	return exhausted
}

// explained words a finding, if there is one, that breaks a rule of the standard library.
func (a *auditor) explained(f *Finding, rule string, aspect valid.Aspect) []Finding {
	if f == nil {
		return nil
	} else if f.Doubt != nil {
		return []Finding{*f}
	}
	field := a.invalidField(f, aspect)
	f.Message, f.Pin = "forwards a valid packet with a wrong "+f.Code, fmt.Sprintf(`import "std". %s(%s)`, rule, a.name)
	if field != (schema.Field{}) {
		f.Message = "forwards a valid packet with a wrong " + field.Name()
	} else if aspect == valid.Lengths {
		f.Message += ", or with bytes behind its datagram"
	}
	f.Notes = a.stores(f)
	return []Finding{*f}
}

// changesPacket is true of the runs that may resize the packet, or store to more than its MAC addresses.
func (a *auditor) changesPacket() claim.Claim {
	updates := a.facts.Find(facts.Pattern{Kind: facts.Updates})
	changes := updates.Unseen
	for _, fact := range updates.Facts {
		if name := fact.Field.Name(); fact.Field.Hook() == "" && name != "eth.src" && name != "eth.dst" || slices.Contains(resizing, name) {
			changes = a.Or(changes, fact.When)
		}
	}
	return changes
}

var resizing = []string{"xdp_md.data", "xdp_md.data_end", "sk_buff.data", "sk_buff.data_end", "sk_buff.len"}

// invalidField is the first checksum or length that is wrong as the packet of a finding leaves, if one is.
func (a *auditor) invalidField(f *Finding, aspect valid.Aspect) schema.Field {
	for _, prefix := range []string{"", "inner."} {
		for _, outer := range a.Schema.Fields() {
			field, known := a.Schema.Field(prefix + outer.Name())
			if known && field.Def() != nil && cond.CanBeValid(field) && valid.AspectOf(field.Def()) == aspect &&
				a.shows(f, a.scope.Satisfies(cond.Valid{Field: field, Out: true, Not: true}, "", nil)) {
				return field
			}
		}
	}
	return schema.Field{}
}

// stores lists the last few lines at which the run of a finding changes the packet.
func (a *auditor) stores(f *Finding) (notes []Note) {
	const shown = 3
	for _, fact := range a.facts.Find(facts.Pattern{Kind: facts.Updates}).Facts {
		if fact.Field == (schema.Field{}) || fact.Field.Protocol() == "eth" || !a.shows(f, fact.When) {
			continue
		}
		if last := len(notes) - 1; last < 0 || notes[last].Site.Line != fact.Site.Line || fact.Site.Line == 0 {
			notes = append(notes, Note{fact.Member, "writes " + fact.Field.Name(), fact.Site})
		}
	}
	return notes[max(len(notes)-shown, 0):]
}
