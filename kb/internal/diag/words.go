package diag

import (
	"fmt"
	"strings"
)

// Count writes "1 bit" or "2 bits".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// ListedNames is the most names that a message lists.
const ListedNames = 12

// ListOf writes "a, b and c", shortened if there are many.
func ListOf(names []string, conjunction string) string {
	switch n := len(names); {
	case n == 0:
		return "none"
	case n == 1:
		return names[0]
	case n > ListedNames:
		return fmt.Sprintf("%s %s %d more", strings.Join(names[:ListedNames-1], ", "), conjunction, n-ListedNames+1)
	default:
		return strings.Join(names[:n-1], ", ") + " " + conjunction + " " + names[n-1]
	}
}

// NamesOf gives the name of each item.
func NamesOf[T any](items []T, name func(T) string) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return names
}
