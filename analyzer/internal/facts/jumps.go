package facts

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

const (
	maxFindings = 4 // in the label of one side of a jump
	// otherwise labels the side of a jump of which only the other can be put into words.
	otherwise = "otherwise"
)

// jumpLabel says what the runs have found that take a jump, and those that do not.
type jumpLabel struct{ taken, notTaken string }

// jumpLabels decodes the conditional jumps that test a field, a lookup or the packet's end. It goes by the first
// visit of each: a label is a reading aid, on which no verdict rests.
func (ix *Index) jumpLabels() map[exec.Site]jumpLabel {
	tests, checks := map[exec.Point][]test{}, map[exec.Site]bool{}
	for _, t := range ix.joinPieces(ix.testsOf(schema.Field{})) {
		if !ix.incidental(t) {
			tests[t.at] = append(tests[t.at], t)
		}
	}
	lookups := map[term.Term]string{}
	for _, e := range ix.Machine.Events {
		if e.Kind == exec.Check {
			checks[e.Site] = true
		} else if e.Kind == exec.Lookup && e.Searches && e.Hit > term.True {
			lookups[e.Hit], lookups[ix.B.Not(e.Hit)] = e.Map.Name+" hits", e.Map.Name+" misses"
		}
	}
	labels := map[exec.Site]jumpLabel{}
	for _, v := range ix.Machine.Visits {
		site := ix.JumpOf(v)
		if _, done := labels[site]; done || !v.Branches || v.Jump <= term.True {
			continue
		}
		label := jumpLabel{lookups[v.Jump], lookups[ix.B.Not(v.Jump)]}
		switch own := tests[exec.Point{Site: site, Path: v.AtJump, Loop: v.Loop}]; {
		case checks[site]:
			label = ix.boundsLabel(v.Jump)
		case own != nil:
			label = jumpLabel{ix.findings(own, v.Jump), ix.findings(own, ix.B.Not(v.Jump))}
		}
		if label.taken == "" && label.notTaken != "" {
			label.taken = otherwise
		} else if label.notTaken == "" && label.taken != "" {
			label.notTaken = otherwise
		}
		labels[site] = label
	}
	return labels
}

// incidental reports whether a test is of UDP's payload, which has the field's name only behind a port that the
// program has not asked for.
func (ix *Index) incidental(t test) bool {
	behindPort := slices.ContainsFunc(ix.Table.Protocol("udp").Links, func(l table.Link) bool { return l.To == t.field.Header() })
	return behindPort && ix.Possible(t.at.Path.All, ix.B.Not(t.cond))
}

func (ix *Index) boundsLabel(jump term.Term) jumpLabel {
	const short, long, ample = "too short", "long enough", 1 << 20
	huge := ix.B.Is(ix.Machine.Length, ample)
	switch {
	case !ix.Possible(huge, jump):
		return jumpLabel{short, long}
	case !ix.Possible(huge, ix.B.Not(jump)):
		return jumpLabel{long, short}
	}
	return jumpLabel{}
}

// findings words the tests of a jump whose outcome one side of it fixes.
func (ix *Index) findings(tests []test, side term.Term) string {
	// Bytes that the program has not told the protocol of have many names. The first is the likeliest.
	first := max(slices.IndexFunc(tests, func(t test) bool { return !t.contact.unchecked }), 0)
	var found []string
	for _, t := range tests {
		if t.field.Header() != tests[first].field.Header() || t.field.Inner() != tests[first].field.Inner() {
			continue
		}
		yes, no := " = ", " != "
		if t.ordered {
			yes, no = " < ", " >= "
		}
		text := ""
		switch {
		case !ix.Possible(side, t.holds):
			text = t.field.Name() + no + ix.valueText(t)
		case !t.partial && !ix.Possible(side, ix.B.Not(t.holds)):
			text = t.field.Name() + yes + ix.valueText(t)
		}
		if text != "" && !slices.Contains(found, text) {
			found = append(found, text)
		}
	}
	if len(found) > maxFindings {
		found = append(found[:maxFindings], "…")
	}
	return strings.Join(found, ", ")
}

func (ix *Index) valueText(t test) string {
	if !t.mask.IsZero() && t.mask != allOf(t.field) {
		return schema.PrefixText(t.field, t.value, t.mask.OnesCount())
	}
	if name := schema.ProtocolName(ix.Schema, t.field, t.value); name != "" && !t.ordered {
		return name
	}
	return t.field.Text(t.value)
}

// VerdictsAlong lists the verdicts of the runs that go from one basic block to another. An undecided one ends in "?".
func (c *Catalogue) VerdictsAlong(from, to string) (names []string) {
	x := c.Members[0]
	var ways []claim.Claim
	for _, v := range x.Machine.Visits {
		if x.Site(v.Site).Block != from {
			continue
		}
		at, side := v.Point, term.True
		if v.Branches {
			graph := x.Machine.Units[v.Site.Unit].Graph
			at.Path, side = v.AtJump, term.False
			for i, next := range graph.Blocks[graph.BlockOf[v.Site.Insn]].Next {
				if x.Site(exec.Site{Unit: v.Site.Unit, Insn: graph.Blocks[next].Start}).Block == to {
					side = x.B.Or(side, x.B.Xor(v.Jump, term.Bool(i > 0)))
				}
			}
		}
		ways = append(ways, x.Happens(at, side))
	}
	for _, name := range append(execution.Verdicts(string(x.Hook)), execution.OtherVerdict) {
		switch x.Ask(x.And(x.Or(ways...), claim.Certain(x.VerdictIs(x.Outcome.Verdict, name))), noteBudget).Truth {
		case claim.True:
			names = append(names, name)
		case claim.Unknown:
			names = append(names, name+"?")
		default:
		}
	}
	return names
}
