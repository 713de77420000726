package analyzer

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

type patternKey struct {
	Pattern // without its Value
	value   Value
	valued  bool
}

// finder collects the facts that fit a Pattern.
type finder struct {
	Pattern
	m       *Model
	facts   []Fact
	unseen  []Claim
	doubted *exec.Gap // the loop that unseen last came from
	anyOf   []Claim   // if set, it stands in for the facts' own Claims
}

// Facts finds the facts that fit p. Results are cached, and must not be changed.
func (m *Model) Facts(ctx context.Context, p Pattern) (found *Matches, err error) {
	key := patternKey{Pattern: p}
	if key.Value = nil; p.Value != nil {
		key.value, key.valued = *p.Value, true
	}
	err = m.during(ctx, func() {
		if found = m.matches[key]; found == nil {
			m.allot(p)
			f := &finder{Pattern: p, m: m}
			f.search()
			found = f.matches()
			m.matches[key] = found
		}
	})
	return found, err
}

func (f *finder) search() {
	m := f.m
	switch {
	case f.Kind == Reaches:
		for i, member := range m.members {
			if f.Value == nil || *f.Value == (Value{Lo: uint64(i)}) {
				f.facts = append(f.facts, Fact{Value: Value{Lo: uint64(i)}, When: certain(member.reached)})
			}
		}
	case m.outcome == nil:
	case f.Kind == Calls:
		f.calls()
	case f.Kind == Enters:
		f.blocks()
	case f.Kind >= Lookup && f.Kind <= Correlates:
		f.mapFacts()
	case m.machine.Context == nil:
	case f.Kind == Returns || f.Kind == Acts:
		m.verdictFacts(f)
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
	}
}

// foreign reports whether a field belongs to another hook's context.
func (f *finder) foreign(field Field) bool { return field.Hook() != "" && field.Hook() != f.m.Hook() }

func (f *finder) matches() *Matches {
	if f.anyOf == nil {
		for i := range f.facts {
			f.anyOf = append(f.anyOf, f.facts[i].When)
		}
	}
	unseen := f.m.or(slices.Compact(f.unseen)...)
	return &Matches{Facts: f.facts, Unseen: unseen, Any: f.m.or(f.m.or(slices.Compact(f.anyOf)...), unseen)}
}

func (f *finder) add(at exec.Site, fact Fact) {
	if fact.When.may != term.False {
		fact.Site = f.m.site(at)
		f.facts = append(f.facts, fact)
	}
}

// gaps notes that the runs through some gaps may have more facts.
func (f *finder) gaps(hides func(*exec.Gap) bool) {
	for _, g := range f.m.machine.Gaps {
		if hides(g) {
			f.unseen = append(f.unseen, f.m.mayHappen(g.Point, term.True, f.m.doubtOf(g)))
		}
	}
}

// hides reports whether a gap may read or write a field, or any if that is zero.
func hides(g *exec.Gap, kind exec.Kind, field Field) bool {
	packet := exec.ReadsPacket
	if kind == exec.Write {
		packet = exec.WritesPacket
	}
	switch {
	case field == Field{}:
		return g.Reach&(packet|exec.UsesContext) != 0
	case field.Hook() == "":
		return g.Reach&packet != 0
	}
	return g.Reach&exec.UsesContext != 0 && (kind == exec.Read || field.field == nil || !exec.Constant(field.field))
}

func (f *finder) calls() {
	for _, e := range f.m.machine.Events {
		if e.Kind == exec.Call && (f.Name == "" || f.Name == e.Name) {
			f.add(e.Site, Fact{Name: e.Name, When: f.m.happens(e.Point, term.True)})
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
}

func (f *finder) blocks() {
	for _, v := range f.m.machine.Visits {
		f.add(v.Site, Fact{When: f.m.happens(v.Point, term.True)})
	}
}
