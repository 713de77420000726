package facts

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
)

// finder collects the facts that fit a Pattern.
type finder struct {
	Pattern
	ix      *Index
	facts   []Fact
	unseen  []claim.Claim
	doubted *exec.Gap     // the loop that unseen last came from
	anyOf   []claim.Claim // if set, it stands in for the facts' own Claims

	accessed     accessed
	unfolds      int          // that tracing has taken; see maxUnfolds
	behindStores *claim.Doubt // about what it has then left out
}

// Index finds the facts of one Execution.
type Index struct {
	*execution.Execution
	accesses
}

// find finds the facts that fit p.
func (ix *Index) find(p Pattern) *Matches {
	ix.Allot(p.Field == (schema.Field{}) && p.Name == "")
	f := &finder{Pattern: p, ix: ix}
	f.search()
	return f.matches()
}

func (f *finder) search() {
	ix := f.ix
	switch {
	case f.Kind == Calls || f.Kind == HelperFails:
		f.calls()
	case f.Kind == UsesUninitialized:
		f.uninitialized()
	case f.Kind == Enters:
		f.blocks()
	case f.Kind >= Lookup && f.Kind <= Correlates:
		f.mapFacts()
	case ix.Machine.Context == nil:
	case f.Kind == Returns || f.Kind == Acts:
		f.verdicts()
	case f.foreign(f.Field) || f.foreign(f.From):
	case f.Kind == Reads || f.Kind == Updates:
		f.touches()
	case f.Kind == WritesValue:
		f.constants()
	case f.Kind == Copies:
		f.copies()
	case f.Kind == Accesses:
		f.protocols()
	case f.Kind == Tests:
		f.tests()
		f.unplacedTests()
	}
}

// foreign reports whether a field belongs to another hook's context.
func (f *finder) foreign(field schema.Field) bool {
	return field.Hook() != "" && field.Hook() != string(f.ix.Hook)
}

func (f *finder) matches() *Matches {
	if f.anyOf == nil {
		for i := range f.facts {
			f.anyOf = append(f.anyOf, f.facts[i].When)
		}
	}
	unseen := f.ix.Or(slices.Compact(f.unseen)...)
	return &Matches{Facts: f.facts, Unseen: unseen, Any: f.ix.Or(f.ix.Or(slices.Compact(f.anyOf)...), unseen)}
}

func (f *finder) add(at exec.Site, fact Fact) {
	if claim.May(fact.When) != term.False {
		fact.Site = f.ix.Site(at)
		// A Fact is large, and append would grow a long list by only a quarter at a time.
		if len(f.facts) == cap(f.facts) {
			f.facts = slices.Grow(f.facts, len(f.facts))
		}
		f.facts = append(f.facts, fact)
	}
}

// gaps notes that the runs through some gaps may have more facts.
func (f *finder) gaps(hides func(*exec.Gap) bool) {
	for _, g := range f.ix.Machine.Gaps {
		if hides(g) {
			f.unseen = append(f.unseen, f.ix.MayHappen(g.Point, term.True, f.ix.DoubtOf(g)))
		}
	}
}

// hides reports whether a gap may read or write a field, or any if that is zero.
func hides(g *exec.Gap, kind exec.Kind, field schema.Field) bool {
	packet := exec.ReadsPacket
	if kind == exec.Write {
		packet = exec.WritesPacket
	}
	switch {
	case field == schema.Field{}:
		return g.Reach&(packet|exec.UsesContext) != 0
	case field.Hook() == "":
		return g.Reach&packet != 0
	}
	return g.Reach&exec.UsesContext != 0 && (kind == exec.Read || field.Def() == nil || !exec.Constant(field.Def()))
}

func (f *finder) calls() {
	for _, e := range f.ix.Machine.Events {
		switch {
		case e.Kind != exec.Call || f.Name != "" && f.Name != e.Name:
		case f.Kind == Calls:
			f.add(e.Site, Fact{Name: e.Name, When: f.ix.Happens(e.Point, term.True)})
		case e.Fails != term.False:
			f.add(e.Site, Fact{Name: e.Name, When: f.ix.Happens(e.Point, e.Fails)})
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
}

func (f *finder) blocks() {
	for _, v := range f.ix.Machine.Visits {
		f.add(v.Site, Fact{When: f.ix.Happens(v.Point, term.True)})
	}
}
