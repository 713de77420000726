package diag

import "fmt"

// Problem is an error that has no place yet.
type Problem struct {
	Code, Message string
	Instead       []string // names that would be right
}

func Problemf(code, format string, args ...any) *Problem {
	return &Problem{Code: code, Message: fmt.Sprintf(format, args...)}
}
