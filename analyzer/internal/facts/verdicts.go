package facts

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// verdictNames lists the verdicts or the actions that fit the pattern, with the test for one of them.
func (f *finder) verdictNames() (names []string, is func(r0 term.Term, name string) term.Term) {
	names, is = append(execution.Verdicts(string(f.ix.Hook)), execution.OtherVerdict), f.ix.VerdictIs
	if f.Kind == Acts {
		names, is = []string{"passes", "drops", "aborts", "redirects", "tx", "forwards", "all", "broadcasts"}, f.ix.Acts
	}
	return slices.DeleteFunc(names, func(name string) bool { return f.Name != "" && f.Name != name }), is
}

// verdicts finds Returns and Acts. Their Any speaks of the final r0, which is simpler than all the exits together.
// In a chain, a verdict after which the packet goes on is none.
func (f *finder) verdicts() {
	ix, b := f.ix, f.ix.B
	names, is := f.verdictNames()
	var anyOf []claim.Claim
	for _, name := range names {
		anyOf = append(anyOf, claim.Certain(b.And(ix.Ends, is(ix.Outcome.Verdict, name))))
		clones := ix.Hook == object.TC && (name == "redirects" || name == "forwards")
		for _, e := range ix.Machine.Events {
			if e.Kind == exec.Exit {
				f.add(e.Site, Fact{Name: name, When: claim.Certain(b.All(ix.Ends, e.Path.All, is(e.Value.Term, name)))})
			} else if e.Kind == exec.Clone && clones {
				anyOf = append(anyOf, ix.Happens(e.Point, term.True))
				f.add(e.Site, Fact{Name: name, When: anyOf[len(anyOf)-1]})
			}
		}
		if clones {
			f.gaps(func(g *exec.Gap) bool { return g.Reach&exec.CallsHelpers != 0 })
		}
	}
	f.anyOf = anyOf
}
