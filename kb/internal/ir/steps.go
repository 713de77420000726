package ir

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

// MaxSteps is the length of the longest sequence.
const MaxSteps = 16

// Step is one run of a sequence, or one side of a differs.
type Step struct {
	Span    lang.Span
	Later   bool  // any number of runs may come before it
	Subject *Term // the NF or chain that runs
}

// SpeaksOfRuns reports whether g is a SomePath whose body is about some run.
func (g *Goal) SpeaksOfRuns() bool { return g.Subject != nil || len(g.Steps) > 0 }

// Subjects lists the NFs whose runs a call speaks of, and the pairs of them that it compares.
func (g *Goal) Subjects() (subjects []Ref, pairs [][2]Ref) {
	switch {
	case g.Op == OpBuiltin && g.Pred.Compares:
		pair := [2]Ref{g.Args[0].Ref, g.Args[1].Ref}
		return pair[:], [][2]Ref{pair}
	case g.Op == OpBuiltin:
		return []Ref{g.Args[0].Ref}, nil
	}
	for _, subject := range g.Rule.Subjects {
		subjects = append(subjects, g.passed(subject))
	}
	for _, pair := range g.Rule.Pairs {
		pairs = append(pairs, [2]Ref{g.passed(pair[0]), g.passed(pair[1])})
	}
	return subjects, pairs
}

// StepsBack is how many steps before its own run the conditions of a built-in call look, and the first term that does so.
func (g *Goal) StepsBack() (steps int, by *Term) {
	note := func(t *Term) bool {
		if t.Value != nil {
			t.Value.Reads(func(v *Value) bool {
				if v.Back > steps {
					steps, by = v.Back, t
				}
				return false
			})
		}
		return true
	}
	for _, t := range g.Args {
		note(t)
	}
	g.Conds.Terms(note)
	return steps, by
}

func init() {
	RegisterOperand(NamedOperand{Name: "cpu", Width: 32, Expr: analyzer.CPU{}, Doc: "The CPU of the run, which may be any at each step."})
	RegisterOperand(NamedOperand{Name: "time", Width: 64, Expr: analyzer.Time{},
		Doc: "The first reading that the run gets, or would get, from a clock. No clock goes back."})
}

// CanCompare reports whether differs can take a and b: they see packets, on one hook as far as that is known.
func CanCompare(a, b *NF) bool {
	return a.Hook != HookOther && b.Hook != HookOther && (a.Hook == b.Hook || a.Hook == "" || b.Hook == "")
}

// NamedPairs lists the NFs that a call compares with differs, by itself or through rules, as far as they are named.
func (s *Spec) NamedPairs(g *Goal) (named [][2]*NF) {
	for _, pair := range g.comparedPairs(map[*Rule][][2]Ref{}) {
		if a, b := s.Runnable(pair[0].Text), s.Runnable(pair[1].Text); pair[0].Constant && pair[1].Constant && a != nil && b != nil {
			named = append(named, [2]*NF{a, b})
		}
	}
	return named
}

// comparedPairs is like the pairs of Subjects, but it also looks inside the somePaths and negations of rules.
func (g *Goal) comparedPairs(known map[*Rule][][2]Ref) (pairs [][2]Ref) {
	if g.Op == OpBuiltin {
		_, pairs = g.Subjects()
	}
	if g.Op != OpRule {
		return pairs
	}
	if _, seen := known[g.Rule]; !seen {
		known[g.Rule] = nil
		for _, c := range g.Rule.Clauses {
			c.Body.Walk(func(inner *Goal) {
				for _, pair := range inner.comparedPairs(known) {
					if max(pair[0].Slot, pair[1].Slot) < g.Rule.Arity && !slices.Contains(known[g.Rule], pair) {
						known[g.Rule] = append(known[g.Rule], pair)
					}
				}
			})
		}
	}
	for _, pair := range known[g.Rule] {
		pairs = append(pairs, [2]Ref{g.passed(pair[0]), g.passed(pair[1])})
	}
	return pairs
}

// passed is what a call of a rule passes for r, if that is a parameter.
func (g *Goal) passed(r Ref) Ref {
	if r.Slot >= 0 {
		return g.Args[r.Slot].Ref
	}
	return r
}
