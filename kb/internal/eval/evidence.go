package eval

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// maxSites is how many instructions are shown for one predicate.
const maxSites = 4

func (x *explainer) say(nf, message string, site *analyzer.Site) {
	r := x.result
	if x.inStep > 0 {
		message += fmt.Sprint(" in step ", x.inStep)
	}
	if len(r.Evidence) < maxEvidence && !slices.ContainsFunc(r.Evidence, func(old Evidence) bool {
		return old.NF == nf && old.Message == message && (site == nil || old.Site == nil || *old.Site == *site)
	}) {
		r.Evidence = append(r.Evidence, Evidence{nf, message, site})
	}
}

func (s step) valueOf(t *ir.Term) *ir.Value {
	if t.Slot >= 0 {
		return s.env[t.Slot]
	}
	return t.Value
}

func (s step) args() []*ir.Value {
	vals := make([]*ir.Value, len(s.goal.Args))
	for i, t := range s.goal.Args {
		vals[i] = s.valueOf(t)
	}
	return vals
}

// source returns the text of a part of the step's clause, on one line.
func (s step) source(span lang.Span) string {
	return strings.Join(strings.Fields(s.clause.Unit.At(span).Text()), " ")
}

func (x *explainer) builtin(s step) {
	p, args := s.goal.Pred, s.args()
	switch {
	case s.row == nil && p.Phrase != "":
		x.never(s, args)
	case s.row == nil && p.Name == "reaches" && args[0] != nil:
		x.say(args[0].Text, "is never reached"+s.conditions(" by a packet that meets "), nil)
		x.chainEnds(args[0].NF, s.goal.Conds == nil)
	case s.row == nil && p.Name == "mapType" && args[0] != nil && args[1] != nil && args[0].NF.MapNamed(args[1].Text) != nil:
		x.say(args[0].Text, fmt.Sprintf("defines %s as %s", args[1].Text, args[0].NF.MapNamed(args[1].Text).Type), nil)
	case s.row == nil:
		x.say("", s.callText()+" is false", nil)
	case p.Compares && len(s.row.proofs) > 0:
		x.difference(s)
	case len(s.row.proofs) == 0 && p.Ordered && !slices.Contains(s.row.vals, ir.Unseen):
		order := " runs before "
		if p.Name == "predecessorNF" {
			order = " runs after "
		}
		x.say("", s.row.vals[0].Text+order+s.row.vals[1].Text, nil)
	case len(s.row.proofs) == 0:
		x.say("", s.callText()+" is true", nil)
	default:
		for _, why := range s.row.proofs {
			x.proof(s, why)
		}
	}
}

// chainEnds says where the chains of an NF that nothing reaches end.
func (x *explainer) chainEnds(n *ir.NF, unconditional bool) {
	for _, at := range n.Places {
		if last := x.lastReached(at); unconditional && last != nil {
			x.say(last.Name, endsChain(at.Chain, last), nil)
		}
	}
}

func (s step) conditions(lead string) string {
	if s.goal.Conds == nil {
		return ""
	}
	return lead + s.source(s.goal.Conds.Span)
}

func (s step) callText() string {
	var args []string
	for i, v := range s.args() {
		switch {
		case s.goal.Pred.Params[i].Kind == ir.KindConditions:
		case v == nil:
			args = append(args, "_")
		default:
			args = append(args, v.Text)
		}
	}
	return s.goal.Pred.Name + "(" + strings.Join(args, ", ") + s.conditions(", ") + ")"
}

func (x *explainer) never(s step, args []*ir.Value) {
	phrase := phraseOf(s.goal.Pred, args)
	switch {
	case s.run != nil:
		if p := s.goal.Pred; p.Action && p.Name != "broadcasts" {
			x.sayVerdict(s.run.nf, s.run.model, s.run.witness)
		} else {
			x.say(s.run.nf.Name, "never "+phrase+" on this run", nil)
		}
		if s.goal.Pred.Name == "visits" {
			x.sayVerdict(s.run.nf, s.run.model, s.run.witness)
		}
		if unmet := x.deciding(s, s.run.nf, s.run.model, s.run.witness, s.goal.Conds, false); len(unmet) > 0 {
			x.say("", "the packet does not meet "+diag.ListOf(unmet, "or"), nil)
		}
	case args[0] == nil:
		x.say("", "no NF "+phrase+s.conditions(" that meets "), nil)
	case s.goal.Pred.Compares, s.goal.Pred.Facts != nil && s.goal.Pred.Facts.Kind == analyzer.Returns:
		x.say(args[0].Text, "never "+phrase+s.conditions(" for a packet that meets "), nil)
	default:
		x.say(args[0].Text, "never "+phrase+s.conditions(" that meets "), nil)
	}
}

