package diag

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	ListedNames   = 12
	longestTypo   = 128 // bytes; longer names are not compared
	mostSuggested = 3
)

// Suggest ends the message with the names that word may be a slip for or, without any, with otherwise.
func (p *Problem) Suggest(word string, names []string, otherwise string) *Problem {
	if p.Instead = Closest(word, names); len(p.Instead) > 0 {
		p.Message += "; did you mean " + ListOf(p.Instead, "or") + "?"
	} else if otherwise != "" {
		p.Message += "; " + otherwise
	}
	return p
}

// Closest finds the names that are nearest to word, if any is near.
func Closest(word string, names []string) []string {
	if len(word) > longestTypo {
		return nil
	}
	word = strings.ToLower(word)
	var best []string
	nearest := min(max(1, (len(word)+1)/3), 4)
	for _, name := range names {
		distance := SlipDistance(word, strings.ToLower(name), nearest)
		if distance < nearest {
			nearest, best = distance, nil
		}
		if distance == nearest && !slices.Contains(best, name) {
			best = append(best, name)
		}
	}
	if nearest > 2 && slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(strings.ToLower(name), word) }) {
		best = nil // a name that was cut short is likelier than so many slips
	}
	if len(best) == 0 && len(word) >= 3 {
		for _, name := range names {
			lower := strings.ToLower(name)
			if (strings.Contains(lower, word) || len(lower) > 3 && strings.HasPrefix(word, lower)) && !slices.Contains(best, name) {
				best = append(best, name)
			}
		}
	}
	return best[:min(len(best), mostSuggested)]
}

// SlipDistance counts the edits from a to b, where a swap of neighbours is one. Past limit it need not be exact.
func SlipDistance(a, b string, limit int) int {
	if len(a) > len(b)+limit || len(b) > len(a)+limit {
		return limit + 1
	}
	for i := 0; len(a) == len(b) && i+1 < len(a); i++ {
		if a[i] != b[i] {
			if a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:] {
				return 1
			}
			break
		}
	}
	return levenshtein.ComputeDistance(a, b)
}
