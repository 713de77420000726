package ir

import (
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// The limits on one statement.
const (
	MaxRows      = 100_000 // of a retrieval
	MaxVariables = 64      // of a statement or a rule
)

// Options say how to load and evaluate a spec. The zero value is usable.
type Options struct {
	Cache *source.Cache
	// Overlay gives the text of an imported spec or table that is open in an editor. Paths are absolute.
	Overlay func(path string) (text string, ok bool)
	// Reading is told the absolute path of a file before it is read or looked for on disk.
	Reading func(path string)
	// Budget is the solver work that one question may take; 0 means analyzer.DefaultBudget.
	Budget int
	// MemoryLimit is about how many bytes the analysis of one NF may take; 0 means analyzer.DefaultMemoryLimit.
	MemoryLimit int64
	// Fetch, if set, is asked to bring an image into the user's cache before an oci:// reference is read from there.
	// The package itself never uses the network.
	Fetch func(reference string) error
}

// Spec is a spec whose names are bound. It is safe for concurrent use, and its members must not be changed.
// No method but those that take a context waits for an analysis.
type Spec struct {
	Path        string
	Source      *lang.File
	Diagnostics []diag.Diagnostic // syntax and name errors, in order
	Files       []string          // every other file that was read or looked for, absolute
	Table       *analyzer.Table   // with the tables that the spec imports
	NFs         []*NF             // declared, imported or named
	Chains      []*Chain
	Statements  []Statement // its own assertions and retrievals that have no error

	Recipe   Recipe
	Root     *Unit
	NFByName map[string]*NF
	Rules    []*Rule
	Symbols  []Symbol
	Values   *Values
	// LostNF and lostChain say why there may be NFs and chains beyond those listed.
	LostNF, LostChain *diag.Reason
	// Goals is how many goals the rules and statements have.
	Goals int
}

// Recipe is all that a Spec is made from.
type Recipe struct {
	Options
	Analyses *source.Analyses
	Sources  []Input  // the last one is the spec itself
	Objects  []string // objects whose programs are all NFs
	Insert   *Insertion
	Orders   map[string]int // by a chain's name, which of its Orders it has
	Builtins []*Builtin
}

// Input is a spec that is given, not imported. Without a file, it is read from path.
type Input struct {
	Path   string
	Beside string // the path that other files are relative to
	File   *lang.File
}

// Statement is an assertion or a retrieval.
type Statement struct {
	diag.Location
	Name      string
	Retrieval bool
	Plain     string // the statement with a shorthand written out, period included; empty if it uses none

	Clause *Clause
}

// BuiltinNamed returns the built-in predicate of that name, or nil.
func (s *Spec) BuiltinNamed(name string) *Builtin {
	for _, p := range s.Recipe.Builtins {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Symbol is one occurrence of a name. Two occurrences mean the same if they have the same Declared or, where that
// is nil, the same Kind and Name.
type Symbol struct {
	diag.Location
	Kind Kind
	Name string // never an alias; for KindFile, the absolute path
	// Declared is the name in its declaration, or in a rule's first clause, or a variable's first occurrence.
	// It is nil for what no spec declares: an undeclared NF, a field, a map.
	Declared *diag.Location
	Declares bool   // this occurrence is a declaration, or the head of a clause
	NF       *NF    // the NF itself, or the one NF whose field, map, helper, program or global this is; may be nil
	Detail   string // the value of a const; the kind of a variable
}

// SortedSymbols lists the names that were understood, in the spec and in what it imports, by file and position.
// The standard library's Path is "std".
func (s *Spec) SortedSymbols() []Symbol {
	symbols := slices.Clone(s.Symbols)
	slices.SortStableFunc(symbols, func(a, b Symbol) int { return diag.CompareLocations(a.Location, b.Location) })
	return slices.CompactFunc(symbols, func(a, b Symbol) bool { return a.Location == b.Location })
}

// Insertion makes the binder put one more NF into a chain.
type Insertion struct {
	Chain string
	NF    string // a name or the path of an object
	Index int
}

// SplitBlock reads "fw.bb3".
func (s *Spec) SplitBlock(name string) (n *NF, block string) {
	if dot := strings.LastIndex(name, ".bb"); dot >= 0 {
		return s.NFByName[name[:dot]], name[dot+1:]
	}
	return nil, ""
}