// sayVerdict says how the run of n ends. In a chain, that is the doing of one member, or else of the loader.
func (x *explainer) sayVerdict(n *ir.NF, m *analyzer.Model, witness *analyzer.Run) {
	member, run := x.exitOf(n, m, witness)
	if member != nil && member.Chain != nil { // all its members are external
		run = nil
	}
	if run != nil {
		x.say(member.Name, "returns "+run.Verdict, new(m.Deciding(run)))
	}
	if c := n.Chain; c != nil && (run == nil || slices.Contains(c.ProceedAfter(member), run.Verdict)) {
		x.say("", "every member lets the packet go on, so chain "+c.Name+" ends with "+c.Otherwise(), nil)
	}
}

// deciding lists the tests by which a run meets c, or fails to.
func (x *explainer) deciding(s step, n *ir.NF, m *analyzer.Model, run *analyzer.Run, c *ir.Condition, met bool) (tests []string) {
	if c == nil {
		return nil
	}
	claim := x.meets(n, m, c, s.valueOf)
	if !met {
		claim = m.Not(claim)
	}
	switch {
	case !m.Shows(run, claim):
	case c.Left != nil:
		return []string{s.source(c.Span)}
	default:
		for _, part := range c.Parts {
			tests = append(tests, x.deciding(s, n, m, run, part, met)...)
		}
	}
	return tests
}

// hasChoice reports whether a packet can meet c without meeting all its tests.
func hasChoice(c *ir.Condition) bool {
	return c != nil && (c.Any || slices.ContainsFunc(c.Parts, hasChoice))
}

func (x *explainer) noRun(s step) {
	if len(s.goal.Steps) > 0 {
		x.say("", "no runs satisfy "+s.source(s.goal.Parts[0].Span), nil)
	} else if v := s.valueOf(s.goal.Subject); v != nil {
		x.say(v.Text, "has no run that satisfies "+s.source(s.goal.Parts[0].Span), nil)
	} else {
		x.say("", "no NF has a run that satisfies "+s.source(s.goal.Parts[0].Span), nil)
	}
}

// proof shows the facts that one run makes true.
func (x *explainer) proof(s step, why proof) {
	var run *analyzer.Run
	if s.run != nil && s.goal.Pred.AboutRuns {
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
		switch p := s.goal.Pred; {
		case message != "":
		case p.Action && run != nil && p.Name != "broadcasts" && p.Name != "redirects":
			if why.nf.Chain != nil {
				x.sayVerdict(why.nf, why.model, run)
				continue
			}
			_, own := x.exitOf(why.nf, why.model, run)
			message, f.Site = "returns "+own.Verdict, why.model.Deciding(own)
		default:
			vals := make([]*ir.Value, ir.MaxArgs)
			for i, col := range p.Facts.Columns {
				if p.Facts.WithField == 0 || col != ir.ColField || s.goal.Args[i+1].Ref != ir.Wildcard {
					vals[i+1] = x.columnValue(why.nf, col, f)
				}
			}
			message = strings.Replace(phraseOf(p, vals), "any field", "bytes that cannot be placed", 1)
		}
		if f.Unchecked {
			message += " (unchecked: the protocol is not pinned)"
		}
		x.say(memberOf(why.nf, f).Name, message, &f.Site)
	}
	if run != nil && hasChoice(s.goal.Conds) && !(s.clause.Unit.IsStd() && x.inStep > 0) { // the story shows how its packets are related
		if met := x.deciding(s, why.nf, why.model, run, s.goal.Conds, true); len(met) > 0 {
			x.say("", "the packet meets "+diag.ListOf(met, "and"), nil)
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

// phraseOf fills in the predicate's phrase.
func phraseOf(p *ir.Builtin, args []*ir.Value) string {
	phrase := p.Phrase
	for i, param := range p.Params {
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
	for i := range p.Params {
		if args[i] != nil {
			pairs = append(pairs, fmt.Sprintf("{%d}", i), args[i].Text)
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
	names := diag.NamesOf(args, func(v *ir.Value) string { return v.Text })
	if len(names) == 2 {
		x.say("", names[0]+" is not "+names[1], nil)
	} else {
		x.say("", names[0]+" is not in ["+strings.Join(names[1:], ", ")+"]", nil)
	}
}

// addReason also works out the edits that would settle it.
func (e *engine) addReason(r *Result, why *diag.Reason) { r.Reasons = e.withReason(r.Reasons, why) }

func (e *engine) withReason(reasons []diag.Reason, why *diag.Reason) []diag.Reason {
	if why == nil || len(reasons) >= maxEvidence || slices.ContainsFunc(reasons, why.SameAs) {
		return reasons
	}
	if why.What == unseenValue.What && len(reasons) > 0 {
		return reasons
	}
	reason := *why
	if n := e.NFByName[why.NF]; why.TailMap != "" && n != nil && n.Statement != nil && n.Declared.Source == e.Source {
		for _, target := range []string{"none", "*"} {
			reason.Edits = append(reason.Edits, diag.AddClause(n.Statement.End-1, "tail "+ir.Spell(why.TailMap)+" = "+target))
		}
	}
	return append(reasons, reason)
}
