package kb

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/lang"
)

// maxSites is how many instructions are shown for one predicate.
const maxSites = 4

func (x *explainer) say(nf, message string, site *analyzer.Site) {
	r := x.result
	if len(r.Evidence) < maxEvidence && !slices.ContainsFunc(r.Evidence, func(old Evidence) bool {
		return old.NF == nf && old.Message == message && (site == nil || old.Site == nil || *old.Site == *site)
	}) {
		r.Evidence = append(r.Evidence, Evidence{nf, message, site})
	}
}

func (s step) valueOf(t *term) *value {
	if t.slot >= 0 {
		return s.env[t.slot]
	}
	return t.value
}

func (s step) args() []*value {
	vals := make([]*value, len(s.goal.args))
	for i, t := range s.goal.args {
		vals[i] = s.valueOf(t)
	}
	return vals
}

// source returns the text of a part of the step's clause, on one line.
func (s step) source(span lang.Span) string {
	return strings.Join(strings.Fields(s.clause.unit.at(span).Text()), " ")
}

func (x *explainer) builtin(s step) {
	p, args := s.goal.pred, s.args()
	switch {
	case s.row == nil && p.phrase != "":
		x.never(s, args)
	case s.row == nil && p.name == "reaches" && args[0] != nil:
		x.say(args[0].text, "is never reached"+s.conditions(" by a packet that meets "), nil)
		x.chainEnds(args[0].nf, s.goal.conds == nil)
	case s.row == nil && p.name == "mapType" && args[0] != nil && args[1] != nil && args[0].nf.mapNamed(args[1].text) != nil:
		x.say(args[0].text, fmt.Sprintf("defines %s as %s", args[1].text, args[0].nf.mapNamed(args[1].text).Type), nil)
	case s.row == nil:
		x.say("", s.callText()+" is false", nil)
	case len(s.row.proofs) == 0 && p.ordered && !slices.Contains(s.row.vals, unseen):
		order := " runs before "
		if p.name == "predecessorNF" {
			order = " runs after "
		}
		x.say("", s.row.vals[0].text+order+s.row.vals[1].text, nil)
	case len(s.row.proofs) == 0:
		x.say("", s.callText()+" is true", nil)
	default:
		for _, why := range s.row.proofs {
			x.proof(s, why)
		}
	}
}

// chainEnds says where the chains of an NF that nothing reaches end.
func (x *explainer) chainEnds(n *NF, unconditional bool) {
	for _, at := range n.places {
		if last := x.lastReached(at); unconditional && last != nil {
			x.say(last.Name, endsChain(at.chain), nil)
		}
	}
}

func (s step) conditions(lead string) string {
	if s.goal.conds == nil {
		return ""
	}
	return lead + s.source(s.goal.conds.span)
}

func (s step) callText() string {
	var args []string
	for i, v := range s.args() {
		switch {
		case s.goal.pred.params[i].Kind == KindConditions:
		case v == nil:
			args = append(args, "_")
		default:
			args = append(args, v.text)
		}
	}
	return s.goal.pred.name + "(" + strings.Join(args, ", ") + s.conditions(", ") + ")"
}

func (x *explainer) never(s step, args []*value) {
	phrase := s.goal.pred.say(args)
	switch {
	case s.run != nil:
		if p := s.goal.pred; p.action && p.name != "broadcasts" {
			x.say(s.run.nf.Name, "returns "+s.run.witness.Verdict, &s.run.witness.Exit)
		} else {
			x.say(s.run.nf.Name, "never "+phrase+" on this run", nil)
		}
		if unmet := x.deciding(s, s.run.model, s.run.witness, s.goal.conds, false); len(unmet) > 0 {
			x.say("", "the packet does not meet "+listOf(unmet, "or"), nil)
		}
	case args[0] == nil:
		x.say("", "no NF "+phrase+s.conditions(" that meets "), nil)
	case s.goal.pred.facts.kind == analyzer.Returns:
		x.say(args[0].text, "never "+phrase+s.conditions(" for a packet that meets "), nil)
	default:
		x.say(args[0].text, "never "+phrase+s.conditions(" that meets "), nil)
	}
}

// deciding lists the tests by which a run meets c, or fails to.
func (x *explainer) deciding(s step, m *analyzer.Model, run *analyzer.Run, c *condition, met bool) (tests []string) {
	if c == nil {
		return nil
	}
	claim := x.meets(m, c, s.valueOf)
	if !met {
		claim = m.Not(claim)
	}
	switch {
	case !m.Shows(run, claim):
	case c.left != nil:
		return []string{s.source(c.span)}
	default:
		for _, part := range c.parts {
			tests = append(tests, x.deciding(s, m, run, part, met)...)
		}
	}
	return tests
}

