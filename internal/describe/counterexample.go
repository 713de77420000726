package describe

import (
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb"
)

const (
	maxBranches = 12 // the last ones decide most
	maxHexBytes = 32 // of a key or a value
)

// Witness is what is shown of a counterexample. Unlike a kb.Counterexample, it does not keep a whole analysis alive.
type Witness struct {
	*analyzer.Run
	NF, Object, Program, Chain string
	Form                       kb.Form
	State                      kb.States
	showsChanges               bool
	Story                      []Part                 // each program that ran, if there are several
	Packets                    [][]byte               // all that are sent
	Kernel                     *analyzer.Confirmation // nil unless it was asked for
	Pcap                       string                 // the file that it was written to
}

// NewWitness takes from c what is shown.
func NewWitness(c *kb.Counterexample) *Witness {
	w := &Witness{Run: c.Run, NF: c.NF.Name, Object: c.NF.Written, Chain: c.Chain, Form: c.Form, Packets: c.Packets(), State: c.State, showsChanges: c.ShowsChanges}
	for _, run := range c.Runs {
		w.Story = append(w.Story, newPart(run))
	}
	if c.NF.Program != nil {
		w.Program = c.NF.Program.Name
	}
	return w
}

// Row is one labelled line of a counterexample.
type Row struct {
	Label, Text string
	Opens       bool // it begins a packet or a run of a story

	// A row of branches has their place as its Text, and these.
	Findings []string // what they found: "blocklist misses"
	Code     string   // their line of source
}

// The labels of the rows that a terminal sets apart.
const (
	BranchLabel = "branch"
	KernelLabel = "kernel"
)

// Heading is the packet in one line.
func (w *Witness) Heading() string {
	if w.Form == kb.Sequence {
		return fmt.Sprint(len(w.Packets), " packets in a row")
	}
	return packetText(w.Run)
}

func packetText(r *analyzer.Run) string {
	return fmt.Sprintf("%s (%d bytes)", r.Summary, len(r.Packet))
}

// Rows lists the state that the run starts from, the way that it takes, and how it ends.
func (w *Witness) Rows() []Row {
	var rows []Row
	add := func(label, text string) { rows = append(rows, Row{Label: label, Text: text}) }
	if w.Chain != "" && w.Form == kb.OneRun {
		add("enters", "chain "+w.Chain+" and reaches "+w.NF)
	}
	if w.Form != kb.Sequence {
		rows = append(rows, contextRows(w.Run)...)
	}
	rows = append(rows, w.stateRows()...)
	if w.Form == kb.OneRun {
		rows = slices.Concat(rows, assumptionRows(w.Run), latest(branchRows(w.Branches), maxBranches))
		if w.showsChanges {
			rows = append(rows, w.changeRows(w.Changes)...)
		}
		rows = append(rows, verdictRows(w.Run)...)
	} else {
		rows = append(rows, w.storyRows()...)
	}
	if k := w.Kernel; k != nil {
		add(KernelLabel, strings.TrimSuffix(string(k.Agreement)+": "+k.Detail, ": "))
	}
	if w.Pcap != "" {
		add("pcap", w.Pcap)
	}
	return rows
}

func contextRows(r *analyzer.Run) (rows []Row) {
	for _, name := range slices.Sorted(maps.Keys(r.Context)) {
		rows = append(rows, Row{Label: "context", Text: name + " = " + number(r.Context[name])})
	}
	if len(r.Metadata) > 0 {
		rows = append(rows, Row{Label: "metadata", Text: shortHex(r.Metadata)})
	}
	if len(r.Headroom) > 0 {
		rows = append(rows, Row{Label: "headroom", Text: shortHex(r.Headroom) + " lies in front of the packet"})
	}
	return rows
}

func assumptionRows(r *analyzer.Run) (rows []Row) {
	for _, assumption := range r.Assumes {
		rows = append(rows, Row{Label: "assumes", Text: assumption})
	}
	return rows
}

func verdictRows(r *analyzer.Run) []Row {
	if r.Verdict == "" {
		return nil
	}
	return []Row{{Label: "verdict", Text: r.Verdict}}
}

// branchRows gives one row to the consecutive branches on one line of source.
func branchRows(branches []analyzer.Branch) []Row {
	var rows []Row
	for _, branch := range branches {
		if place := Place(branch.Site); len(rows) == 0 || rows[len(rows)-1].Text != place {
			rows = append(rows, Row{Label: BranchLabel, Text: place, Code: Code(branch.Site)})
		}
		if branch.Why == "" && Code(branch.Site) != "" {
			continue // the source says more than "jumps" would
		}
		row := &rows[len(rows)-1]
		for finding := range strings.SplitSeq(Finding(branch), ", ") {
			if !slices.Contains(row.Findings, finding) {
				row.Findings = append(row.Findings, finding)
			}
		}
	}
	return rows
}

// latest keeps about so many rows of branches.
func latest(rows []Row, limit int) []Row {
	if earlier := len(rows) - limit; earlier > 1 {
		rows = slices.Replace(rows, 0, earlier, Row{Label: BranchLabel, Text: fmt.Sprintf("%d earlier ones: see --format json", earlier)})
	}
	return rows
}

// Finding says what a branch found, or else which way it went.
func Finding(branch analyzer.Branch) string {
	switch {
	case branch.Why != "":
		return branch.Why
	case branch.Taken:
		return "jumps"
	}
	return "falls through"
}

// number writes small numbers in decimal, and what is more likely a pattern of bits in hex.
func number(n uint64) string {
	if n < 1<<16 {
		return strconv.FormatUint(n, 10)
	}
	return "0x" + strconv.FormatUint(n, 16)
}

func shortHex(data []byte) string {
	if len(data) > maxHexBytes {
		return fmt.Sprintf("%x%s (%d bytes)", data[:maxHexBytes], Ellipsis, len(data))
	}
	return hex.EncodeToString(data)
}
