package bind

import (
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/bpfman"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// Load parses text, the decoded content of the spec at path, and binds its names. It reads objects, but does not
// analyze them. Whatever is wrong is in the Spec's Diagnostics. The file at path need not exist.
func Load(path, text string, o ir.Options, builtins []*ir.Builtin) *ir.Spec {
	r := newRecipe(o, builtins)
	r.Sources = []ir.Input{{Path: path, Beside: path, File: lang.Parse(text)}}
	return Bind(r)
}

// Open loads specs and objects for questions that are not in any file: see Spec.Extend. A path that ends in .yq is
// imported, and so is a bpfman manifest. Any other is an object, each of whose programs becomes an NF of the program's name.
func Open(paths []string, o ir.Options, builtins []*ir.Builtin) *ir.Spec {
	r := newRecipe(o, builtins)
	beside := ""
	for _, path := range paths {
		if !strings.EqualFold(filepath.Ext(path), ".yq") && !bpfman.IsManifest(path) {
			r.Objects = append(r.Objects, path)
			continue
		}
		r.Sources = append(r.Sources, ir.Input{Path: path, Beside: path})
		if beside == "" {
			beside = path
		}
	}
	r.Sources = append(r.Sources, ir.Input{Path: "", Beside: beside, File: lang.Parse("")})
	return Bind(r)
}

func newRecipe(o ir.Options, builtins []*ir.Builtin) ir.Recipe {
	if o.Cache == nil {
		o.Cache = source.NewCache(false)
	}
	if o.Budget <= 0 {
		o.Budget = analyzer.DefaultBudget
	}
	return ir.Recipe{Options: o, Builtins: builtins, Analyses: o.Cache.AnalysesFor()}
}

// Extend returns a spec that imports s and then says text, whose last period may be left out. It shares the analyses
// of s. Its Diagnostics and Statements are only those of text, and their Path is name. A prompt checks it, and goes on
// from it if it has no error, so that declarations last.
func Extend(s *ir.Spec, name, text string) *ir.Spec {
	file := lang.Parse(text)
	if len(file.Diagnostics) > 0 {
		for _, period := range []string{".", "\n."} {
			if ended := lang.Parse(text + period); syntaxErrors(ended) < syntaxErrors(file) || lacksPeriod(file) && !lacksPeriod(ended) {
				file = ended
				break
			}
		}
	}
	r := s.Recipe
	r.Sources = append(slices.Clone(r.Sources), ir.Input{Path: name, Beside: s.Root.Beside, File: file})
	extended := Bind(r)
	extended.Diagnostics = slices.DeleteFunc(extended.Diagnostics, func(d diag.Diagnostic) bool {
		return d.Source != file && slices.ContainsFunc(s.Diagnostics, func(old diag.Diagnostic) bool {
			return old.Path == d.Path && old.Span == d.Span
		})
	})
	return extended
}

func lacksPeriod(f *lang.File) bool {
	return len(f.Diagnostics) > 0 && f.Diagnostics[len(f.Diagnostics)-1].Code == "missing-period"
}

func syntaxErrors(f *lang.File) (n int) {
	for _, d := range f.Diagnostics {
		if !d.Warning {
			n++
		}
	}
	return n
}
