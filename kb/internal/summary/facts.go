package summary

import (
	"slices"

	"yaksha/analyzer"
)

func IsUnchecked(f analyzer.Fact) bool { return f.Unchecked }

// CheckedClaim is the claim that one of the facts happens with its protocol pinned.
func CheckedClaim(m *analyzer.Model, facts []analyzer.Fact) analyzer.Claim {
	return AnyOf(m, slices.DeleteFunc(slices.Clone(facts), IsUnchecked))
}

func AnyOf(m *analyzer.Model, facts []analyzer.Fact) analyzer.Claim {
	claims := make([]analyzer.Claim, len(facts))
	for i, f := range facts {
		claims[i] = f.When
	}
	return m.Or(claims...)
}
