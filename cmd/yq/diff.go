package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// change is a behaviour that one build has and the other has not.
type change struct {
	Program   string `json:"program"`
	Change    string `json:"change"` // gained or lost
	Kind      string `json:"kind"`   // a useList's key, program, hook or unseen
	Name      string `json:"name"`
	Mask      string `json:"mask,omitempty"`
	Unsure    bool   `json:"unsure,omitempty"`
	Unchecked bool   `json:"unchecked,omitempty"`
	report.JSONSite

	text string // for people: "reads tcp.dport"
	site *analyzer.Site
}

const (
	gained = "gained"
	lost   = "lost"
)

const maxUncheckedDiffed = 4

func newDiff() *cobra.Command {
	var d packetDiffer
	var packets bool
	l := &d.loader
	cmd := &cobra.Command{
		Use:   "diff [--packets] OLD NEW",
		Short: "Show what behaviour a new build gained and lost",
		Long: `Show what behaviour a new build gained and lost: protocols, fields, maps, helpers and verdicts.
A mere recompile shows nothing. Programs are paired by name, or because each object has only one;
--program OLD,NEW pairs two of different names.

That compares what a program can do. --packets compares what becomes of each packet: it lists the
classes of packets whose verdict, bytes or effect on the maps change, and proves the rest equal.
It also takes specs, or one spec and the names of two of its NFs or chains.

Exit status: 0 if nothing differs; 1 if something does, or with --packets if that is unknown;
2 on an error.`,
		Example: examples(
			"diff v1/firewall.o v2/firewall.o",
			"diff --program xdp_fw --format json old.o new.o",
			"diff --packets --format markdown old.o new.o",
			"diff --packets edge.yq current candidate"),
		Args: func(cmd *cobra.Command, args []string) error {
			if packets {
				return takes(1, 3, "two objects or specs, or one and two names in it")(cmd, args)
			}
			return takes(2, 2, "two objects")(cmd, args)
		},
		ValidArgsFunction: completeFiles("o"),
	}
	format := addFormatFlag(cmd, "text", "json", "markdown")
	cmd.Flags().BoolVar(&packets, "packets", false, "list the classes of packets whose fate changes")
	d.addWhereFlag(cmd)
	d.addLimitFlag(cmd)
	d.witness.add(cmd)
	cmd.Flag("pcap").Usage = "write each class's example to NF-NUMBER.pcap in this `folder`"
	l.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if packets {
			return d.run(cmd.Context(), paths, format.value)
		}
		if slices.ContainsFunc([]string{"where", "rows", "pcap", "confirm"}, cmd.Flags().Changed) || format.value == "markdown" {
			return usageError(cmd, errors.New("--where, --rows, --pcap, --confirm and --format markdown need --packets"))
		}
		oldName, newName, renamed := strings.Cut(l.program, ",")
		l.program = oldName
		before, err := behavioursIn(cmd.Context(), l, paths[0])
		if err != nil {
			return err
		}
		if renamed {
			l.program = newName
		}
		after, err := behavioursIn(cmd.Context(), l, paths[1])
		if err != nil {
			return err
		}
		changes := compareObjects(before, after)
		if err := writeChanges(changes, blindSpots(after), format.value); err != nil {
			return fileError(err)
		}
		if len(changes) > 0 {
			return statusFinding
		}
		return nil
	}
	return cmd
}

func behavioursIn(ctx context.Context, l *loader, path string) ([]behaviour, error) {
	spec, err := l.openObject(path)
	if err != nil {
		return nil, err
	}
	return summarize(ctx, spec.NFs)
}

func compareObjects(before, after []behaviour) []change {
	if len(before) == 1 && len(after) == 1 {
		return comparePrograms(before[0], after[0])
	}
	var changes []change
	for _, b := range after {
		if i := indexOfProgram(before, b.Name); i >= 0 {
			changes = append(changes, comparePrograms(before[i], b)...)
		} else {
			changes = append(changes, change{Program: b.Name, Change: gained, Kind: "program", Name: b.Name, text: "the whole program"})
		}
	}
	for _, b := range before {
		if indexOfProgram(after, b.Name) < 0 {
			changes = append(changes, change{Program: b.Name, Change: lost, Kind: "program", Name: b.Name, text: "the whole program"})
		}
	}
	return changes
}

func indexOfProgram(all []behaviour, name string) int {
	return slices.IndexFunc(all, func(b behaviour) bool { return b.Name == name })
}

func comparePrograms(before, after behaviour) []change {
	return slices.Concat(onlyIn(after, before, after.Name, gained), onlyIn(before, after, after.Name, lost))
}

