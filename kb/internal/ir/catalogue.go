package ir

import (
	"slices"
	"strings"

	"yaksha/kb/internal/diag"
)

// Kind is what a name stands for, or what an argument takes.
type Kind string

// The kinds.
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
	KindDifference Kind = "difference" // what two runs differ in
	KindFile       Kind = "file"
)

// Predicate describes a built-in predicate or a rule.
type Predicate struct {
	Name     string
	Forms    [][]Param      // the argument lists that it takes, shortest first
	Doc      string         // Markdown for a built-in one; for a rule, the plain text of the comment above it
	Declared *diag.Location // nil for a built-in one
	Yields   bool           // it is built in, but a rule may take its name
}

// Param is an argument of a predicate.
type Param struct {
	Name string // "Fld"
	Kind Kind
}

// Signature writes all the forms in one line: "mapLookup(Nf, Map [, Fld])".
func (p Predicate) Signature() string {
	var full []Param
	var others []string
	forms := slices.Clone(p.Forms)
	for i, form := range slices.Backward(p.Forms) {
		if full == nil {
			full = form
		} else if slices.ContainsFunc(form, func(param Param) bool { return !slices.Contains(full, param) }) {
			others = append(others, " or "+Predicate{Name: p.Name, Forms: [][]Param{form}}.Signature())
			forms = slices.Delete(forms, i, i+1)
		}
	}
	var text strings.Builder
	for i, param := range full {
		switch {
		case i == 0:
			text.WriteString(param.Name)
		case slices.ContainsFunc(forms, func(form []Param) bool { return !slices.Contains(form, param) }):
			text.WriteString(" [, " + param.Name + "]")
		default:
			text.WriteString(", " + param.Name)
		}
	}
	return p.Name + "(" + text.String() + ")" + strings.Join(others, "")
}

// BuiltinPredicates lists the built-in predicates, somePath included.
func (s *Spec) BuiltinPredicates() []Predicate {
	all := []Predicate{{
		Name: SomePath, Forms: [][]Param{{{"Body", KindFormula}}},
		Doc: "One run satisfies all of Body. The predicates about runs in it must name one NF.",
	}}
	for _, p := range s.Recipe.Builtins {
		all = append(all, p.Describe())
	}
	return all
}

// Describe gives the predicate's signature and documentation.
func (p *Builtin) Describe() Predicate {
	described := Predicate{Name: p.Name, Doc: p.Doc, Yields: !p.Reserved && p.Name != SomePath}
	if p.TakesPairs {
		described.Forms = [][]Param{{p.Params[0], {"[(A, B)]", KindMapPairs}}}
	}
	for _, form := range p.Forms() {
		params := make([]Param, len(form))
		for i, index := range form {
			params[i] = p.Params[index]
		}
		described.Forms = append(described.Forms, params)
	}
	return described
}

// Predicates lists the built-in predicates, and then the rules that the spec declares or imports.
func (s *Spec) Predicates() []Predicate {
	all := s.BuiltinPredicates()
	for _, r := range s.Rules {
		if len(r.Clauses) > 0 {
			all = append(all, r.Describe())
		}
	}
	// A spec's own rule hides a predicate of ours that has its name.
	isOurs := func(p Predicate) bool { return p.Declared == nil || p.Declared.Path == StdName }
	own := map[string]bool{}
	for _, p := range all {
		own[p.Name] = own[p.Name] || !isOurs(p)
	}
	return slices.DeleteFunc(all, func(p Predicate) bool { return isOurs(p) && own[p.Name] })
}

// Describe takes the rule's signature and documentation from its first clause.
func (r *Rule) Describe() Predicate {
	first := r.Clauses[0]
	params := make([]Param, r.Arity)
	for i := range params {
		params[i] = Param{first.Unit.At(first.Vars[i].First).Text(), KindOf(r.Roles[i])}
	}
	return Predicate{Name: r.Name, Forms: [][]Param{params}, Doc: commentAbove(first.Unit.At(first.Span)), Declared: &r.Declared}
}

// commentAbove returns the lines of comment that directly precede a statement.
func commentAbove(at diag.Location) string {
	var lines []string
	text, end := at.Source.Text, at.Start
	for _, comment := range slices.Backward(at.Source.Comments) {
		if comment.End > end {
			continue
		}
		gap, before := text[comment.End:end], strings.TrimRight(text[:comment.Start], " \t")
		if strings.TrimSpace(gap) != "" || strings.Count(gap, "\n") > 1 || before != "" && !strings.HasSuffix(before, "\n") {
			break
		}
		lines = append(lines, strings.TrimSpace(strings.TrimLeft(strings.TrimSuffix(text[comment.Start:comment.End], "*/"), "%/*")))
		end = comment.Start
	}
	slices.Reverse(lines)
	return strings.Join(lines, " ")
}
