package ir

import (
	"slices"
	"sync"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

const (
	// SomePath is the one predicate that takes a formula.
	SomePath = "somePath"
	// MaxArgs is the most arguments that a built-in predicate may have.
	MaxArgs = 4
)

// Builtin is the one definition of a predicate. Errors, evaluation, explanations, the editor's help
// and docs/predicates.md all derive from it.
type Builtin struct {
	Name     string
	Params   []Param
	Optional []int // indexes into Params
	Group    string
	Doc      string
	// Phrase says what an NF does: {1} is an argument, and a [part] is left out if its argument is a wildcard.
	Phrase string

	AboutRuns  bool // inside somePath it speaks of that one run
	Packet     bool // it makes no sense for a program that sees no packets
	Ordered    bool // it makes no sense for an NF that is in no chain
	TakesPairs bool // its maps may be written as [(A, B)]
	Action     bool // it is about the verdict
	Policy     bool // it is about every packet that meets its conditions
	Compares   bool // it speaks of a run of each of its first two arguments
	Chains     bool // it takes a chain for an NF, though it is not about runs
	Hazard     bool // it is about bits that an NF and a later one touch

	// Reserved is set if no rule may have its name. A new predicate must leave it unset, since a spec may use the name already.
	Reserved bool
	// Check, if set, finds what is wrong with a call whose names are all resolved.
	Check func(*Goal) *diag.Problem

	// Facts says which of the analyzer's facts are its rows. Without it, the evaluator has a function that finds them.
	Facts *FactQuery
}

// The groups of predicates, in the order of the reference page.
const (
	GroupFields   = "Fields and protocols"
	GroupMaps     = "Maps and helpers"
	GroupVerdicts = "Verdicts"
	GroupChains   = "Chains"
	GroupFacts    = "The paper's facts"
)

// Forms lists the choices of params that may be written, shortest first.
func (p *Builtin) Forms() [][]int {
	var forms [][]int
	for present := range 1 << len(p.Optional) {
		var form []int
		for i := range p.Params {
			if k := slices.Index(p.Optional, i); k < 0 || present>>k&1 != 0 {
				form = append(form, i)
			}
		}
		forms = append(forms, form)
	}
	return forms
}

// The parameters that many predicates have.
var (
	NFParam     = Param{"Nf", KindNF}
	FieldParam  = Param{"Fld", KindField}
	MapParam    = Param{"Map", KindMap}
	BlockParam  = Param{"Bb", KindBlock}
	ProtoParam  = Param{"Proto", KindProtocol}
	HelperParam = Param{"Helper", KindHelper}
	HookParam   = Param{"Hook", KindHook}
	ResultParam = Param{"Verdict", KindVerdict}
	CondsParam  = Param{"Conds", KindConditions}
)

// Query asks for the facts of one kind, with a column for each argument after the NF.
func Query(kind analyzer.Kind, columns ...Column) *FactQuery {
	return &FactQuery{Kind: kind, Columns: columns}
}

// ByField makes q ask for facts of another kind when its field is not a wildcard.
func (q *FactQuery) ByField(kind analyzer.Kind) *FactQuery {
	q.WithField = kind
	return q
}

// TestsPredicate stands for a condition with a variable: the tests that a run makes or, given both
// the field and the value, that condition.
var TestsPredicate = sync.OnceValue(func() *Builtin {
	return &Builtin{
		Name: "tests", Params: []Param{NFParam, FieldParam, {"Val", KindValue}}, AboutRuns: true, Packet: true,
		Facts: Query(analyzer.Tests, ColField, ColValue), Phrase: "finds {1} to be {2}",
	}
})

// FactQuery says which of the analyzer's facts a predicate is about.
type FactQuery struct {
	Kind      analyzer.Kind
	WithField analyzer.Kind // if not zero, the kind when the field is not a wildcard
	Name      string
	Columns   []Column // for the arguments after the NF
	Keep      func(analyzer.Field) bool
}

// Column is the member of a fact that an argument stands for.
type Column uint8

// The columns.
const (
	ColField Column = iota
	ColFrom
	ColValue
	ColMap
	ColName
	ColBlock
	ColHook
)
