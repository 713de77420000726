package eval

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// Variation is the Form of two runs of one NF or chain, on packets that differ by a small edit.
const Variation Form = "variation"

// Finding is a fault that an audit has found.
type Finding struct {
	NF      string
	Code    string // such as "vlan-bypass"
	Message string // follows the NF's name
	// Pin is a statement that fails for this fault. It may need the standard library.
	Pin            string
	Evidence       []Evidence
	Counterexample *Counterexample
}

// Undecided is a fault that an audit could neither find nor rule out.
type Undecided struct {
	Code string
	diag.Reason
}

// Audit is what the audit of one subject found.
type Audit struct {
	Findings  []Finding
	Undecided []Undecided
}

// Audit looks for the usual faults of network functions.
func (s Subject) Audit(ctx context.Context, o SurveyOptions) (*Audit, error) {
	o = o.oneAtATime()
	o.step("analyzing %s", s.NF.Name)
	path, err := s.path(ctx)
	if err != nil {
		return nil, err
	}
	// The engine is held only for moments, so that the subjects of one spec can be audited at once.
	counted := func(m *analyzer.Model) (c analyzer.Claim, err error) {
		err = s.with(ctx, func(e *engine) error {
			c = s.counted(e, m)
			return nil
		})
		return c, err
	}
	var models [analyzer.AuditParts]*analyzer.Model
	var faults [analyzer.AuditParts][]analyzer.Fault
	var errs [analyzer.AuditParts]error
	var parts sync.WaitGroup
	for i := range analyzer.AuditParts {
		parts.Go(func() {
			errs[i] = guarded(func() (err error) {
				models[i], faults[i], err = analyzer.NewScenario(s.Table).Audit(ctx, analyzer.AuditPart(i), path, ir.Spell(s.NF.Name), counted,
					s.Recipe.Budget, func(code string) { o.step("%s: looking for %s", s.NF.Name, code) })
				return err
			})
		})
	}
	parts.Wait()
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	audit := &Audit{}
	return audit, s.with(ctx, func(e *engine) error {
		for i, m := range models {
			for _, fault := range faults[i] {
				if fault.Doubt != nil {
					audit.Undecided = append(audit.Undecided, Undecided{fault.Code, diag.Reason{NF: s.NF.Name, Doubt: *fault.Doubt}})
				} else {
					audit.Findings = append(audit.Findings, s.finding(m, fault))
				}
			}
		}
		o.step("%s: looking for %s", s.NF.Name, byteOrderCode)
		s.byteOrders(e, audit)
		return nil
	})
}

func (s Subject) finding(m *analyzer.Model, fault analyzer.Fault) Finding {
	f := Finding{NF: s.NF.Name, Code: fault.Code, Message: fault.Message, Pin: fault.Pin + "."}
	form := OneRun
	if fault.Run != nil && slices.ContainsFunc(fault.Run.Runs, func(r *analyzer.Run) bool { return r.Step > 0 }) {
		form = Variation
	} else if s.NF.Chain != nil {
		form = ChainRun
	}
	f.Counterexample = example(m, fault.Run, form, s.NF, s.NF)
	if fault.Edited {
		f.Counterexample.leadWithSecond()
	}
	for _, note := range fault.Notes {
		f.Evidence = append(f.Evidence, Evidence{NF: s.NF.Members()[note.Member].Name, Message: note.Message, Site: &note.Site})
	}
	return f
}

// leadWithSecond makes the second packet of a Variation the one that is shown, saved and listed first.
func (c *Counterexample) leadWithSecond() {
	second := slices.IndexFunc(c.Runs, func(r StoryRun) bool { return r.Packet == 2 })
	if second < 0 {
		return
	}
	c.Runs = slices.Concat(c.Runs[second:], c.Runs[:second])
	for i := range c.Runs {
		c.Runs[i].Packet = 3 - c.Runs[i].Packet
	}
	run, first := *c.Run, c.Runs[0].Run
	run.Packet, run.Out, run.Summary, run.Verdict, run.Exit = first.Packet, first.Out, first.Summary, first.Verdict, first.Exit
	run.Context, run.Assumes, run.Branches = first.Context, first.Assumes, first.Branches
	c.Run = &run
}
