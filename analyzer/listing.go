package analyzer

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/sym/exec"
)

// Line is one instruction of a listing.
type Line struct {
	Site   Site
	Text   string   // "if r1 > r2 goto 41": LLVM's syntax, with the target's number and with symbols
	Target int      // index of the Line that it jumps to, calls or takes the address of, else -1
	Notes  []string // "reads tcp.dport", "looks up flows", "returns XDP_PASS"; what was not decided ends in "?"
}

// noteBudget is the solver work spent on telling whether one note can come true.
const noteBudget = DefaultBudget / 100

// Listing returns the instructions of the Model's program, followed by those of each program that it tail-calls.
// What no run does gets no note.
func (m *Model) Listing(ctx context.Context) ([]Line, error) {
	lines := m.instructions()
	index := make(map[Site]*Line, len(lines))
	for i := range lines {
		index[instructionAt(lines[i].Site)] = &lines[i]
	}
	for _, kind := range []Kind{Calls, Reads, Updates, Lookup, MapWrite, MapDelete, Returns} {
		matches, err := m.Facts(ctx, Pattern{Kind: kind})
		if err != nil {
			return nil, err
		}
		for i := range matches.Facts {
			fact := &matches.Facts[i]
			if line := index[instructionAt(fact.Site)]; line != nil {
				if err := m.annotate(ctx, line, note(kind, fact), fact.When); err != nil {
					return nil, err
				}
			}
		}
	}
	for _, doubt := range m.Doubts() {
		if doubt.Site == nil {
			continue
		}
		if line, text := index[instructionAt(*doubt.Site)], "unknown: "+doubt.What; line != nil && !slices.Contains(line.Notes, text) {
			line.Notes = append(line.Notes, text)
		}
	}
	return lines, nil
}

// instructionAt keeps of a Site what identifies its instruction.
func instructionAt(s Site) Site { return Site{Program: s.Program, Function: s.Function, Insn: s.Insn} }

func (m *Model) instructions() []Line {
	var lines []Line
	for u, unit := range m.machine.Units {
		first := len(lines)
		for i := range unit.Code.Insns {
			line := Line{Site: m.site(exec.Site{Unit: int32(u), Insn: int32(i)}), Text: unit.Code.Text(i), Target: -1}
			if in := &unit.Code.Insns[i]; in.Jumps() || in.Ref == object.RefFunc {
				line.Target = first + int(in.Target)
			}
			lines = append(lines, line)
		}
	}
	return lines
}

// annotate adds a note if some run satisfies when. In a loop or a subprogram, one instruction has many facts.
func (m *Model) annotate(ctx context.Context, line *Line, text string, when Claim) error {
	if slices.Contains(line.Notes, text) {
		return nil
	}
	answer, err := m.Ask(ctx, when, noteBudget)
	if err != nil {
		return err
	}
	switch undecided := slices.Index(line.Notes, text+"?"); {
	case answer.Truth == True && undecided >= 0:
		line.Notes[undecided] = text
	case answer.Truth == True:
		line.Notes = append(line.Notes, text)
	case answer.Truth == Unknown && undecided < 0:
		line.Notes = append(line.Notes, text+"?")
	}
	return nil
}

func note(kind Kind, fact *Fact) string {
	switch kind {
	case Reads:
		return "reads " + fieldNote(fact)
	case Updates:
		return "writes " + fieldNote(fact)
	case Lookup:
		return "looks up " + fact.Map
	case MapWrite:
		return "writes into " + fact.Map
	case MapDelete:
		return "deletes from " + fact.Map
	case Calls:
		return "calls " + fact.Name
	default:
		return "returns " + fact.Name
	}
}

func fieldNote(fact *Fact) string {
	switch {
	case fact.Field == Field{}:
		return "the packet at an unknown place"
	case fact.Unchecked:
		return fact.Field.String() + " (unchecked)"
	}
	return fact.Field.String()
}
