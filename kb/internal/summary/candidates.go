package summary

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
)

// These budgets are small because ruling out a site, or a pinned way to a name, can cost far more than finding a run.
const (
	siteBudget = 100
	markBudget = 200
)

// ShareOfListed is the part of a budget for one name of a list. A list has many, and one that is left unsure says so.
func ShareOfListed(budget int) int { return max(budget/10, min(budget, siteBudget)) }

// ShareOfIncomplete is the part of a budget for the names of a list that may lack some whatever the solver finds.
func ShareOfIncomplete(budget int) int { return max(budget/100, min(budget, siteBudget)) }

// OfShare is a Doubt about a question that had a share of the budget, with advice on the whole.
func OfShare(doubt *analyzer.Doubt, share, budget int) *analyzer.Doubt {
	if doubt == nil || !doubt.Exhausted || share == budget {
		return doubt
	}
	return &analyzer.Doubt{
		What: fmt.Sprintf("the solver used up the %d of its budget that one name of such a list gets", share),
		Fix:  "ask about that name alone", Exhausted: true,
	}
}

// candidate is a name that some facts have. An access with no checks has hundreds, so all are asked about together.
type candidate struct {
	name      string
	facts     []*analyzer.Fact // in program order, without those before the first that are ruled out
	undecided []*analyzer.Fact // those before the first that are not
	inReach   int              // a run has one of so many of the first facts; zero if that is not known
	answer    analyzer.Answer
	unchecked bool
}

// askEach asks, for each candidate, whether a run has one of some of its facts.
func (z *summarizer) askEach(cs []*candidate, budget int, pick func(*candidate) []*analyzer.Fact) []analyzer.Answer {
	claims := make([]analyzer.Claim, len(cs))
	for i, c := range cs {
		var each []analyzer.Claim
		for _, f := range pick(c) {
			each = append(each, f.When)
		}
		claims[i] = z.model.Or(each...)
	}
	return z.answers(claims, budget)
}

func isExhausted(a analyzer.Answer) bool { return a.Doubt != nil && a.Doubt.Exhausted }

// pass moves on from the first n facts, of which a run was not found to have any.
func (c *candidate) pass(n int, answer analyzer.Answer) {
	if answer.Truth != analyzer.False {
		c.undecided = append(c.undecided, c.facts[:n]...)
	}
	c.facts, c.inReach = c.facts[n:], max(c.inReach-n, 0)
}

// settle decides whether each name happens. The earliest facts have the simplest runs, so it tries those first.
func (z *summarizer) settle(all []*candidate, budget int) {
	open := slices.Clone(all)
	for _, stretch := range [...]int{1, 8} {
		long := slices.DeleteFunc(slices.Clone(open), func(c *candidate) bool { return len(c.facts) <= stretch })
		for i, answer := range z.askEach(long, min(z.budget, siteBudget), func(c *candidate) []*analyzer.Fact { return c.facts[:stretch] }) {
			if c := long[i]; answer.Truth == analyzer.True {
				c.answer, c.inReach = answer, stretch
			} else {
				c.pass(stretch, answer)
			}
		}
		open = slices.DeleteFunc(open, func(c *candidate) bool { return c.inReach > 0 })
	}
	// A name that is only a guess is listed as such, so its list says little whatever the solver finds.
	isGuess := func(c *candidate) bool {
		return !slices.ContainsFunc(c.all(), func(f *analyzer.Fact) bool { return !f.Unchecked })
	}
	guesses := slices.DeleteFunc(slices.Clone(open), func(c *candidate) bool { return !isGuess(c) })
	z.settleWhole(slices.DeleteFunc(open, isGuess), budget)
	z.settleWhole(guesses, min(budget, ShareOfIncomplete(z.budget)))
}

func (z *summarizer) settleWhole(open []*candidate, budget int) {
	for i, answer := range z.askEach(open, budget, (*candidate).all) {
		c := open[i]
		c.answer, c.facts, c.undecided = answer, c.all(), nil
		c.answer.Doubt, c.inReach = OfShare(answer.Doubt, budget, z.budget), len(c.facts)
	}
}

func (c *candidate) all() []*analyzer.Fact { return slices.Concat(c.undecided, c.facts) }

// markUnchecked marks the names of which no run is found with the protocol pinned.
func (z *summarizer) markUnchecked(all []*candidate) {
	isUnchecked := func(f *analyzer.Fact) bool { return f.Unchecked }
	doubtful := slices.DeleteFunc(slices.Clone(all), func(c *candidate) bool { return !slices.ContainsFunc(c.all(), isUnchecked) })
	checked := func(c *candidate) []*analyzer.Fact { return slices.DeleteFunc(c.all(), isUnchecked) }
	for i, answer := range z.askEach(doubtful, min(z.budget, markBudget), checked) {
		doubtful[i].unchecked = answer.Truth == analyzer.False || isExhausted(answer)
	}
}

// findFirst narrows each name down to the earliest fact that a run is found to have, unless the name is only a guess.
func (z *summarizer) findFirst(all []*candidate) {
	half := func(c *candidate) []*analyzer.Fact { return c.facts[:c.inReach/2] }
	for open := slices.Clone(all); z.decide && z.err == nil; {
		if open = slices.DeleteFunc(open, func(c *candidate) bool { return c.inReach < 2 || c.unchecked }); len(open) == 0 {
			return
		}
		for i, answer := range z.askEach(open, min(z.budget, siteBudget), half) {
			if c := open[i]; answer.Truth == analyzer.False || isExhausted(answer) {
				c.pass(c.inReach/2, answer)
			} else {
				c.inReach /= 2
			}
		}
	}
}

func (c *candidate) sites() (sites []analyzer.Site) {
	seen := map[analyzer.Site]bool{}
	for _, f := range slices.Concat(c.facts[:1], c.undecided, c.facts[1:]) {
		if !seen[f.Site] {
			seen[f.Site], sites = true, append(sites, f.Site)
		}
	}
	return sites
}
