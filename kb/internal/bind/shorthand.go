package bind

import (
	"fmt"
	"slices"

	"yaksha/lang"
)

// shorthands rewrites the paper's two shorthands into their plain forms.
type shorthands struct {
	taken    func(name string) bool
	isAction func(*lang.Call) bool
	hidden   []string // the variables that stand for `*`
	used     bool
	guarded  bool // the statement is the shorthand with (var, var)
}

func (s *shorthands) expandStatement(body lang.Expr) lang.Expr {
	if plain := s.expandGuard(body); plain != nil {
		s.used, s.guarded = true, true
		return plain
	}
	if and, ok := body.(*lang.And); ok {
		if not, ok := and.Operands[0].(*lang.Not); ok {
			if shared := s.shareStars(slices.Concat([]lang.Expr{not.X}, and.Operands[1:]), true); shared != nil {
				return &lang.Not{Span: and.Span, X: &lang.And{Span: and.Span, Operands: shared}}
			}
		}
	}
	return s.expandStars(body)
}

// expandGuard turns `!passes(nf, [(var, var)]), Rest` into `passes(nf, []) => Rest`, or returns nil.
func (s *shorthands) expandGuard(body lang.Expr) lang.Expr {
	or, _ := body.(*lang.Or)
	and, _ := body.(*lang.And)
	if or != nil {
		and, _ = or.Operands[0].(*lang.And)
	}
	if and == nil {
		return nil
	}
	first := and.Operands[0]
	not, negated := first.(*lang.Not)
	if negated {
		first = not.X
	}
	guard := s.withoutMarker(first)
	if guard == nil {
		return nil
	}
	rest := and.Operands[1]
	if len(and.Operands) > 2 {
		rest = &lang.And{Span: lang.Span{Start: rest.Range().Start, End: and.End}, Operands: and.Operands[1:]}
	}
	if or != nil {
		span := lang.Span{Start: rest.Range().Start, End: or.End}
		if len(and.Operands) > 2 {
			rest = &lang.Group{Span: rest.Range(), X: rest}
		}
		rest = &lang.Or{Span: span, Operands: slices.Concat([]lang.Expr{rest}, or.Operands[1:])}
	}
	implies := &lang.Implies{Span: body.Range(), Left: guard, Right: rest}
	if negated {
		return implies
	}
	return &lang.And{Span: body.Range(), Operands: []lang.Expr{guard, implies}}
}

// withoutMarker returns an action that has (var, var) in its list without it, and nil for anything else.
func (s *shorthands) withoutMarker(e lang.Expr) *lang.Call {
	call, ok := e.(*lang.Call)
	if !ok || len(call.Args) == 0 {
		return nil
	}
	last := len(call.Args) - 1
	list, ok := call.Args[last].(*lang.List)
	if !ok || !s.isAction(call) {
		return nil
	}
	var items []lang.Expr
	if len(list.Items) != 2 || !isVar(list.Items[0]) || !isVar(list.Items[1]) {
		found := false
		items = dropMarkers(list.Items, &found)
		if !found {
			return nil
		}
	}
	return &lang.Call{Span: call.Span, Name: call.Name, Args: append(slices.Clone(call.Args[:last]), &lang.List{Span: list.Span, Items: items})}
}

// dropMarkers also looks in `[a ; b, (var, var)]`, where the marker is inside the last alternative.
func dropMarkers(items []lang.Expr, found *bool) []lang.Expr {
	var kept []lang.Expr
	for _, item := range items {
		switch e := item.(type) {
		case *lang.Pair:
			if e.Op == "" && isVar(e.Left) && isVar(e.Right) {
				*found = true
				continue
			}
		case *lang.And:
			if item = joined(dropMarkers(e.Operands, found), e.Span, false); item == nil {
				continue
			}
		case *lang.Or:
			if item = joined(dropMarkers(e.Operands, found), e.Span, true); item == nil {
				continue
			}
		}
		kept = append(kept, item)
	}
	return kept
}

func joined(operands []lang.Expr, span lang.Span, or bool) lang.Expr {
	switch {
	case len(operands) == 0:
		return nil
	case len(operands) == 1:
		return operands[0]
	case or:
		return &lang.Or{Span: span, Operands: operands}
	}
	return &lang.And{Span: span, Operands: operands}
}

func isVar(e lang.Expr) bool {
	a, ok := e.(*lang.Atom)
	return ok && a.Kind == lang.Name && a.Text == "var"
}

// expandStars shares the `*` around an order predicate in every conjunction of e.
func (s *shorthands) expandStars(e lang.Expr) lang.Expr {
	each := func(operands []lang.Expr) []lang.Expr {
		expanded := make([]lang.Expr, len(operands))
		for i, operand := range operands {
			expanded[i] = s.expandStars(operand)
		}
		return expanded
	}
	switch e := e.(type) {
	case *lang.And:
		if shared := s.shareStars(e.Operands, false); shared != nil {
			return &lang.And{Span: e.Span, Operands: each(shared)}
		}
		return &lang.And{Span: e.Span, Operands: each(e.Operands)}
	case *lang.Or:
		return &lang.Or{Span: e.Span, Operands: each(e.Operands)}
	case *lang.Not:
		return &lang.Not{Span: e.Span, X: s.expandStars(e.X)}
	case *lang.Sequence:
		return &lang.Sequence{Span: e.Span, Steps: each(e.Steps), Links: e.Links}
	case *lang.Group:
		return &lang.Group{Span: e.Span, X: s.expandStars(e.X)}
	}
	return e
}

// shareStars gives one variable to the `*` of field predicates that stand around an order predicate, or returns nil.
func (s *shorthands) shareStars(operands []lang.Expr, fromFirst bool) []lang.Expr {
	var stars []int
	around, ordered := false, false
	for i, operand := range operands {
		call, ok := operand.(*lang.Call)
		if !ok {
			continue
		}
		switch call.Name.Text {
		case "readsField", "updatesField":
			if len(call.Args) == 2 && isStar(call.Args[1]) {
				stars, around = append(stars, i), around || ordered
			}
		case "successorNF", "predecessorNF", "nf_edge":
			ordered = len(stars) > 0
		}
	}
	if !around || fromFirst && stars[0] != 0 {
		return nil
	}
	name := "F"
	for n := 1; s.taken(name) || slices.Contains(s.hidden, name); n++ {
		name = fmt.Sprint("Fld", n)
	}
	s.hidden, s.used = append(s.hidden, name), true
	shared := slices.Clone(operands)
	for _, i := range stars {
		call := *operands[i].(*lang.Call)
		call.Args = []lang.Expr{call.Args[0], &lang.Atom{Span: call.Args[1].Range(), Kind: lang.Name, Text: name}}
		shared[i] = &call
	}
	return shared
}

func isStar(e lang.Expr) bool {
	a, ok := e.(*lang.Atom)
	return ok && a.Text == "*"
}
