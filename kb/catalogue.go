package kb

import (
	"slices"
	"strings"
)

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

// builtinPredicates lists the built-in predicates, somePath included.
func builtinPredicates() []Predicate {
	all := []Predicate{{
		Name: somePath, Forms: [][]Param{{{"Body", KindFormula}}},
		Doc: "One run satisfies all of Body. The predicates about runs in it must name one NF.",
	}}
	for _, p := range builtins() {
		all = append(all, p.describe())
	}
	return all
}

func (p *builtin) describe() Predicate {
	described := Predicate{Name: p.name, Doc: p.doc}
	if p.takesPairs {
		described.Forms = [][]Param{{p.params[0], {"[(A, B)]", KindMapPairs}}}
	}
	for _, form := range p.forms() {
		params := make([]Param, len(form))
		for i, index := range form {
			params[i] = p.params[index]
		}
		described.Forms = append(described.Forms, params)
	}
	return described
}

// Predicates lists the built-in predicates, and then the rules that the spec declares or imports.
func (s *Spec) Predicates() []Predicate {
	all := builtinPredicates()
	for _, r := range s.rules {
		if len(r.clauses) > 0 {
			all = append(all, r.describe())
		}
	}
	return all
}

func (r *rule) describe() Predicate {
	first := r.clauses[0]
	params := make([]Param, r.arity)
	for i := range params {
		params[i] = Param{first.unit.at(first.vars[i].first).Text(), kindOf(r.roles[i])}
	}
	return Predicate{Name: r.name, Forms: [][]Param{params}, Doc: commentAbove(first.unit.at(first.span)), Declared: &r.declared}
}

// commentAbove returns the lines of comment that directly precede a statement.
func commentAbove(at Location) string {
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
