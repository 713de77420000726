package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxUncheckedNotes is how many names of one access are worth showing, where it could be that of any protocol.
const maxUncheckedNotes = 3

// Parses starts the note that a block accesses a protocol.
const Parses = "parses "

// NoteGroup is the names that follow one verb. A note without a verb is a group of its own, with no names.
type NoteGroup struct {
	Verb  string
	Names []string
}

// GroupNotes gathers the notes of a listing's lines under their verbs.
func GroupNotes(notes []string) (groups []NoteGroup) {
	for _, verb := range []string{Parses, "reads ", "looks up ", "writes into ", "writes ", "stores ", "deletes from ", "calls ", "returns "} {
		var names, unchecked, others []string
		for _, note := range notes {
			switch name, ok := strings.CutPrefix(note, verb); {
			case !ok:
				others = append(others, note)
			case strings.Contains(name, " (unchecked)"):
				unchecked = append(unchecked, strings.Replace(name, " (unchecked)", "", 1))
			default:
				names = append(names, name)
			}
		}
		unchecked = slices.DeleteFunc(unchecked, func(name string) bool { return slices.Contains(names, name) })
		if unchecked = Likeliest(unchecked, maxUncheckedNotes); len(unchecked) > 0 {
			unchecked[0] = "unchecked: " + unchecked[0]
		}
		if names = append(names, unchecked...); names != nil {
			groups = append(groups, NoteGroup{verb, names})
		}
		notes = others
	}
	for _, note := range notes {
		groups = append(groups, NoteGroup{Verb: note})
	}
	return groups
}

// Likeliest keeps about limit of some protocols or fields, and counts the rest.
// Outer headers come before inner ones, and TCP and UDP first.
func Likeliest(names []string, limit int) []string {
	rank := func(name string) int {
		name, inner := strings.CutPrefix(name, "inner.")
		protocol, _, _ := strings.Cut(strings.ReplaceAll(name, " ", "."), ".")
		order := slices.Index([]string{"icmpv6", "icmp", "ipv6", "ipv4", "udp", "tcp"}, protocol)
		if inner {
			return 10 - order
		}
		return -order
	}
	names = slices.SortedStableFunc(slices.Values(names), func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	if more := len(names) - limit; more > 1 {
		names = append(names[:limit], fmt.Sprintf("and %d more", more))
	}
	return names
}
