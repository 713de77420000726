// Package audit looks for the faults that show only when one packet is compared with an edited copy of itself.
//
// A filter has a bypass if it drops a plain packet, but forwards it once it has a VLAN tag, IP options or an extension
// header. It misreads fragments if changing the data of a later fragment changes its fate. Both are properties of two
// runs, and are checked by self-composition: the program runs on any packet, and again on that packet after a fixed
// edit, from the same maps and with the same results from helpers.
//
// A finding is a pair of runs, so it is never a guess. To keep out what nobody would call a fault, the plain packet is
// well formed, at least as long as the shortest Ethernet frame, and no helper fails on either run.
package audit

import (
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/classes"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/witness"
)

// Finding is a fault, or else a Doubt about whether there is one.
type Finding struct {
	Code    string
	Message string // follows the NF's name
	Pin     string // the body of an assertion that fails for this fault
	// Run has the runs of the original packet and then those of the edited one. For some faults it is one run.
	Run *witness.Run
	// Edited says that the fault shows on the edited packet, and the original is only there to compare it with.
	Edited bool
	Notes  []Note
	Doubt  *claim.Doubt
}

// Note is a place where a fault shows.
type Note struct {
	Member  int // of the chain
	Message string
	Site    claim.Site
}

// auditor has the run of any packet, beside which it runs edited ones.
type auditor struct {
	*execution.Step
	name    string
	members []execution.Member
	facts   *facts.Catalogue
	scope   *cond.Scope
	budget  int
	missing int // the bytes of an Ethernet header, if the packets have none
}

// Part is a group of faults. The two take about equally long and have little work in common, so they are looked for side
// by side, each in a Space of its own.
type Part uint8

// The parts, in the order of their findings.
const (
	Parsing   Part = iota // bypasses and misread fragments
	Rewriting             // checksums, lengths and unset bytes
)

// Run audits the members of a step, whose Input must share its results. Only the runs that satisfy where count.
func Run(part Part, subject classes.Subject, members []execution.Member, where claim.Claim, budget int, starting func(code string)) (found []Finding) {
	step := subject.Facts.Step
	a := &auditor{step, subject.Name, members, subject.Facts, &cond.Scope{Step: step}, budget, 0}
	where = execution.Assuming(where, []*execution.Step{step})
	if step.Input.NoLink {
		a.missing = ipAt
	}
	if part == Rewriting {
		starting(checksumCode)
		found = a.sums(where, starting)
		starting(uninitializedCode)
		return append(found, a.uninitialized(where)...)
	}
	for _, kind := range bypasses {
		starting(kind.code)
		found = append(found, a.bypass(kind, claim.Must(where))...)
	}
	starting(fragmentCode)
	return append(found, a.fragments(claim.Must(where))...)
}

// edited runs the members on the packet after an edit.
func (a *auditor) edited(edit exec.Splice) *execution.Step {
	moved := exec.Splice{At: edit.At - a.missing, Inserted: edit.Inserted, Replaced: map[int]term.Term{}}
	for at, t := range edit.Replaced {
		moved.Replaced[at-a.missing] = t
	}
	step := a.Space.Run(a.Passes.Spliced(a.Input, moved), a.Before, a.members)
	step.Otherwise, step.Twin = a.Otherwise, a.Step
	return step
}

// succeed is true of the runs of a step that meet its assumptions, and on which no helper fails of its own accord.
func succeed(step *execution.Step) term.Term {
	t := claim.Must(step.Assumed())
	for _, x := range step.Members {
		for _, e := range x.Machine.Events {
			if e.Kind == exec.Call && e.Loop == nil {
				t = step.B.And(t, step.B.Not(step.B.And(e.Path.All, e.Choice.Fail)))
			}
		}
	}
	return t
}

// first returns the first of some findings that is one or, if there is none, the first doubt.
func first(tries ...func() *Finding) []Finding {
	var doubt []Finding
	for _, try := range tries {
		if f := try(); f != nil && f.Doubt == nil {
			return []Finding{*f}
		} else if f != nil && doubt == nil {
			doubt = []Finding{*f}
		}
	}
	return doubt
}

// decide asks for a run that satisfies all of cs. It returns nil if there is none, and a Finding with a Doubt if that
// is unknown. It takes them on one by one, since a fault is mostly ruled out before the costly ones.
func (a *auditor) decide(code string, cs ...claim.Claim) *Finding {
	var answer claim.Answer
	for i := range cs {
		if answer = a.Ask(a.And(cs[:i+1]...), a.budget); answer.Truth == claim.False {
			return nil
		}
	}
	return &Finding{Code: code, Doubt: answer.Doubt}
}

// show gives f its run.
func (a *auditor) show(f *Finding, c claim.Claim, steps ...*execution.Step) *Finding {
	if f.Run = witness.Find(steps, c, a.budget); f.Run == nil {
		f.Doubt = &claim.Doubt{What: "no packet that shows it was found within the budget", Fix: "raise --budget", Exhausted: true}
	}
	return f
}

func list(conditions ...string) string { return "[" + strings.Join(conditions, ", ") + "]" }
