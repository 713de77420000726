package ir

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/source"
	"yaksha/kb/internal/summary"
	"yaksha/lang"
)

const (
	HookXDP   = "xdp"
	HookTC    = "tc"
	HookOther = "other"
)

// NF is a network function: one program of an object, or an external member of a chain.
type NF struct {
	Name     string
	Declared diag.Location // its name in its declaration or, without one, where it is first used
	External bool

	// The rest is empty for an external NF, and as far as it could be told for one with an error.
	Written string // the object's path relative to the loaded spec
	Path    string // the object's path as it was opened
	Object  *analyzer.Object
	Program *analyzer.Program
	Config  analyzer.Config
	Assumes []string // the conditions of its `assume` clauses, as they are written
	Hook    string   // "xdp", "tc" or "other"

	Value          *Value
	Statement      *lang.NF // nil if it has no declaration
	Broken         *diag.Reason
	RealPath       string
	Analysis       *source.Analysis
	Budget         int
	Reads, Updates []analyzer.Bits // of an external NF
	Chain          *Chain          // set if it stands for a whole chain; it is then not among the spec's NFs
	Places         []Place
	Origins        map[Filled][]Origin // of the parts of Config.Maps
	Unit           *Unit               // of its declaration
	Orders         []OrderUse          // in its clauses
	// Unfilled is the program without the clauses that would turn what it keeps in maps and globals into constants.
	Unfilled *source.Analysis
}

// Model analyzes the NF, once. It fails for an external NF and for one whose declaration has an error.
func (n *NF) Model(ctx context.Context) (*analyzer.Model, error) {
	switch {
	case n.Broken != nil:
		return nil, errors.New(n.Broken.What + "; " + n.Broken.Fix)
	case n.External:
		return nil, fmt.Errorf("%s is external, so it has no program", n.Name)
	}
	return n.Analysis.Model(ctx)
}

// Release frees the Model, but not its Summary, for a caller that goes through the many programs of an object.
// It must not be called once the Spec has been checked or asked for its facts.
func (n *NF) Release() {
	if a := n.Analysis; a != nil {
		a.Release()
	}
}

// Summary says what the NF does. It asks the solver, so that every Use either happens or is marked Unsure.
func (n *NF) Summary(ctx context.Context) (*summary.Summary, error) { return n.summarize(ctx, true) }

// Sketch is a Summary that does not wait for the solver: unless Summary has already answered, it may list
// what no run does. The first call makes a pass of its own over the program, since a question may hold the Model.
func (n *NF) Sketch(ctx context.Context) (*summary.Summary, error) {
	if a := n.Analysis; a != nil && a.Summary.Load() == nil {
		a.Sketching.Lock()
		defer a.Sketching.Unlock()
	}
	return n.summarize(ctx, false)
}

func (n *NF) summarize(ctx context.Context, decide bool) (*summary.Summary, error) {
	if n.External && n.Broken == nil {
		return &summary.Summary{Reads: declaredUses(n.Reads), Updates: declaredUses(n.Updates), Solved: true}, nil
	}
	if n.Analysis != nil {
		if s := n.Analysis.Summary.Load(); s != nil && (!decide || summary.MadeWith(s, n.Budget)) {
			return s, nil
		}
		if s := n.Analysis.Sketch.Load(); s != nil && !decide {
			return s, nil
		}
	}
	model := n.Model
	if !decide && n.Analysis != nil && n.Broken == nil {
		model = n.Analysis.BuildOrFail
	}
	m, err := model(ctx)
	if err != nil {
		return nil, err
	}
	s, err := summary.Of(ctx, m, n.Hook != HookOther, decide, n.Budget)
	switch {
	case err != nil:
	case decide:
		n.Analysis.Summary.Store(s)
	default:
		n.Analysis.Sketch.Store(s)
	}
	return s, err
}

func declaredUses(declared []analyzer.Bits) (uses []summary.Use) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(diag.NamesOf(declared, func(b analyzer.Bits) string { return b.Field.Name() })))) {
		use, whole := summary.Use{Name: name}, false
		for _, b := range declared {
			if b.Field.Name() == name {
				use.Mask |= b.Mask.Lo
				whole = whole || b.Mask.Lo == 0 || b.Mask.Hi != 0
			}
		}
		if whole {
			use.Mask = 0
		}
		uses = append(uses, use)
	}
	return uses
}
