package cond

import (
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// clone is a copy of the packet that a run may send with bpf_clone_redirect.
type clone struct {
	// copy is the member as if it ended at the call. Its Outcome has the copy's bytes, context and port.
	copy *execution.Execution
	sent claim.Claim
}

// clones lists the calls that may send a copy. A Gap that may call any helper stands for one of which nothing is known.
func (s *Scope) clones() []clone {
	if s.Unfinished || s.Hook != object.TC {
		return nil
	}
	s.Allot(true)
	var all []clone
	for _, x := range s.Members {
		reached := claim.Certain(x.Reached)
		for _, e := range x.Machine.Events {
			if e.Kind == exec.Clone && e.Loop == nil {
				all = append(all, clone{x.Copy(e, nil), s.And(reached, x.Happens(e.Point, term.True))})
			} else if e.Kind == exec.Clone {
				all = append(all, clone{x.Copy(nil, e.Loop), s.And(reached, x.Happens(e.Point, term.True))})
			}
		}
		for _, g := range x.Machine.Gaps {
			if g.Reach&exec.CallsHelpers != 0 {
				all = append(all, clone{x.Copy(nil, g), s.And(reached, x.MayHappen(g.Point, term.True, s.DoubtOf(g)))})
			}
		}
	}
	return all
}

// Ports is the number of ways in which a run may send the packet somewhere: by its verdict, and then by each clone.
func (s *Scope) Ports() int { return 1 + len(s.clones()) }

// sends is the Claim that a run takes the way numbered port, from 1, and that this counts as the action.
func (s *Scope) sends(port int, action string) claim.Claim {
	b := s.B
	if port > 1 {
		counts := action == "redirects" || action == "forwards" || action == "all"
		return s.And(claim.Certain(term.Bool(counts)), s.clones()[port-2].sent)
	}
	last := s.Members[len(s.Members)-1]
	sends := term.False
	if s.Otherwise != "" {
		sends = b.And(s.FallsThrough, last.Acts(last.VerdictValue(s.Otherwise), action))
	}
	for _, x := range s.Members {
		if x.Stage != nil {
			sends = b.Or(sends, b.All(x.Reached, x.Ends, x.Acts(x.Outcome.Verdict, action)))
		}
	}
	return claim.Certain(sends)
}

// port is where the way numbered port sends the packet.
func (s *Scope) port(port int) number {
	switch {
	case port > 1:
		c := s.clones()[port-2]
		return s.narrow(c.copy.Outcome.Port, c.sent)
	case s.Unfinished || s.Input.Context == nil:
		return s.absent()
	}
	return s.leaving(s.verdictPort)
}
