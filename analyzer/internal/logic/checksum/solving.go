package checksum

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/cases"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// "The packet is valid" has some 250 conjuncts, most of them about headers in tunnels, which a model seldom has.
// So the solver is first given only the single tests, and then each conjunct that one of its models has broken.

const (
	fewGoals      = 48 // are all given at once
	lazyBudget    = 40 // conflicts, after which the rest are given too: a proof needs them
	maxLazyRounds = 12
)

// solve searches within a part of the budget.
func (s *search) solve(allowed int, goals ...term.Term) (run *solve.Run, result solve.Result) {
	if allowed = min(allowed, *s.budget); allowed <= 0 {
		return nil, solve.Exhausted
	}
	left := allowed
	defer func() { *s.budget -= 1 + allowed - left }()
	var given, spared []term.Term
	for _, t := range goals {
		if atom, _ := literal(s.b, t); len(goals) <= fewGoals || s.broken[t] || !isConnective(s.b.Node(atom)) {
			given = append(given, t)
		} else {
			spared = append(spared, t)
		}
	}
	for round := 0; ; round++ {
		share := left
		if len(spared) > 0 {
			share = min(left, max(lazyBudget-(allowed-left), 1))
		}
		left -= share
		run, result = s.solver.Search(given, &share)
		if left += share; result == solve.Exhausted && len(spared) > 0 && left > 0 {
			given, spared = goals, nil
			continue
		} else if result != solve.Found {
			return nil, result
		}
		e, before := s.solver.On(run), len(given)
		spared = slices.DeleteFunc(spared, func(t term.Term) bool {
			if round < maxLazyRounds && e.Holds(t) {
				return false
			}
			s.broken[t], given = round < maxLazyRounds, append(given, t)
			return true
		})
		if len(given) == before {
			return s.withReasons(run, spared), solve.Found
		}
	}
}

// withReasons marks as needed the bytes by which some goals hold on a run, as the solver does for those that it is given.
func (s *search) withReasons(run *solve.Run, goals []term.Term) *solve.Run {
	if len(goals) == 0 {
		return run
	}
	e, marked := s.solver.On(run), run.Clone()
	s.seen.Reset()
	var visit func(t term.Term)
	visit = func(t term.Term) {
		n := s.b.Node(t)
		if _, seen := s.seen.Get(t); seen || n.Op == term.OpConst {
			return
		}
		s.seen.Put(t, true)
		switch {
		case n.Op == term.OpVar:
			marked.Vars[t] = e.Eval(t)
		case n.Op == term.OpSelect:
			marked.Cells[run.CellOf(e, t)] = solve.Bits{Value: e.Eval(t), Fixed: term.Mask(int(n.Width))}
			visit(n.A)
		default:
			for _, operand := range reasons(n, e.Holds) {
				visit(operand)
			}
		}
	}
	for _, t := range goals {
		visit(t)
	}
	return marked
}

// reasons lists the operands that give a node its value on a run, with False in the places that are left over.
// Of two that would each do it takes the older, which is the one that says whether a header is there at all.
func reasons(n *term.Node, holds func(term.Term) bool) [2]term.Term {
	first, second := min(n.A, n.B), max(n.A, n.B)
	switch {
	case n.Op == term.OpIte && holds(n.A):
		return [2]term.Term{n.A, n.B}
	case n.Op == term.OpIte:
		return [2]term.Term{n.A, n.C}
	case n.Width > 1 || n.Op != term.OpAnd && n.Op != term.OpOr:
	case holds(first) == (n.Op == term.OpOr):
		return [2]term.Term{first}
	case holds(second) == (n.Op == term.OpOr):
		return [2]term.Term{second}
	}
	return [2]term.Term{first, second}
}

// solveHard leaves some of the budget, for another case may be easy to satisfy.
func (s *search) solveHard(goals []term.Term) (*solve.Run, solve.Result) {
	if run, result := s.solve(*s.budget/16, goals...); result != solve.Exhausted {
		return run, result
	}
	allowed := *s.budget / 2
	left := allowed
	run, result := cases.Find(s.solver, s.b, s.b.All(goals...), &left)
	*s.budget -= allowed - left
	return run, result
}

// shortened is a model of the same goals with short packets, if there is one, since a repair reads every byte.
// One with long packets is worth a repair only if it has no need to be shorter, or there is no other.
func (s *search) shortened(model *solve.Run, goals []term.Term) (_ *solve.Run, worthRepair bool) {
	result := solve.Impossible
	for _, most := range []uint64{shortPacket, 8 * shortPacket, longPacket} {
		limited := slices.Clip(goals)
		for _, v := range slices.Sorted(maps.Keys(model.Vars)) {
			if s.b.Has(v, term.Length) && model.Vars[v] > most {
				limited = append(limited, s.b.Ule(v, s.b.Const(s.b.Width(v), most)))
			}
		}
		if len(limited) == len(goals) {
			return model, true
		}
		var short *solve.Run
		if short, result = s.solve(min(int(most), 8*shortPacket)+caseBudget, limited...); result == solve.Found {
			return short, true
		}
	}
	return model, result == solve.Impossible
}

// abstract lists the conjuncts of p, with a variable in the place of each test in bulk.
func (s *search) abstract(p problem) []term.Term {
	goals := slices.Clone(p.facts)
	for _, c := range p.rest {
		goals = append(goals, s.abstractTerm(c.Term))
	}
	return goals
}

func (s *search) abstractTerm(t term.Term) term.Term {
	n := s.b.Node(t)
	if n.Flags&term.Bulk == 0 {
		return t
	}
	result, ok := s.abstracted[t]
	switch {
	case ok:
		return result
	case isConnective(n):
		result = s.b.Rebuild(n, s.abstractTerm(n.A), s.abstractTerm(n.B), s.abstractTerm(n.C))
	default:
		result = s.b.NewVar(term.Var{Width: 1})
		s.tests[result] = t
	}
	s.abstracted[t] = result
	return result
}

func isConnective(n *term.Node) bool {
	return n.Width == 1 && (n.Op >= term.OpNot && n.Op <= term.OpXor || n.Op == term.OpIte)
}

// isOwnCheck reports whether t is a test of long arithmetic, such as a program's own check of a checksum.
// It takes a solver long to satisfy one, and a proof seldom needs it.
func isOwnCheck(b *term.Builder, t term.Term) bool {
	const longSum = 12
	t, _ = literal(b, t)
	n := b.Node(t)
	return n.Op == term.OpEq && n.Flags&term.Length == 0 && max(b.Node(n.A).Depth, b.Node(n.B).Depth) >= longSum
}

// loosened is t with a variable in the place of each test in bulk, and of each of the program's own checks.
func (s *search) loosened(t term.Term) term.Term {
	n := s.b.Node(t)
	result, ok := s.loose[t]
	switch {
	case ok:
		return result
	case isConnective(n):
		result = mapOperands(s.b, t, s.loosened)
	case isOwnCheck(s.b, t):
		result = s.b.NewVar(term.Var{Width: 1})
	default:
		return s.abstractTerm(t)
	}
	s.loose[t] = result
	return result
}

// mapOperands is t with each operand replaced, or t itself if none changes.
func mapOperands(b *term.Builder, t term.Term, replace func(term.Term) term.Term) term.Term {
	n := b.Node(t)
	if x, y, z := replace(n.A), replace(n.B), replace(n.C); x != n.A || y != n.B || z != n.C {
		return b.Rebuild(n, x, y, z)
	}
	return t
}
