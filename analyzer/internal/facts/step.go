package facts

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// Catalogue finds the facts of a Step, and remembers them.
type Catalogue struct {
	*execution.Step
	indexes    []*Index // by member; nil for one that is not eBPF
	matches    map[patternKey]*Matches
	placements []Placement // nil until they are needed
}

type patternKey struct {
	Pattern // without its Value
	value   schema.Value
	valued  bool
}

// NewCatalogue makes a Catalogue that has found nothing yet.
func NewCatalogue(step *execution.Step) *Catalogue {
	c := &Catalogue{Step: step, indexes: make([]*Index, len(step.Members)), matches: map[patternKey]*Matches{}}
	for i, x := range step.Members {
		if x.Stage != nil {
			c.indexes[i] = &Index{Execution: x}
		}
	}
	return c
}

// Find finds the facts that fit p. The result must not be changed.
func (c *Catalogue) Find(p Pattern) *Matches {
	key := patternKey{Pattern: p}
	key.Value = nil
	if p.Value != nil {
		key.value, key.valued = *p.Value, true
	}
	if c.matches[key] == nil {
		if !c.Within(func() { c.matches[key] = c.find(p) }) {
			c.matches[key] = c.giveUp()
		}
	}
	return c.matches[key]
}

// giveUp is the Matches of a search that ran into the memory limit. It also drops what that has left half done.
func (c *Catalogue) giveUp() *Matches {
	for i, ix := range c.indexes {
		if ix != nil {
			ix.Tracer = origin.NewTracer(c.B, &ix.Machine.Pass)
			c.indexes[i] = &Index{Execution: ix.Execution}
		}
	}
	unseen := c.UnknownWhere(term.True, c.OutOfMemory("ask about one field or map by its name"))
	return &Matches{Any: unseen, Unseen: unseen}
}

func (c *Catalogue) find(p Pattern) *Matches {
	switch {
	case p.Kind == Reaches:
		return c.reaches(p)
	case c.Unfinished:
		return &Matches{}
	case c.Alone() != nil:
		return c.indexes[0].find(p)
	}
	return c.ofChain(p)
}

func (c *Catalogue) reaches(p Pattern) *Matches {
	found := &Matches{}
	var anyOf []claim.Claim
	for i, x := range c.Members {
		if index := (schema.Value{Lo: uint64(i)}); p.Value == nil || *p.Value == index {
			anyOf = append(anyOf, claim.Certain(x.Reached))
			found.Facts = append(found.Facts, Fact{Value: index, Member: i, When: claim.Certain(x.Reached)})
		}
	}
	found.Any = c.Or(anyOf...)
	return found
}

// ofChain gathers what each member does on the runs that reach it.
func (c *Catalogue) ofChain(p Pattern) *Matches {
	all := &Matches{}
	var anyOf, unseen []claim.Claim
	add := func(member int, found *Matches) {
		reached := claim.Certain(c.Members[member].Reached)
		for _, fact := range found.Facts {
			fact.Member, fact.When = member, c.And(reached, fact.When)
			if claim.May(fact.When) != term.False {
				all.Facts = append(all.Facts, fact)
			}
		}
		anyOf, unseen = append(anyOf, c.And(reached, found.Any)), append(unseen, c.And(reached, found.Unseen))
	}
	for i, ix := range c.indexes {
		if ix != nil {
			add(i, ix.find(p))
		}
	}
	if p.Kind == Returns || p.Kind == Acts {
		add(len(c.Members)-1, c.fallingThrough(p))
	}
	relayed := c.relayed(p)
	all.Any, all.Unseen = c.Or(append(anyOf, relayed)...), c.Or(append(unseen, relayed)...)
	return all
}

// fallingThrough is the loader's own verdict. It is put at the exits by which the last member lets the packet go on.
func (c *Catalogue) fallingThrough(p Pattern) *Matches {
	last := c.Members[len(c.Members)-1]
	f := &finder{Pattern: p, ix: &Index{Execution: last}}
	names, is := f.verdictNames()
	goesOn := c.B.Not(last.Ends)
	for _, name := range names {
		if is(last.VerdictValue(c.Otherwise), name) != term.True {
			continue
		}
		f.anyOf = append(f.anyOf, claim.Certain(goesOn))
		if last.Stage == nil {
			f.facts = append(f.facts, Fact{Name: name, When: claim.Certain(goesOn)})
		}
		for _, e := range last.Machine.Events {
			if e.Kind == exec.Exit {
				f.add(e.Site, Fact{Name: name, When: claim.Certain(c.B.And(goesOn, e.Path.All))})
			}
		}
	}
	return f.matches()
}
