package words

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/internal/uint128"
)

// The limits of an elimination. Those on factors and constants keep its arithmetic from overflowing.
const (
	maxReasons      = 256
	maxRows         = 1000
	maxSteps        = 200_000
	maxFactor       = 1 << 10
	maxConstantBits = 100
)

// reasons is a set of facts.
type reasons [maxReasons / 64]uint64

// inequality says that a sum of integers is not negative.
type inequality struct {
	terms    []multiple      // by word
	constant uint128.Uint128 // in two's complement
	why      reasons
}

type multiple struct {
	word   term.Term
	factor int64
}

func constant(k uint64) inequality { return inequality{constant: uint128.From64(k)} }

func (x inequality) minus(y inequality) inequality { return combine(x, 1, y, -1) }

// combine is j*x + k*y.
func combine(x inequality, j int64, y inequality, k int64) inequality {
	wide := func(n int64) uint128.Uint128 { return uint128.Uint128{Hi: uint64(n >> 63), Lo: uint64(n)} }
	sum := inequality{terms: make([]multiple, 0, len(x.terms)+len(y.terms)), constant: x.constant.Mul(wide(j)).Add(y.constant.Mul(wide(k)))}
	for i := range sum.why {
		sum.why[i] = x.why[i] | y.why[i]
	}
	for p, q := x.terms, y.terms; len(p)+len(q) > 0; {
		if len(p) == 0 || len(q) > 0 && q[0].word < p[0].word {
			p, q, j, k = q, p, k, j
		}
		next := multiple{p[0].word, j * p[0].factor}
		p = p[1:]
		if len(q) > 0 && q[0].word == next.word {
			next.factor, q = next.factor+k*q[0].factor, q[1:]
		}
		if next.factor != 0 {
			sum.terms = append(sum.terms, next)
		}
	}
	return sum
}

func (x inequality) factorOf(word term.Term) int64 {
	for _, m := range x.terms {
		if m.word == word {
			return m.factor
		}
	}
	return 0
}

func isNegative(k uint128.Uint128) bool { return int64(k.Hi) < 0 }

func (x inequality) isSmall() bool {
	return min(x.constant.BitLen(), x.constant.Not().BitLen()) <= maxConstantBits &&
		!slices.ContainsFunc(x.terms, func(m multiple) bool { return max(m.factor, -m.factor) > maxFactor })
}

// infeasible looks for rows that add up to a negative constant, by Fourier-Motzkin elimination: each word in turn is
// taken out, by adding each of its lower bounds to each of its upper ones.
func infeasible(rows []inequality, steps *int) (why reasons, found bool) {
	for _, row := range rows {
		if len(row.terms) == 0 && isNegative(row.constant) {
			return row.why, true
		}
	}
	rows = slices.Clone(rows)
	for len(rows) <= maxRows && *steps < maxSteps {
		word, more := cheapest(rows)
		if !more {
			break
		}
		*steps += len(rows)
		var lower, upper []inequality
		rows = slices.DeleteFunc(rows, func(row inequality) bool {
			factor := row.factorOf(word)
			if factor > 0 {
				lower = append(lower, row)
			} else if factor < 0 {
				upper = append(upper, row)
			}
			return factor != 0
		})
		if len(lower)*len(upper) > maxRows {
			break
		}
		*steps += len(lower) * len(upper)
		for _, x := range lower {
			for _, y := range upper {
				switch sum := combine(x, -y.factorOf(word), y, x.factorOf(word)); {
				case len(sum.terms) == 0 && isNegative(sum.constant):
					return sum.why, true
				case len(sum.terms) > 0 && sum.isSmall():
					rows = withTightest(rows, sum)
				}
			}
		}
	}
	return why, false
}

// cheapest is the word whose elimination makes the fewest rows. Among equals it is the first to appear.
func cheapest(rows []inequality) (word term.Term, found bool) {
	bounds, fewest := map[term.Term][2]int{}, 0
	for _, row := range rows {
		for _, m := range row.terms {
			count := bounds[m.word]
			count[term.Bool(m.factor > 0)]++
			bounds[m.word] = count
		}
	}
	for _, row := range rows {
		for _, m := range row.terms {
			if count := bounds[m.word]; !found || count[0]*count[1] < fewest {
				word, fewest, found = m.word, count[0]*count[1], true
			}
		}
	}
	return word, found
}

// withTightest adds a row. Of two that differ only in their constants, it keeps the one that implies the other.
func withTightest(rows []inequality, row inequality) []inequality {
	for i := range rows {
		if slices.Equal(rows[i].terms, row.terms) {
			if isNegative(row.constant.Sub(rows[i].constant)) {
				rows[i] = row
			}
			return rows
		}
	}
	return append(rows, row)
}
