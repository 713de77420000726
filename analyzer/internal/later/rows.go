package later

import "yaksha/analyzer/internal/claim"

// AskAll is Ask for several Claims.
func (s *Sequence) AskAll(cs []claim.Claim, budget int) (answers []claim.Answer) {
	if s.isFixed() {
		return s.Steps[0].AskAll(cs, budget)
	}
	for _, c := range cs {
		answers = append(answers, s.Ask(c, budget))
	}
	return answers
}