// hasChoice reports whether a packet can meet c without meeting all its tests.
func (c *condition) hasChoice() bool {
	return c != nil && (c.any || slices.ContainsFunc(c.parts, (*condition).hasChoice))
}

func (x *explainer) noRun(s step) {
	if v := s.valueOf(s.goal.subject); v != nil {
		x.say(v.text, "has no run that satisfies "+s.source(s.goal.parts[0].span), nil)
	} else {
		x.say("", "no NF has a run that satisfies "+s.source(s.goal.parts[0].span), nil)
	}
}

// proof shows the facts that one run makes true.
func (x *explainer) proof(s step, why proof) {
	var run *analyzer.Run
	if s.run != nil && s.goal.pred.aboutRuns {
		run = s.run.witness
	} else {
		run = x.witness(why)
	}
	facts := x.shown(why, run)
	if len(facts) == 0 && why.says != "" {
		x.say(why.nf.Name, why.says, nil)
	}
	for _, f := range facts {
		message := why.says
		switch p := s.goal.pred; {
		case message != "":
		case p.action && run != nil && p.name != "broadcasts" && p.name != "redirects":
			message = "returns " + run.Verdict
		default:
			vals := make([]*value, maxArgs)
			for i, col := range p.facts.columns {
				if p.facts.withField == 0 || col != colField || s.goal.args[i+1].ref != wildcard {
					vals[i+1] = x.columnValue(why.nf, col, f)
				}
			}
			message = strings.Replace(p.say(vals), "any field", "bytes that cannot be placed", 1)
		}
		if f.Unchecked {
			message += " (unchecked: the protocol is not pinned)"
		}
		x.say(why.nf.Name, message, &f.Site)
	}
	if run != nil && s.goal.conds.hasChoice() {
		if met := x.deciding(s, why.model, run, s.goal.conds, true); len(met) > 0 {
			x.say("", "the packet meets "+listOf(met, "and"), nil)
		}
	}
}

// shown picks the facts that happen on a run or, without one, the first that can happen.
func (e *engine) shown(why proof, run *analyzer.Run) (facts []analyzer.Fact) {
	for _, f := range why.facts {
		if run != nil && why.model.Shows(run, f.When) && len(facts) < maxSites {
			facts = append(facts, f)
		}
	}
	for i := 0; len(facts) == 0 && i < len(why.facts); i++ {
		if f := why.facts[i]; len(why.facts) == 1 || e.ask(why.nf, why.model, why.model.And(f.When, why.claim)).level != analyzer.False {
			facts = append(facts, f)
		}
	}
	return facts
}

// say fills in the predicate's phrase.
func (p *builtin) say(args []*value) string {
	phrase := p.phrase
	for i, param := range p.params {
		mark := fmt.Sprintf("{%d}", i)
		at := strings.Index(phrase, mark+"]")
		switch {
		case at >= 0 && args[i] == nil:
			phrase = phrase[:strings.LastIndex(phrase[:at], "[")] + phrase[at+len(mark)+1:]
		case args[i] == nil:
			phrase = strings.Replace(phrase, mark, "any "+string(param.Kind), 1)
		}
	}
	pairs := []string{"[", "", "]", ""}
	for i := range p.params {
		if args[i] != nil {
			pairs = append(pairs, fmt.Sprintf("{%d}", i), args[i].text)
		}
	}
	return strings.NewReplacer(pairs...).Replace(phrase)
}

// comparison is evidence only where it fails: that it holds says nothing that the predicates do not.
func (x *explainer) comparison(s step) {
	args := s.args()
	if s.truth.level != analyzer.False || slices.Contains(args, nil) {
		return
	}
	names := namesOf(args, func(v *value) string { return v.text })
	if len(names) == 2 {
		x.say("", names[0]+" is not "+names[1], nil)
	} else {
		x.say("", names[0]+" is not in ["+strings.Join(names[1:], ", ")+"]", nil)
	}
}

// addReason also works out the edits that would settle it.
func (e *engine) addReason(r *Result, why *Reason) { r.Reasons = e.withReason(r.Reasons, why) }

func (e *engine) withReason(reasons []Reason, why *Reason) []Reason {
	if why == nil || len(reasons) >= maxEvidence || slices.ContainsFunc(reasons, why.sameAs) {
		return reasons
	}
	if why.What == unseenValue.What && len(reasons) > 0 {
		return reasons
	}
	reason := *why
	if n := e.nfs[why.NF]; why.TailMap != "" && n != nil && n.statement != nil && n.Declared.Source == e.Source {
		for _, target := range []string{"none", "*"} {
			reason.Edits = append(reason.Edits, addClause(n.statement.End-1, "tail "+spell(why.TailMap)+" = "+target))
		}
	}
	return append(reasons, reason)
}
