package kb

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"yaksha/lang"
)

const (
	listedNames   = 12
	longestTypo   = 128 // bytes; longer names are not compared
	mostSuggested = 3
)

// suggest ends the message with the names that word may be a slip for or, without any, with otherwise.
func (p *problem) suggest(word string, names []string, otherwise string) *problem {
	if p.instead = closest(word, names); len(p.instead) > 0 {
		p.message += "; did you mean " + listOf(p.instead, "or") + "?"
	} else if otherwise != "" {
		p.message += "; " + otherwise
	}
	return p
}

// closest finds the names that are nearest to word, if any is near.
func closest(word string, names []string) []string {
	if len(word) > longestTypo {
		return nil
	}
	word = strings.ToLower(word)
	var best []string
	nearest := min(max(1, (len(word)+1)/3), 4)
	for _, name := range names {
		distance := slipDistance(word, strings.ToLower(name), nearest)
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

// slipDistance counts the edits from a to b, where a swap of neighbours is one. Past limit it need not be exact.
func slipDistance(a, b string, limit int) int {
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

// listOf writes "a, b and c", shortened if there are many.
func listOf(names []string, conjunction string) string {
	switch n := len(names); {
	case n == 0:
		return "none"
	case n == 1:
		return names[0]
	case n > listedNames:
		return fmt.Sprintf("%s %s %d more", strings.Join(names[:listedNames-1], ", "), conjunction, n-listedNames+1)
	default:
		return strings.Join(names[:n-1], ", ") + " " + conjunction + " " + names[n-1]
	}
}

// spell writes a name or a value so that a spec reads it as that, and not as a variable.
func spell(name string) string {
	plain := name != "" && name != "var" && name[0] >= 'a' && name[0] <= 'z' && !strings.HasSuffix(name, ".") &&
		strings.Trim(strings.TrimSuffix(name, ".*"), "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.") == ""
	if _, p := parseNumber(name); plain && !slices.Contains([]string{".o", ".yq", ".yqt"}, extension(name)) ||
		verdictHook(name) != "" || p == nil && !strings.Contains(name, ":") {
		return name
	}
	return lang.Quote(name)
}

func extension(name string) string { return name[max(0, strings.LastIndexByte(name, '.')):] }

func namesOf[T any](items []T, name func(T) string) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return names
}
