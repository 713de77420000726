// Package kb gives a spec its meaning: it binds names to objects, evaluates statements and explains the answers.
package kb

import (
	"context"
	"errors"
	"io"

	"yaksha/analyzer"
	"yaksha/lang"
)

// The limits on one statement.
const (
	MaxRows      = 100_000 // of a retrieval
	MaxVariables = 64      // of a statement or a rule
)

// Cache keeps objects and protocol tables by their content. It is safe for concurrent use.
// It forgets what has not been used for a while, so that its size stays bounded.
type Cache struct{}

// NewCache returns an empty Cache. With shareModels, specs also reuse each other's analyses and answers, which
// suits an editor. Without, a verdict at the edge of the budget cannot depend on which other specs were checked.
func NewCache(shareModels bool) *Cache { return &Cache{} }

// Options say how to load and evaluate a spec. The zero value is usable.
type Options struct {
	Cache *Cache
	// Overlay gives the text of an imported spec or table that is open in an editor. Paths are absolute.
	Overlay func(path string) (text string, ok bool)
	// Budget is the solver work that one question may take; 0 means analyzer.DefaultBudget.
	Budget int
}

// Spec is a spec whose names are bound. It is safe for concurrent use, and its members must not be changed.
// No method but those that take a context waits for an analysis.
type Spec struct {
	Path        string
	Source      *lang.File
	Diagnostics []Diagnostic    // syntax and name errors, in order
	Files       []string        // every other file that was read or looked for, absolute
	Table       *analyzer.Table // with the tables that the spec imports
	NFs         []*NF           // declared, imported or named
	Chains      []*Chain
	Statements  []Statement // its own assertions and retrievals that have no error
}

// Statement is an assertion or a retrieval.
type Statement struct {
	Location
	Name      string
	Retrieval bool
	Plain     string // the statement with a shorthand written out, period included; empty if it uses none
}

// Load parses text, the decoded content of the spec at path, and binds its names. It reads objects, but does not
// analyze them. Whatever is wrong is in the Spec's Diagnostics. The file at path need not exist.
func Load(path, text string, o Options) *Spec { return &Spec{Path: path, Source: lang.Parse(text)} }

// Open loads specs and objects for questions that are not in any file: see Spec.Query. A path that ends in .yq is
// imported. Any other is an object, each of whose programs becomes an NF of the program's name.
func Open(paths []string, o Options) *Spec { return &Spec{} }

// CheckOptions steer Spec.Check.
type CheckOptions struct {
	// Filter picks the statements to evaluate; nil picks all.
	Filter func(Statement) bool
	// Progress is called before each step, which analyzes an NF or evaluates a statement.
	Progress func(done, total int, what string)
}

// Check evaluates the spec's statements. Its only error is that of ctx.
func (s *Spec) Check(ctx context.Context, o CheckOptions) (*Report, error) {
	return &Report{Diagnostics: s.Diagnostics}, nil
}

// Extend returns a spec that imports s and then says text, whose last period may be left out. It shares the analyses
// of s. Its Diagnostics and Statements are only those of text, and their Path is name. A prompt checks it, and goes on
// from it if it has no error, so that declarations last.
func (s *Spec) Extend(name, text string) *Spec { return s }

// NF returns the NF of that name, or nil.
func (s *Spec) NF(name string) *NF { return nil }

// NF is a network function: one program of an object, or an external member of a chain.
type NF struct {
	Name     string
	Declared Location // its name in its declaration or, without one, where it is first used
	External bool

	// The rest is empty for an external NF, and as far as it could be told for one with an error.
	Written string // the object's path relative to the loaded spec
	Path    string // the object's path as it was opened
	Object  *analyzer.Object
	Program *analyzer.Program
	Config  analyzer.Config
	Hook    string // "xdp", "tc" or "other"
}

// Model analyzes the NF, once. It fails for an external NF and for one whose declaration has an error.
func (n *NF) Model(ctx context.Context) (*analyzer.Model, error) { return nil, errors.ErrUnsupported }

// Summary says what the NF does. It asks the solver, so that every Use either happens or is marked Unsure.
func (n *NF) Summary(ctx context.Context) (*Summary, error) { return &Summary{}, nil }

// Sketch is a Summary that does not wait for the solver: unless Summary has already answered, it may list
// what no run does. The first call waits for the pass over the program.
func (n *NF) Sketch(ctx context.Context) (*Summary, error) { return &Summary{}, nil }

// Summary lists what an NF does, each list sorted by name. It must not be changed.
type Summary struct {
	Protocols, Reads, Updates      []Use
	Lookups, MapWrites, MapDeletes []Use
	Helpers, Verdicts              []Use
	Doubts                         []analyzer.Doubt // why the lists may be incomplete
}

// Use is a name that an NF uses. The Name of an access that cannot be placed is "*".
type Use struct {
	Name              string
	Sites             []analyzer.Site // in program order; at least one, unless the NF is external
	Unsure, Unchecked bool            // as in a Row
}

// Chain is the order in which NFs run on one hook.
type Chain struct {
	Name     string
	Declared Location
	Members  []*NF
	Hook     string
	Via      string
	Proceed  []string // the verdicts after which the next member runs
}

// HazardKind is a way in which members of a chain can break each other.
type HazardKind string

