package audit

import (
	"fmt"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/facts"
)

const uninitializedCode = "uninitialized"

// uninitialized looks for unset stack bytes that leave the program. Those that only steer it do no harm outside.
func (a *auditor) uninitialized(where claim.Claim) []Finding {
	var tries []func() *Finding
	for _, fact := range a.facts.Find(facts.Pattern{Kind: facts.UsesUninitialized}).Facts {
		sink := map[string]string{"key": "a key of " + fact.Map, "map": "a value of " + fact.Map, "packet": "the packet"}[fact.Name]
		if sink == "" {
			continue
		}
		tries = append(tries, func() *Finding {
			c := a.And(where, fact.When)
			f := a.decide(uninitializedCode, c)
			if f == nil || f.Doubt != nil {
				return f
			}
			f.Message, f.Pin = "puts stack bytes that it has not set in "+sink, fmt.Sprintf("!usesUninitialized(%s)", a.name)
			f.Notes = []Note{{fact.Member, "uses unset bytes", fact.Site}}
			return a.show(f, c, a.Step)
		})
	}
	return first(tries...)
}
