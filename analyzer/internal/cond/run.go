package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
)

// CPU is the CPU that a run is on.
type CPU struct{}

func (CPU) eval(s *Scope) number { return s.narrow(s.Input.CPU, claim.Certain(term.True)) }

// Time is the first reading that a run gets, or would get, from a clock.
type Time struct{}

func (Time) eval(s *Scope) number { return s.narrow(s.Time, claim.Certain(term.True)) }
