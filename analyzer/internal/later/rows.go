package later

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
)

// AskAll is Ask for several Claims.
func (s *Sequence) AskAll(cs []claim.Claim, budget int) (answers []claim.Answer) {
	if s.isFixed() {
		return s.Steps[0].AskAll(s.Assuming(cs), budget)
	}
	for _, c := range cs {
		answers = append(answers, s.Ask(c, budget))
	}
	return answers
}

// Assuming is each Claim on the runs that meet the assumptions of all the steps.
func (s *Sequence) Assuming(cs []claim.Claim) []claim.Claim {
	assumed := make([]claim.Claim, len(cs))
	for i, c := range cs {
		assumed[i] = execution.Assuming(c, s.Steps)
	}
	return assumed
}
