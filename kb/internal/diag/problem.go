package diag

import (
	"fmt"

	"yaksha/internal/suggest"
)

// Problem is an error that has no place yet.
type Problem struct {
	Code, Message string
	Instead       []string // names that would be right
	Rewrite       string   // or other text that would be, as a spec writes it
}

// Problemf makes a Problem. Its code must be explained in docs/language.md.
func Problemf(code, format string, args ...any) *Problem {
	return &Problem{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Suggest ends the message with the names that word may be a slip for or, without any, with otherwise.
func (p *Problem) Suggest(word string, names []string, otherwise string) *Problem {
	if p.Instead = suggest.Closest(word, names); len(p.Instead) > 0 {
		p.Message += "; did you mean " + ListOf(p.Instead, "or") + "?"
	} else if otherwise != "" {
		p.Message += "; " + otherwise
	}
	return p
}
