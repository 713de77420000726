package kb

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/inspect"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/kb/internal/summary"
)

// What a spec is loaded with, and what it declares.
type (
	// Options say how to load and evaluate a spec. The zero value is usable.
	Options = ir.Options
	// Cache keeps objects and protocol tables by their content. It is safe for concurrent use.
	// It forgets what has not been used for a while, so that its size stays bounded.
	Cache = source.Cache
	// NF is a network function: one program of an object, or an external member of a chain.
	NF = ir.NF
	// Chain is the order in which NFs run on one hook.
	Chain = ir.Chain
	// Statement is an assertion or a retrieval.
	Statement = ir.Statement
	// Symbol is one occurrence of a name. Two occurrences mean the same if they have the same Declared or, where that
	// is nil, the same Kind and Name.
	Symbol = ir.Symbol
	// Kind is what a name stands for, or what an argument takes.
	Kind = ir.Kind
	// Predicate describes a built-in predicate or a rule.
	Predicate = ir.Predicate
	// Param is an argument of a predicate.
	Param = ir.Param
)

// What is wrong, and where.
type (
	// Location is a span of a spec or a protocol table.
	Location = diag.Location
	// Diagnostic is an error or a warning. One in an imported file is also reported on the import.
	Diagnostic = diag.Diagnostic
	// Reason is something that kept an answer from being certain.
	Reason = diag.Reason
)

// Checking a spec.
type (
	// CheckOptions steer Spec.Check.
	CheckOptions = eval.CheckOptions
	// Report is what checking a spec found.
	Report = eval.Report
	// Result is the answer to one statement.
	Result = eval.Result
	// Verdict is the answer to an assertion.
	Verdict = eval.Verdict
	// Certainty is what a verdict rests on.
	Certainty = eval.Certainty
	// Row is one answer to a retrieval.
	Row = eval.Row
	// Assumption is an `assume` clause of an NF.
	Assumption = eval.Assumption
	// Evidence is one step of the explanation of a verdict.
	Evidence = eval.Evidence
	// Counterexample is a run that makes an assertion fail.
	Counterexample = eval.Counterexample
	// Form is what the runs of a Counterexample have to do with each other.
	Form = eval.Form
	// StoryRun is the run of one program in a Counterexample that has several.
	StoryRun = eval.StoryRun
)

// Looking into NFs and chains.
type (
	// Summary lists what an NF does, each list sorted by name. It must not be changed.
	Summary = summary.Summary
	// Use is a name that an NF uses. The Name of an access that cannot be placed is "*".
	Use = summary.Use
	// State says what an NF keeps in its maps and globals.
	State = ir.State
	// States writes the entries and the globals of some NFs as a spec would.
	States = ir.States
	// MemberInfo describes a member of a key, a value or a global.
	MemberInfo = ir.MemberInfo
	// Fact is a fact in the paper's schema, such as read_from_map(fw, fw.bb3, flows). Its field is "none" for a map write
	// that no field goes into, for the selector of eth, and for an access that cannot be placed.
	Fact = inspect.Fact
	// Hazard is one way in which two members of a chain meet.
	Hazard = eval.Hazard
	// HazardKind is a way in which members of a chain can break each other.
	HazardKind = eval.HazardKind
	// Placement is what happens when an NF is put into a chain at one position.
	Placement = inspect.Placement
	// Fate is something that becomes of some packets once a chain has one more member, and did not before.
	Fate = eval.Fate
)

// SpellMap writes the name of a map so that it is taken for nothing else in front of a key.
func SpellMap(table *analyzer.Table, name string) string { return ir.SpellMap(table, name) }

// The kinds.
const (
	KindAny        = ir.KindAny // an argument that takes anything
	KindNF         = ir.KindNF
	KindField      = ir.KindField
	KindProtocol   = ir.KindProtocol
	KindMap        = ir.KindMap
	KindMapType    = ir.KindMapType
	KindHelper     = ir.KindHelper
	KindHook       = ir.KindHook
	KindVerdict    = ir.KindVerdict
	KindValue      = ir.KindValue
	KindBlock      = ir.KindBlock
	KindConditions = ir.KindConditions
	KindMapPairs   = ir.KindMapPairs
	KindFormula    = ir.KindFormula
	KindChain      = ir.KindChain
	KindConst      = ir.KindConst
	KindPredicate  = ir.KindPredicate
	KindVariable   = ir.KindVariable
	KindProgram    = ir.KindProgram
	KindGlobal     = ir.KindGlobal
	KindDifference = ir.KindDifference // what two runs differ in
	KindFile       = ir.KindFile
)

// The verdicts.
const (
	Holds   = eval.Holds
	Fails   = eval.Fails
	Unknown = eval.Unknown
)

// The certainties.
const (
	Proved    = eval.Proved    // no such run exists
	Witnessed = eval.Witnessed // a concrete run was executed and shows it
	Possible  = eval.Possible  // the solver found such a run, but it was not executed
)

// The forms of a counterexample.
const (
	OneRun     = eval.OneRun
	ChainRun   = eval.ChainRun
	Sequence   = eval.Sequence
	Comparison = eval.Comparison
)

// The kinds of hazard.
const (
	ReadAfterWrite  = eval.ReadAfterWrite
	WriteAfterRead  = eval.WriteAfterRead
	WriteAfterWrite = eval.WriteAfterWrite
	SharedMap       = eval.SharedMap
	Unreached       = eval.Unreached
	Bypassed        = eval.Bypassed
	FallsThrough    = eval.FallsThrough
)