// The kinds of hazard.
const (
	ReadAfterWrite  HazardKind = "read after write"
	WriteAfterRead  HazardKind = "write after read"
	WriteAfterWrite HazardKind = "write after write"
	SharedMap       HazardKind = "shared map"
	Unreached       HazardKind = "unreached"
)

// Hazard is one way in which two members of a chain meet.
type Hazard struct {
	Kind     HazardKind
	A, B     string // A runs first; of Unreached, B is the member and A the one before it
	Subject  string // the field or map; "*" if it could not be seen; empty for Unreached
	Mask     string // the bits in common, in hex; empty if they are the whole field
	Message  string // "routing sets 0x80 of sk_buff.mark at marks.c:20; policy reads 0xff at marks.c:45"
	Evidence []Evidence
	Unsure   bool
	Reasons  []Reason // why it is Unsure
}

// Hazards lists every hazard of c, one of s.Chains. It fails if a member has an error.
func (s *Spec) Hazards(ctx context.Context, c *Chain) ([]Hazard, error) { return nil, nil }

// Placement is what happens when an NF is put into a chain at one position.
type Placement struct {
	Members []string // the chain with the NF in it
	Index   int      // of the NF in Members
	Broken  []Result // assertions that hold without the NF, or can only be checked with it, and do not hold now
	Hazards []Hazard // those that the chain does not have without it
}

// Safe reports whether p keeps all assertions and adds no hazard.
func (p Placement) Safe() bool { return len(p.Broken) == 0 && len(p.Hazards) == 0 }

// Insert tries an NF at every position of c, one of s.Chains. The NF is one of the spec's, a name that is found beside
// it, or the path of an object. Errors that only say that this NF is in no chain do not stop it; any other does.
func (s *Spec) Insert(ctx context.Context, c *Chain, nf string) ([]Placement, error) { return nil, nil }

// Fact is a fact in the paper's schema, such as read_from_map(fw, bb3, flows).
type Fact struct {
	Predicate string
	Args      []string
	Unsure    bool
}

// Facts lists the facts of all the spec's NFs and chains, by predicate. The reasons say why some may be missing.
func (s *Spec) Facts(ctx context.Context) ([]Fact, []Reason, error) { return nil, nil, nil }

// WriteProlog writes the facts, and rules for the paper's predicates, as ISO Prolog.
func (s *Spec) WriteProlog(ctx context.Context, w io.Writer) error { return nil }

// Kind is what a name stands for, or what an argument takes.
type Kind string

// The kinds. Those from KindChain on are never the kind of an argument.
const (
	KindAny        Kind = "" // an argument that takes anything
	KindNF         Kind = "NF"
	KindField      Kind = "field"
	KindProtocol   Kind = "protocol"
	KindMap        Kind = "map"
	KindMapType    Kind = "map type"
	KindHelper     Kind = "helper"
	KindHook       Kind = "hook"
	KindVerdict    Kind = "verdict"
	KindValue      Kind = "value"
	KindBlock      Kind = "basic block"
	KindConditions Kind = "conditions"
	KindMapPairs   Kind = "map pairs"
	KindFormula    Kind = "formula"
	KindChain      Kind = "chain"
	KindConst      Kind = "const"
	KindPredicate  Kind = "predicate"
	KindVariable   Kind = "variable"
	KindProgram    Kind = "program"
	KindGlobal     Kind = "global"
	KindFile       Kind = "file"
)

// Predicate describes a built-in predicate or a rule.
type Predicate struct {
	Name     string
	Forms    [][]Param // the argument lists that it takes, shortest first
	Doc      string    // Markdown for a built-in one; for a rule, the plain text of the comment above it
	Declared *Location // nil for a built-in one
}

// Param is an argument of a predicate.
type Param struct {
	Name string // "Fld"
	Kind Kind
}

// Signature writes all the forms in one line: "mapLookup(Nf, Map [, Fld])".
func (p Predicate) Signature() string { return p.Name }

// Builtins lists the built-in predicates, somePath included.
func Builtins() []Predicate { return nil }

// Predicates lists the built-in predicates, and then the rules that the spec declares or imports.
func (s *Spec) Predicates() []Predicate { return Builtins() }

// Words lists the names of a kind that do not depend on a spec: KindHook, KindVerdict or KindMapType, and for
// KindChain the loaders that may follow via. A hook narrows verdicts and loaders to its own.
func Words(kind Kind, hook string) []string { return nil }

// Symbol is one occurrence of a name. Two occurrences mean the same if they have the same Declared or, where that
// is nil, the same Kind and Name.
type Symbol struct {
	Location
	Kind Kind
	Name string // never an alias; for KindFile, the absolute path
	// Declared is the name in its declaration, or in a rule's first clause, or a variable's first occurrence.
	// It is nil for what no spec declares: an undeclared NF, a field, a map.
	Declared *Location
	Declares bool   // this occurrence is a declaration, or the head of a clause
	NF       *NF    // the NF itself, or the one NF whose field, map, helper, program or global this is; may be nil
	Detail   string // the value of a const; the kind of a variable
}

// Symbols lists the names that were understood, in the spec and in what it imports, by file and position.
// The standard library's Path is "std".
func (s *Spec) Symbols() []Symbol { return nil }
