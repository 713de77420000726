package kb

import (
	"context"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
)

// SurveyOptions steer the methods of a Survey.
type SurveyOptions = eval.SurveyOptions

// Differences is what comparing two NFs or chains found.
type Differences = eval.Differences

// Audit is what the audit of an NF or a chain found.
type Audit = eval.Audit

// Finding is a fault that an audit has found.
type Finding = eval.Finding

// Variation is the form of a Counterexample with two runs of one NF or chain, on packets that differ by a small edit.
const Variation = eval.Variation

// Survey answers questions about all the runs of an NF or a chain, for which no statement has to be written.
type Survey struct {
	NF      *NF // for a chain, what stands for the whole of it
	subject eval.Subject
}

// whereSource is the Path of the diagnostics of a Survey's conditions.
const whereSource = "--where"

// Survey prepares to survey the runs of the NF or chain of that name that meet some conditions, whose brackets may be
// left out. If it returns no Survey, the diagnostics say why.
func (s *Spec) Survey(name, conditions string) (*Survey, []Diagnostic) {
	if n := s.bound.Runnable(name); n != nil && strings.TrimSpace(conditions) == "" {
		return &Survey{n, eval.Subject{Evaluator: s.evaluator, NF: n}}, nil
	}
	if conditions = strings.TrimSpace(conditions); !strings.HasPrefix(conditions, "[") {
		conditions = "[" + conditions + "]"
	}
	asked := s.Extend(whereSource, "all("+ir.Spell(name)+", "+conditions+")")
	if slices.ContainsFunc(asked.Diagnostics, func(d Diagnostic) bool { return !d.Warning }) {
		return nil, asked.Diagnostics
	}
	if len(asked.Statements) != 1 || asked.Statements[0].Clause.Body.Op != ir.OpBuiltin || len(asked.Statements[0].Clause.Vars) > 0 {
		return nil, []Diagnostic{{
			Code: "bad-condition", Message: whereSource + " takes one list of conditions with no variable, such as [(tcp.dport, 23)]",
		}}
	}
	n := asked.bound.Runnable(name)
	return &Survey{n, eval.Subject{Evaluator: asked.evaluator, NF: n, Where: asked.Statements[0].Clause.Body.Conds}}, asked.Diagnostics
}

// Policy sorts the runs into an ordered table of conditions and verdicts.
func (s *Survey) Policy(ctx context.Context, o SurveyOptions) (*analyzer.Policy, error) {
	return s.subject.Policy(ctx, o)
}

// Split sorts the values of a field by the verdicts that they can get. The zero Field is the packet's length.
func (s *Survey) Split(ctx context.Context, field analyzer.Field, o SurveyOptions) (*analyzer.Split, error) {
	return s.subject.Split(ctx, field, o)
}

// Compare lists the classes of packets that another NF or chain, which may be of another Spec, treats differently.
func (s *Survey) Compare(ctx context.Context, other *Survey, o SurveyOptions) (*Differences, error) {
	return s.subject.Compare(ctx, other.subject, o)
}

// Audit looks for the usual faults of network functions.
func (s *Survey) Audit(ctx context.Context, o SurveyOptions) (*Audit, error) {
	return s.subject.Audit(ctx, o)
}
