// Package kb gives a spec its meaning: it binds names to objects, evaluates statements and explains the answers.
//
//	spec := kb.Load("edge.yq", text, kb.Options{})
//	report, err := spec.Check(ctx, kb.CheckOptions{})
//
// The work is done by its internal packages, each of which imports only those above it:
//
//	diag     locations, diagnostics, did-you-mean
//	summary  what one program does
//	source   files, and the cache of objects and analyses
//	ir       values, goals, clauses, NFs, chains, the signatures of predicates
//	bind     from the syntax tree to the ir
//	eval     from the ir to answers, evidence and hazards; the built-in predicates
//	inspect  the table of facts, the export to Prolog, insertion into a chain, chains whose order is open
package kb

import (
	"context"
	"io"
	"sync"

	"yaksha/analyzer"
	"yaksha/kb/internal/bind"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/inspect"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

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

	bound     *ir.Spec
	evaluator *eval.Evaluator
}

var builtins = sync.OnceValue(eval.Builtins)

func newSpec(s *ir.Spec) *Spec {
	return &Spec{
		Path: s.Path, Source: s.Source, Diagnostics: s.Diagnostics, Files: s.Files, Table: s.Table,
		NFs: s.NFs, Chains: s.Chains, Statements: s.Statements, bound: s, evaluator: eval.New(s),
	}
}

// NewCache returns an empty Cache. With shareModels, specs also reuse each other's analyses and answers, which
// suits an editor. Without, a verdict at the edge of the budget cannot depend on which other specs were checked.
func NewCache(shareModels bool) *Cache { return source.NewCache(shareModels) }

// Load parses text, the decoded content of the spec at path, and binds its names. It reads objects, but does not
// analyze them. Whatever is wrong is in the Spec's Diagnostics. The file at path need not exist.
func Load(path, text string, o Options) *Spec { return newSpec(bind.Load(path, text, o, builtins())) }

// Open loads specs and objects for questions that are not in any file: see Spec.Extend. A path that ends in .yq is
// imported, and so is a bpfman manifest (.yaml or .yml). Any other is an object or a container of objects,
// each of whose programs becomes an NF of the program's name.
func Open(paths []string, o Options) *Spec { return newSpec(bind.Open(paths, o, builtins())) }

// Extend returns a spec that imports s and then says text, whose last period may be left out. It shares the analyses
// of s. Its Diagnostics and Statements are only those of text, and their Path is name. A prompt checks it, and goes on
// from it if it has no error, so that declarations last.
func (s *Spec) Extend(name, text string) *Spec { return newSpec(bind.Extend(s.bound, name, text)) }

// NF returns the NF of that name, or nil.
func (s *Spec) NF(name string) *NF { return s.bound.NFByName[name] }

// Symbols lists the names that were understood, in the spec and in what it imports, by file and position.
// The standard library's Path is "std".
func (s *Spec) Symbols() []Symbol { return s.bound.SortedSymbols() }

// Predicates lists the built-in predicates, and then the rules that the spec declares or imports.
func (s *Spec) Predicates() []Predicate { return s.bound.Predicates() }

// Check evaluates the spec's statements. Its only error is that of ctx.
func (s *Spec) Check(ctx context.Context, o CheckOptions) (*Report, error) {
	return inspect.Check(ctx, s.evaluator, o)
}

// Hazards lists every hazard of c, one of s.Chains. It fails if a member has an error.
func (s *Spec) Hazards(ctx context.Context, c *Chain) ([]Hazard, error) {
	return inspect.Hazards(ctx, s.evaluator, c)
}

// Notes lists where packets leave c, one of s.Chains, other than by the verdict of its last member: the members that
// keep some from those after them, and a last member that leaves the verdict to the loader. Neither need be a fault.
func (s *Spec) Notes(ctx context.Context, c *Chain) ([]Hazard, error) {
	return s.evaluator.Notes(ctx, c)
}

// Insert tries an NF at every position of c, one of s.Chains. The NF is one of the spec's, a name that is found beside
// it, or the path of an object. Errors that only say that this NF is in no chain do not stop it; any other does.
func (s *Spec) Insert(ctx context.Context, c *Chain, nf string) ([]Placement, error) {
	return inspect.Insert(ctx, s.evaluator, c, nf)
}

// Facts lists the facts of all the spec's NFs and chains, by predicate. The reasons say why some may be missing.
func (s *Spec) Facts(ctx context.Context) ([]Fact, []Reason, error) {
	return inspect.Facts(ctx, s.evaluator)
}

// WriteProlog writes the facts, and rules for the paper's predicates, as ISO Prolog.
func (s *Spec) WriteProlog(ctx context.Context, w io.Writer) error {
	return inspect.WriteProlog(ctx, s.evaluator, w)
}

// Words lists the names of a kind that do not depend on a spec: KindHook, KindVerdict or KindMapType, and for
// KindChain the loaders that may follow via. A hook narrows verdicts and loaders to its own.
func Words(kind Kind, hook string) []string { return ir.Words(kind, hook) }

// Operands lists what a condition can test that is no field, such as packet.len.
func Operands() []analyzer.TableEntry {
	return entries(ir.OperandNames(), func(name string) string { return ir.OperandNamed(name).Doc })
}

// TestWords lists the tests that are written as a word, such as absent.
func TestWords() []analyzer.TableEntry {
	return entries(ir.TestNames(), func(name string) string { return ir.TestNamed(name).Doc })
}

func entries(names []string, doc func(string) string) []analyzer.TableEntry {
	all := make([]analyzer.TableEntry, len(names))
	for i, name := range names {
		all[i] = analyzer.TableEntry{Name: name, Doc: doc(name)}
	}
	return all
}
