package eval

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// Subject is an NF or a chain whose runs are surveyed: all of them, or those that meet Where.
type Subject struct {
	*Evaluator
	NF    *ir.NF
	Where *ir.Condition // may be nil
}

// SurveyOptions steer a survey.
type SurveyOptions struct {
	Limit    int               // the most classes of packets to list
	Progress func(what string) // may be nil
}

func (o SurveyOptions) step(format string, args ...any) {
	if o.Progress != nil {
		o.Progress(fmt.Sprintf(format, args...))
	}
}

// oneAtATime lets several goroutines report progress.
func (o SurveyOptions) oneAtATime() SurveyOptions {
	var turn sync.Mutex
	if progress := o.Progress; progress != nil {
		o.Progress = func(what string) {
			turn.Lock()
			defer turn.Unlock()
			progress(what)
		}
	}
	return o
}

func (s Subject) options(o SurveyOptions) analyzer.SurveyOptions {
	o.step("analyzing %s", s.NF.Name)
	return analyzer.SurveyOptions{Budget: s.Recipe.Budget, Limit: o.Limit, Progress: func(n int) { o.step("%s: %d found so far", s.NF.Name, n) }}
}

// with runs work on the engine, and turns whatever stops that into an error.
func (s Subject) with(ctx context.Context, work func(*engine) error) (err error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return err
	}
	defer s.release(e)
	if err = guarded(func() error { return work(e) }); e.err != nil {
		return e.err
	}
	return err
}

// failure says why the subject has no Model.
func (s Subject) failure(e *engine, why *diag.Reason) error {
	for _, member := range s.NF.Members() {
		if err := e.failures[member]; err != nil {
			return fmt.Errorf("%s: %w", member.Name, err)
		}
	}
	if why == nil {
		return fmt.Errorf("%s is external, so it has no program", s.NF.Name)
	}
	return fmt.Errorf("%s: %s; %s", s.NF.Name, why.What, why.Fix)
}

// counted is the Claim that a run of m, a Model of the subject, is one that the survey is about.
func (s Subject) counted(e *engine, m *analyzer.Model) analyzer.Claim {
	if s.Where == nil {
		return m.And()
	}
	return e.meets(s.NF, m, s.Where, e.valueOf)
}

// onModel runs work without the engine, so that several subjects can be surveyed side by side.
func (s Subject) onModel(ctx context.Context, work func(*analyzer.Model, analyzer.Claim) error) error {
	var m *analyzer.Model
	var where analyzer.Claim
	err := s.with(ctx, func(e *engine) error {
		run := e.runOf(s.NF)
		if m = run.model; m == nil {
			return s.failure(e, run.why)
		}
		where = s.counted(e, m)
		return nil
	})
	if err != nil {
		return err
	}
	return guarded(func() error { return work(m, where) })
}

func guarded(work func() error) (err error) {
	defer diag.OnPanic(func(defect error) { err = defect })
	return work()
}

// Policy sorts the subject's runs by their verdicts.
func (s Subject) Policy(ctx context.Context, o SurveyOptions) (p *analyzer.Policy, err error) {
	options := s.options(o)
	err = s.onModel(ctx, func(m *analyzer.Model, where analyzer.Claim) (err error) {
		p, err = m.Policy(ctx, ir.Spell(s.NF.Name), where, options)
		return err
	})
	return p, err
}

// Split sorts the values of a field by the verdicts that they can get. The zero Field is the packet's length.
func (s Subject) Split(ctx context.Context, field analyzer.Field, o SurveyOptions) (split *analyzer.Split, err error) {
	options := s.options(o)
	err = s.onModel(ctx, func(m *analyzer.Model, where analyzer.Claim) (err error) {
		split, err = m.Split(ctx, field, where, options)
		return err
	})
	return split, err
}

func (s Subject) path(ctx context.Context) (path analyzer.Chain, err error) {
	err = s.with(ctx, func(e *engine) error {
		var why *diag.Reason
		if path, why = e.pathOf(s.NF, s.NF.Members()); why != nil {
			return s.failure(e, why)
		}
		return nil
	})
	return path, err
}

// Differences is what comparing two subjects found.
type Differences struct {
	*analyzer.Changes
	Examples []*Counterexample // one for each change; nil where none was found
	// Mismatched names the maps and globals whose layouts differ, and whose contents are therefore unrelated.
	Mismatched []string
}

// Compare lists the classes of packets that another subject, which may be of another spec, treats differently.
func (s Subject) Compare(ctx context.Context, other Subject, o SurveyOptions) (found *Differences, err error) {
	switch {
	case !ir.CanCompare(s.NF, other.NF):
		return nil, fmt.Errorf("%s runs on %s and %s on %s; only NFs of one hook can be compared", s.NF.Name, s.NF.Hook, other.NF.Name, other.NF.Hook)
	case s.Table != other.Table:
		return nil, errors.New("the two specs import different tables; declare both NFs in one spec")
	}
	defer diag.OnPanic(func(defect error) { err = defect })
	options, sides := s.options(o), [2]Subject{s, other}
	var paths [2]analyzer.Chain
	for i, side := range sides {
		if paths[i], err = side.path(ctx); err != nil {
			return nil, err
		}
	}
	scenario := analyzer.NewScenario(s.Table)
	var models [2]*analyzer.Model
	if models[0], models[1], err = scenario.Compare(ctx, paths[0], paths[1]); err != nil {
		return nil, err
	}
	where := models[0].And()
	for i, side := range sides {
		err = errors.Join(err, side.with(ctx, func(e *engine) error {
			where = models[i].And(where, side.counted(e, models[i]))
			return nil
		}))
	}
	if err != nil {
		return nil, err
	}
	changes, err := scenario.Changes(ctx, models, [2]string{ir.Spell(s.NF.Name), ir.Spell(other.NF.Name)}, where, options)
	if err != nil {
		return nil, err
	}
	found = &Differences{Changes: changes, Mismatched: scenario.Mismatched()}
	for _, change := range changes.Changes {
		found.Examples = append(found.Examples, example(models[0], change.Example, Comparison, s.NF, other.NF))
	}
	return found, nil
}

// example makes the Counterexample of a run whose steps are those of some NFs or chains.
func example(m *analyzer.Model, run *analyzer.Run, form Form, steps ...*ir.NF) *Counterexample {
	if run == nil {
		return nil
	}
	c := &Counterexample{NF: steps[0].Members()[0], Chain: chainName(steps[0]), Run: run, Form: form, model: m}
	for _, part := range run.Runs {
		n := steps[part.Step]
		c.Runs = append(c.Runs, StoryRun{Run: part, NF: n.Members()[part.Member], Chain: chainName(n), Packet: part.Step + 1, Step: part.Step + 1})
	}
	return c
}
