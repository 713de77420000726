package facts

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
)

// Line is one instruction of a listing.
type Line struct {
	Site   claim.Site
	Text   string   // "if r1 > r2 goto 41": LLVM's syntax, with the target's number and with symbols
	Target int      // index of the Line that it jumps to, calls or takes the address of, else -1
	Notes  []string // "reads tcp.dport", "looks up flows", "returns XDP_PASS"; what was not decided ends in "?"
	// Taken and NotTaken say what a conditional jump has found on each side: "tcp.dport = 23", "flows misses",
	// "too short" or "otherwise". Both are empty if it tests something else.
	Taken, NotTaken string
}

// noteBudget is the solver work spent on telling whether one note can come true. Notes that are asked together share ten.
const noteBudget = claim.DefaultBudget / 100

// Listing returns the instructions of the Step's first program, followed by those of each program that it tail-calls.
// What no run does gets no note.
func (c *Catalogue) Listing() []Line {
	ix := &Index{Execution: c.Members[0]}
	lines := ix.instructions()
	index := make(map[claim.Site]*Line, len(lines))
	for i := range lines {
		index[instructionAt(lines[i].Site)] = &lines[i]
	}
	var notes []pendingNote
	byText := map[pendingNote]int{}
	var claims [][]claim.Claim
	for _, kind := range []Kind{Calls, Reads, Updates, WritesValue, Lookup, MapWrite, MapDelete, Returns} {
		matches := c.Find(Pattern{Kind: kind})
		for i := range matches.Facts {
			fact := &matches.Facts[i]
			partial := kind == WritesValue && fact.Mask != allOf(fact.Field)
			if line := index[instructionAt(fact.Site)]; line != nil && !partial {
				// In a loop or a subprogram, one instruction has many facts.
				n := pendingNote{line, note(kind, fact)}
				if _, seen := byText[n]; !seen {
					byText[n], notes, claims = len(notes), append(notes, n), append(claims, nil)
				}
				claims[byText[n]] = append(claims[byText[n]], fact.When)
			}
		}
	}
	c.annotate(notes, claims)
	for _, doubt := range ix.Doubts() {
		if doubt.Site == nil {
			continue
		}
		if line, text := index[instructionAt(*doubt.Site)], "unknown: "+doubt.What; line != nil && !slices.Contains(line.Notes, text) {
			line.Notes = append(line.Notes, text)
		}
	}
	return lines
}

// instructionAt keeps of a Site what identifies its instruction.
func instructionAt(s claim.Site) claim.Site {
	return claim.Site{Program: s.Program, Function: s.Function, Insn: s.Insn}
}

func (ix *Index) instructions() []Line {
	var lines []Line
	ix.Allot(true)
	labels := ix.jumpLabels()
	for u, unit := range ix.Machine.Units {
		first := len(lines)
		for i := range unit.Code.Insns {
			at := exec.Site{Unit: int32(u), Insn: int32(i)}
			line := Line{Site: ix.Site(at), Text: unit.Code.Text(i), Target: -1, Taken: labels[at].taken, NotTaken: labels[at].notTaken}
			if in := &unit.Code.Insns[i]; in.Jumps() || in.Ref == object.RefFunc {
				line.Target = first + int(in.Target)
			}
			lines = append(lines, line)
		}
	}
	return lines
}

// pendingNote is what a line says if some run bears it out.
type pendingNote struct {
	line *Line
	text string
}

// annotate adds each note for which some run satisfies one of its Claims.
func (c *Catalogue) annotate(notes []pendingNote, claims [][]claim.Claim) {
	anyOf := make([]claim.Claim, len(notes))
	for i := range notes {
		anyOf[i] = execution.Assuming(c.Or(claims[i]...), []*execution.Step{c.Step})
	}
	for i, answer := range c.AskAll(anyOf, 10*noteBudget) {
		if n := notes[i]; answer.Truth == claim.True {
			n.line.Notes = append(n.line.Notes, n.text)
		} else if answer.Truth == claim.Unknown {
			n.line.Notes = append(n.line.Notes, n.text+"?")
		}
	}
}

func note(kind Kind, fact *Fact) string {
	switch kind {
	case Reads:
		return "reads " + fieldNote(fact)
	case Updates:
		return "writes " + fieldNote(fact)
	case WritesValue:
		return "stores " + fact.Field.Text(fact.Value) + " in " + fieldNote(fact)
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
	case fact.Field == schema.Field{}:
		return "the packet at an unknown place"
	case fact.Unchecked:
		return fact.Field.String() + " (unchecked)"
	}
	return fact.Field.String()
}