// onlyIn lists what b does and other does not.
func onlyIn(b, other behaviour, program, direction string) []change {
	var changes []change
	add := func(kind, name, text string, unsure bool, site *analyzer.Site) {
		changes = append(changes, change{
			Program: program, Change: direction, Kind: kind, Name: name, Unsure: unsure, JSONSite: report.SiteJSON(site), text: text, site: site,
		})
	}
	if b.Hook != other.Hook {
		add("hook", b.Hook, "runs on "+b.Hook, false, nil)
	}
	for i, useList := range b.useLists {
		theirs := other.useLists[i]
		for _, use := range useList.uses {
			missing, mask := uncovered(use.Name, theirs), useList.masks[use.Name]
			if theirMask := theirs.masks[use.Name]; theirMask != 0 {
				field, _ := analyzer.Builtin().Field(use.Name)
				if mask = cmp.Or(mask, wholeMask(field)) &^ theirMask; mask != 0 {
					missing = []string{use.Name}
				}
			}
			for _, use.Name = range missing {
				add(useList.key, use.Name, useList.verb+" "+maskedName(mask, markedName(use)), use.Unsure, &use.Sites[0])
				added := &changes[len(changes)-1]
				added.Mask, added.Unchecked = maskJSON(mask), use.Unchecked
			}
		}
	}
	known := map[string]bool{}
	for _, doubt := range other.Doubts {
		known[doubt.What] = true
	}
	for _, doubt := range b.Doubts {
		if !known[doubt.What] {
			known[doubt.What] = true
			add("unseen", doubt.What, "not seen: "+doubt.What, true, doubt.Site)
		}
	}
	return changes
}

// uncovered returns the names that theirs does not cover: name itself, none, or some parts if name is a field.
func uncovered(name string, theirs useList) []string {
	has := func(name string) bool {
		return slices.ContainsFunc(theirs.uses, func(use kb.Use) bool { return use.Name == name })
	}
	if has(name) {
		return nil
	}
	field, isField := analyzer.Builtin().Field(name)
	if !isField || theirs.key != "reads" && theirs.key != "updates" {
		return []string{name}
	}
	var missing []string
	for _, use := range theirs.uses {
		if whole, _ := analyzer.Builtin().Field(use.Name); whole.Covers(field) {
			return nil
		}
	}
	for _, part := range field.Parts() {
		if !has(part.Name()) {
			missing = append(missing, part.Name())
		}
	}
	if missing == nil || len(missing) == len(field.Parts()) {
		return []string{name}
	}
	return missing
}

// blindSpots gives one reason for each program that may do more than its summary says.
func blindSpots(all []behaviour) []kb.Reason {
	var reasons []kb.Reason
	for _, b := range all {
		if len(b.Doubts) > 0 {
			reasons = append(reasons, kb.Reason{NF: b.Name, Doubt: b.Doubts[0]})
		}
	}
	return reasons
}

// mergeUnchecked merges the changes of one unchecked access into one line. Such an access counts as a field of every
// protocol that could be at its offset.
func mergeUnchecked(changes []change) []change {
	type access struct {
		program, direction, kind string
		site                     analyzer.Site
	}
	var merged []change
	index, names := map[access]int{}, map[access][]string{}
	for _, c := range changes {
		if !c.Unchecked {
			merged = append(merged, c)
			continue
		}
		key := access{c.Program, c.Change, c.Kind, *c.site}
		if names[key] = append(names[key], c.Name); len(names[key]) == 1 {
			index[key], merged = len(merged), append(merged, c)
		}
	}
	for key, i := range index {
		if verb, _, _ := strings.Cut(merged[i].text, " "); len(names[key]) > 1 {
			merged[i].text = verb + " " + strings.Join(report.Likeliest(names[key], maxUncheckedDiffed), ", ") + " (unchecked)"
		}
	}
	return merged
}

func writeChanges(changes []change, reasons []kb.Reason, format string) error {
	if format == "json" {
		return report.EncodeJSON(os.Stdout, struct {
			Version  int               `json:"version"`
			Changes  []change          `json:"changes"`
			Complete bool              `json:"complete"`
			Reasons  []report.JSONNote `json:"reasons"`
		}{report.JSONVersion, append([]change{}, changes...), len(reasons) == 0, report.ReasonsJSON(reasons)})
	}
	p := newPrinter(os.Stdout)
	changes = mergeUnchecked(changes)
	for i, c := range changes {
		if i == 0 || c.Program != changes[i-1].Program {
			p.Line(term.Bold.Of(c.Program + ":"))
		}
		if c.Change == gained {
			p.Line("  ", term.Green.Of("+ "), describe.Sentence("", c.text, c.site))
		} else {
			p.Line("  ", term.Red.Of("- "), describe.Sentence("", c.text, c.site))
		}
	}
	if err := p.Flush(); err != nil {
		return err
	}
	p = newPrinter(os.Stderr)
	for _, reason := range reasons {
		p.Line(term.Yellow.Of("warning: "), "more may differ: ", report.ReasonText(reason))
	}
	if isTerminal(os.Stdout) {
		p.Line(term.Dim.Of("Packets were not compared: --packets shows those whose fate changes."))
	}
	return p.Flush()
}
