package ir

import (
	"slices"
	"strings"

	"yaksha/lang"
)

// IsWildcard reports whether a is `*`, `_` or `var`.
func IsWildcard(a *lang.Atom) bool {
	return a.Kind == lang.Star || a.Text == "*" || a.Kind == lang.Name && (a.Text == "_" || a.Text == "var")
}

// LooksVariable reports whether a name is a variable, unless it is declared.
func LooksVariable(name string) bool {
	return name != "" && (name[0] == '_' || name[0] >= 'A' && name[0] <= 'Z')
}

// LooksConstant is true of names such as EXTERNAL, which are never variables.
func LooksConstant(name string) bool { return len(name) >= 3 && name == strings.ToUpper(name) }

// Spell writes a name or a value so that a spec reads it as that, and not as a variable.
func Spell(name string) string {
	plain := name != "" && name != "var" && name[0] >= 'a' && name[0] <= 'z' && !strings.HasSuffix(name, ".") &&
		strings.Trim(strings.TrimSuffix(name, ".*"), "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.") == ""
	if _, p := ParseNumber(name); plain && !slices.Contains([]string{".o", ".yq", ".yqt"}, extension(name)) ||
		VerdictHook(name) != "" || p == nil && !strings.Contains(name, ":") {
		return name
	}
	return lang.Quote(name)
}

func extension(name string) string { return name[max(0, strings.LastIndexByte(name, '.')):] }
