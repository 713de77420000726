package claim

import "yaksha/analyzer/internal/logic/term"

// Restated is c with other terms for its bounds, which must be true on the same runs.
func (sp *Space) Restated(c Claim, must, may term.Term) Claim {
	if must == may {
		return Certain(must)
	}
	return Claim{must, may, c.why}
}
