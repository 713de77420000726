package sat

import "math/rand/v2"

// word is a number, least significant bit first.
type word []Lit

func (s *Solver) word(width int) word {
	w := make(word, width)
	for i := range w {
		w[i] = s.Input(false)
	}
	return w
}

func constant(n uint64, width int) word {
	w := make(word, width)
	for i := range w {
		w[i] = Lit(n >> i & 1)
	}
	return w
}

func (s *Solver) sum(a, b word) word {
	w, carry := make(word, len(a)), False
	for i := range w {
		differ := s.Xor(a[i], b[i])
		w[i], carry = s.Xor(differ, carry), s.Mux(differ, carry, a[i])
	}
	return w
}

func (s *Solver) product(a, b word) word {
	w := constant(0, len(a))
	for i := range a {
		shifted := append(constant(0, i), a[:len(a)-i]...)
		w = s.pick(b[i], s.sum(w, shifted), w)
	}
	return w
}

func (s *Solver) pick(c Lit, a, b word) word {
	w := make(word, len(a))
	for i := range w {
		w[i] = s.Mux(c, a[i], b[i])
	}
	return w
}

func (s *Solver) equal(a, b word) Lit {
	l := True
	for i := range a {
		l = s.And(l, s.Xor(a[i], b[i]).Not())
	}
	return l
}

func (s *Solver) less(a, b word) Lit {
	l := False
	for i := range a {
		l = s.Mux(s.Xor(a[i], b[i]), b[i], l)
	}
	return l
}

// program builds the circuit of a random program that branches on sums of its inputs, and returns its blocks' guards.
func (s *Solver) program(r *rand.Rand, branches, width int) []Lit {
	values := []word{s.word(width), s.word(width)}
	recent := func() word { return values[len(values)-1-r.IntN(min(len(values), 8))] }
	number := func() word { return constant(r.Uint64()>>(64-1-r.IntN(width)), width) }
	guard, guards := True, []Lit(nil)
	for range branches {
		values = append(values, s.word(width))
		var test Lit
		switch r.IntN(3) {
		case 0:
			test = s.equal(recent(), number())
		case 1:
			test = s.less(s.sum(recent(), number()), recent())
		default:
			test = s.less(recent(), number())
		}
		taken, skipped := s.And(guard, test), s.And(guard, test.Not())
		guards = append(guards, taken, skipped)
		taken = s.And(taken, s.less(number(), recent()))
		values = append(values, s.pick(taken, s.sum(recent(), number()), recent()))
		guard = s.Or(taken, skipped)
	}
	return guards
}
