// Package suggest finds the names that a misspelt word was probably meant to be. Every "did you mean" comes from here.
//
// Words are compared without case, by Levenshtein distance, except that one swap of neighbours counts as one edit.
// A word may have about one edit for every three letters. Where no name is that near, Closest falls back on the names
// that contain the word, since people also shorten names:
//
//	Closest("tcp.dprot", fields)  // tcp.dport
//	Closest("redirect", helpers)  // bpf_redirect, bpf_redirect_map, bpf_redirect_peer
//
// The results keep the order of the names, and the work is bounded however long the word is.
package suggest

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	longestWord   = 128 // bytes; a longer one is not compared
	mostEdits     = 4
	mostSuggested = 3
)

// Closest returns the few names that word is most likely a misspelling or a part of, or none.
func Closest(word string, names []string) []string {
	if word == "" || len(word) > longestWord {
		return nil
	}
	word = strings.ToLower(word)
	best, edits := nearest(word, names, min(max(1, (len(word)+1)/3), mostEdits))
	if edits > 2 && slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(strings.ToLower(name), word) }) {
		best = nil // a name that was cut short is likelier than so many typos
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

// Keyword returns the keyword that word is a misspelling of, or "". It is stricter than Closest, for places where the
// word may just as well be a name of the user's own.
func Keyword(word string, keywords ...string) string {
	best, edits := nearest(strings.ToLower(word), keywords, 2)
	for _, keyword := range best {
		if edits <= len(keyword)/2 {
			return keyword
		}
	}
	return ""
}

// nearest returns the names with the fewest edits from a lower-case word, up to limit, and that number of edits.
func nearest(word string, names []string, limit int) (best []string, edits int) {
	for _, name := range names {
		distance := Distance(word, strings.ToLower(name), limit)
		if distance < limit {
			limit, best = distance, nil
		}
		if distance == limit && !slices.Contains(best, name) {
			best = append(best, name)
		}
	}
	return best, limit
}

// Distance counts the edits from a to b. A result above limit need not be exact.
func Distance(a, b string, limit int) int {
	if len(a) > len(b)+limit || len(b) > len(a)+limit {
		return limit + 1
	}
	if isOneSwap(a, b) {
		return 1
	}
	return levenshtein.ComputeDistance(a, b)
}

func isOneSwap(a, b string) bool {
	for i := 0; len(a) == len(b) && i+1 < len(a); i++ {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}
