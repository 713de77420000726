package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// verdict is a value of r0, and what the kernel does with the packet.
type verdict struct {
	name   string
	value  uint32
	action string
}

// otherVerdict names the values of a TC program that have no name of their own. They pass.
const otherVerdict = "other"

var verdicts = map[object.Hook][]verdict{
	object.XDP: {
		{"XDP_ABORTED", 0, "aborts"}, {"XDP_DROP", 1, "drops"}, {"XDP_PASS", 2, "passes"},
		{"XDP_TX", 3, "tx"}, {"XDP_REDIRECT", 4, "redirects"},
	},
	object.TC: {
		{"TC_ACT_UNSPEC", 1<<32 - 1, "passes"}, {"TC_ACT_OK", 0, "passes"}, {"TC_ACT_RECLASSIFY", 1, "passes"},
		{"TC_ACT_SHOT", 2, "drops"}, {"TC_ACT_PIPE", 3, "passes"}, {"TC_ACT_STOLEN", 4, "drops"},
		{"TC_ACT_QUEUED", 5, "drops"}, {"TC_ACT_REPEAT", 6, "passes"}, {"TC_ACT_REDIRECT", 7, "redirects"},
		{"TC_ACT_TRAP", 8, "drops"},
	},
}

// Verdicts lists the exact verdicts of a hook.
func Verdicts(hook string) []string {
	var names []string
	for _, v := range verdicts[object.Hook(hook)] {
		names = append(names, v.name)
	}
	return names
}

// strayVerdict is what a value with no name counts as.
func (m *Model) strayVerdict() verdict {
	if m.hook == object.XDP {
		return verdicts[m.hook][0]
	}
	return verdict{name: otherVerdict, action: "passes"}
}

func (m *Model) verdictName(value uint32) string {
	if i := slices.IndexFunc(verdicts[m.hook], func(v verdict) bool { return v.value == value }); i >= 0 {
		return verdicts[m.hook][i].name
	}
	return m.strayVerdict().name
}

// verdictWhere is true where r0 is one of the verdicts that wanted picks.
func (m *Model) verdictWhere(r0 term.Term, wanted func(verdict) bool) term.Term {
	stray, listed := wanted(m.strayVerdict()), term.False
	for _, v := range verdicts[m.hook] {
		if wanted(v) != stray {
			listed = m.b.Or(listed, m.b.Is(r0, uint64(v.value)))
		}
	}
	return m.b.Xor(listed, term.Bool(stray))
}

func (m *Model) verdictIs(r0 term.Term, name string) term.Term {
	return m.verdictWhere(r0, func(v verdict) bool { return v.name == name })
}

// acts is true where r0 has the kernel take an action.
func (m *Model) acts(r0 term.Term, action string) term.Term {
	if action == "broadcasts" {
		return m.b.And(m.acts(r0, "redirects"), m.outcome.Broadcast)
	}
	return m.verdictWhere(r0, func(v verdict) bool {
		return action == v.action || action == "all" || action == "forwards" && v.action != "drops" && v.action != "aborts"
	})
}

// verdictFacts finds Returns and Acts. Their Any speaks of the final r0, which is simpler than all the exits together.
func (m *Model) verdictFacts(f *finder) {
	names, is := append(Verdicts(m.Hook()), otherVerdict), m.verdictIs
	if f.Kind == Acts {
		names, is = []string{"passes", "drops", "aborts", "redirects", "tx", "forwards", "all", "broadcasts"}, m.acts
	}
	var anyOf []Claim
	for _, name := range names {
		if f.Name != "" && f.Name != name {
			continue
		}
		anyOf = append(anyOf, certain(is(m.outcome.Verdict, name)))
		clones := m.hook == object.TC && (name == "redirects" || name == "forwards")
		for _, e := range m.machine.Events {
			if e.Kind == exec.Exit {
				f.add(e.Site, Fact{Name: name, When: certain(m.b.And(e.Path.All, is(e.Value.Term, name)))})
			} else if e.Kind == exec.Clone && clones {
				anyOf = append(anyOf, m.happens(e.Point, term.True))
				f.add(e.Site, Fact{Name: name, When: anyOf[len(anyOf)-1]})
			}
		}
		if clones {
			f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
		}
	}
	f.anyOf = anyOf
}
