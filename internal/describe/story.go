package describe

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb"
)

const (
	maxStoryBranches = 4 // of each run
	maxChanges       = 8
)

// Part is the run of one program in a story.
type Part struct {
	*analyzer.Run
	NF, Object, Program, Chain string
	Number                     int  // of its packet, or of its side of a comparison, from 1
	Between                    bool // no step of the sequence asks for it
}

func newPart(run kb.StoryRun) Part {
	return Part{
		Run: run.Run, NF: run.NF.Name, Object: run.NF.Written, Program: run.NF.Program.Name, Chain: run.Chain,
		Number: run.Packet, Between: run.Step == 0,
	}
}

// storyRows tells each run in turn: its packet, the way that it takes, what it changes, and how it ends.
func (w *Witness) storyRows() (rows []Row) {
	shared := 0
	if w.Form == kb.Comparison {
		rows, shared = w.commonWay()
	}
	onCPUs := slices.ContainsFunc(w.Story, func(p Part) bool { return p.CPU != 0 })
	timed := slices.ContainsFunc(w.Story, func(p Part) bool { return p.Time != 0 })
	for i, part := range w.Story {
		first := i == 0 || part.Number != w.Story[i-1].Number
		if first && w.Form == kb.Sequence {
			rows = append(rows, Row{Label: "packet", Text: fmt.Sprintf("%d: %s", part.Number, packetText(part.Run)), Opens: true})
			rows = append(rows, contextRows(part.Run)...)
		}
		if first && i > 0 && w.Form == kb.Variation {
			rows = append(rows, Row{Label: "versus", Text: packetText(part.Run) + variedBytes(w.Packet, part.Packet), Opens: true})
		}
		if w.Form != kb.Variation || part.Chain != "" {
			rows = append(rows, Row{Label: "runs", Text: part.title(onCPUs, timed), Opens: w.Form != kb.Sequence})
		}
		if !first && !bytes.Equal(part.Packet, w.Story[i-1].Packet) {
			rows = append(rows, Row{Label: "gets", Text: packetText(part.Run)})
		}
		branches := branchRows(part.Branches)
		if first {
			branches = branches[shared:]
		}
		rows = slices.Concat(rows, assumptionRows(part.Run), latest(branches, maxStoryBranches), w.missRows(part.Run))
		if w.Form != kb.Variation { // which is about the packet's fate, not the maps
			rows = append(rows, w.changeRows(part.Changes)...)
		}
		rows = append(rows, verdictRows(part.Run)...)
	}
	if w.Form == kb.Comparison {
		rows = append(rows, w.differingBytes()...)
	}
	return rows
}

func (p Part) title(withCPU, withTime bool) string {
	title := p.NF
	if p.Chain != "" {
		title += " in chain " + p.Chain
	}
	if withCPU {
		title += fmt.Sprint(" on CPU ", p.CPU)
	}
	if withTime {
		title += fmt.Sprint(" at time ", p.Time)
	}
	if p.Between {
		title += ", in between"
	}
	return title
}

// sides returns the runs of each side of a comparison.
func (w *Witness) sides() (a, b []Part) {
	if i := slices.IndexFunc(w.Story, func(p Part) bool { return p.Number == 2 }); i >= 0 {
		return w.Story[:i], w.Story[i:]
	}
	return w.Story, nil
}

// commonWay finds where the two sides of a comparison part: after the branches that have the same source and find the same.
func (w *Witness) commonWay() (rows []Row, shared int) {
	a, b := w.sides()
	if len(a) == 0 || len(b) == 0 {
		return nil, 0
	}
	ours, theirs := branchRows(a[0].Branches), branchRows(b[0].Branches)
	for shared < min(len(ours), len(theirs)) && ours[shared].Code == theirs[shared].Code && slices.Equal(ours[shared].Findings, theirs[shared].Findings) {
		shared++
	}
	if shared == 0 {
		return nil, 0
	}
	return append([]Row{{Label: "both", Text: "go the same way at first", Opens: true}}, latest(ours[:shared], maxStoryBranches)...), shared
}

// differingBytes shows the stretch in which the packets that leave the two sides differ.
func (w *Witness) differingBytes() []Row {
	a, b := w.sides()
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	ours, theirs := a[len(a)-1].Out, b[len(b)-1].Out
	if ours == nil || theirs == nil || bytes.Equal(ours, theirs) {
		return nil
	}
	return []Row{{Label: "out", Text: difference(ours, theirs)}}
}

// variedBytes tells apart two packets of one length, which may have the same summary.
func variedBytes(first, second []byte) string {
	if len(first) != len(second) {
		return ""
	}
	return ", " + difference(second, first)
}

func difference(ours, theirs []byte) string {
	start := 0
	for start < min(len(ours), len(theirs)) && ours[start] == theirs[start] {
		start++
	}
	ours, theirs = ours[start:], theirs[start:]
	for len(ours) > 0 && len(theirs) > 0 && ours[len(ours)-1] == theirs[len(theirs)-1] {
		ours, theirs = ours[:len(ours)-1], theirs[:len(theirs)-1]
	}
	return fmt.Sprintf("from byte %d: %s against %s", start, cmp.Or(shortHex(ours), "nothing"), cmp.Or(shortHex(theirs), "nothing"))
}

// changeRows puts first the entries that come or go, so that a program's counters cannot crowd them out.
