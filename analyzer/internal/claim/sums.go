package claim

import (
	"yaksha/analyzer/internal/logic/checksum"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// byAlgebra decides a goal about checksums, which has no circuit. The result is kept for the search for a witness.
func (q *Inquiry) byAlgebra(s *search, budget int) {
	asked := question{Claim: Certain(s.goal), budget: budget}
	if known, ok := q.sp.sums[asked]; ok {
		*s = known
		return
	}
	q.alone(s, []strategy{func(solver *solve.Solver, b *term.Builder, goal term.Term) (*solve.Run, solve.Result) {
		return checksum.Guide{Kinds: q.sp.runs.Plain()}.Search(solver, b, []term.Term{goal}, &budget)
	}})
	q.sp.sums[asked] = *s
}
