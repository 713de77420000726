// Package kb gives a spec its meaning: it binds names to objects, evaluates statements and explains the answers.
//
// Binding reads the files (load.go), declares NFs and chains (nf.go, chain.go), turns each statement and rule into
// a tree of goals (compile.go), finds out what kind of name stands where (kinds.go, resolve.go) and orders the goals
// (plan.go). Evaluation searches that tree (solve.go) over rows that come from the analyzer (relations.go) and from
// rules (tabling.go), and searches it again to explain the verdict (explain.go).
package kb

import (
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/lang"
)

// The limits on one statement.
const (
	maxRows      = 100_000 // of a retrieval
	maxVariables = 64      // of a statement or a rule
)

// Options say how to load and evaluate a spec. The zero value is usable.
type Options struct {
	Cache *Cache
	// Overlay gives the text of an imported spec or table that is open in an editor. Paths are absolute.
	Overlay func(path string) (text string, ok bool)
	// Reading is told the absolute path of a file before it is read or looked for on disk.
	Reading func(path string)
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

	recipe  recipe
	root    *unit
	nfs     map[string]*NF
	rules   []*rule
	symbols []Symbol
	values  *values
	// lostNF and lostChain say why there may be NFs and chains beyond those listed.
	lostNF, lostChain *Reason

	engines chan *engine // holds the one engine while it is idle
}

// recipe is all that a Spec is made from.
type recipe struct {
	Options
	analyses *analyses
	sources  []source // the last one is the spec itself
	objects  []string // objects whose programs are all NFs
	insert   *insertion
}

// source is a spec that is given, not imported. Without a file, it is read from path.
type source struct {
	path   string
	beside string // the path that other files are relative to
	file   *lang.File
}

// Statement is an assertion or a retrieval.
type Statement struct {
	Location
	Name      string
	Retrieval bool
	Plain     string // the statement with a shorthand written out, period included; empty if it uses none

	clause *clause
}

// Load parses text, the decoded content of the spec at path, and binds its names. It reads objects, but does not
// analyze them. Whatever is wrong is in the Spec's Diagnostics. The file at path need not exist.
func Load(path, text string, o Options) *Spec {
	r := newRecipe(o)
	r.sources = []source{{path, path, lang.Parse(text)}}
	return bind(r)
}

// Open loads specs and objects for questions that are not in any file: see Spec.Extend. A path that ends in .yq is
// imported. Any other is an object, each of whose programs becomes an NF of the program's name.
func Open(paths []string, o Options) *Spec {
	r := newRecipe(o)
	beside := ""
	for _, path := range paths {
		if !strings.EqualFold(filepath.Ext(path), ".yq") {
			r.objects = append(r.objects, path)
			continue
		}
		if r.sources = append(r.sources, source{path: path, beside: path}); beside == "" {
			beside = path
		}
	}
	r.sources = append(r.sources, source{"", beside, lang.Parse("")})
	return bind(r)
}

func newRecipe(o Options) recipe {
	if o.Cache == nil {
		o.Cache = NewCache(false)
	}
	if o.Budget <= 0 {
		o.Budget = analyzer.DefaultBudget
	}
	r := recipe{Options: o, analyses: o.Cache.analyses}
	if r.analyses == nil {
		r.analyses = &analyses{}
	}
	return r
}

// Extend returns a spec that imports s and then says text, whose last period may be left out. It shares the analyses
// of s. Its Diagnostics and Statements are only those of text, and their Path is name. A prompt checks it, and goes on
// from it if it has no error, so that declarations last.
func (s *Spec) Extend(name, text string) *Spec {
	file := lang.Parse(text)
	if len(file.Diagnostics) > 0 {
		for _, period := range []string{".", "\n."} {
			if ended := lang.Parse(text + period); syntaxErrors(ended) < syntaxErrors(file) {
				file = ended
				break
			}
		}
	}
	r := s.recipe
	r.sources = append(slices.Clone(r.sources), source{name, s.root.beside, file})
	extended := bind(r)
	extended.Diagnostics = slices.DeleteFunc(extended.Diagnostics, func(d Diagnostic) bool {
		return d.Source != file && slices.ContainsFunc(s.Diagnostics, func(old Diagnostic) bool {
			return old.Path == d.Path && old.Span == d.Span
		})
	})
	return extended
}

func syntaxErrors(f *lang.File) (n int) {
	for _, d := range f.Diagnostics {
		if !d.Warning {
			n++
		}
	}
	return n
}

// NF returns the NF of that name, or nil.
func (s *Spec) NF(name string) *NF { return s.nfs[name] }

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
func (s *Spec) Symbols() []Symbol {
	symbols := slices.Clone(s.symbols)
	slices.SortStableFunc(symbols, func(a, b Symbol) int { return compareLocations(a.Location, b.Location) })
	return slices.CompactFunc(symbols, func(a, b Symbol) bool { return a.Location == b.Location })
}
