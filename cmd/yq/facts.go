package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// These keep a summary on one screen.
const (
	maxDoubtsShown    = 3
	maxUncheckedShown = 16
	maxUnfolded       = 16
)

func newFacts() *cobra.Command {
	var l loader
	var verbose bool
	cmd := &cobra.Command{
		Use:   "facts PATH...",
		Short: "Show what the NFs of an object or a spec do",
		Long: `Show what the NFs of an object or a spec do: their protocols, fields, maps, helpers and verdicts.

As text, this is a summary. JSON adds each instruction, and the facts of each basic block.
Prolog is ISO, and has those facts with rules for the query predicates.`,
		Example: examples(
			"facts firewall.o",
			"facts --program xdp_fw --format json firewall.o",
			"facts --format prolog edge.yq > edge.pl"),
		Args:              takes(1, -1, "an object or a spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
	}
	format := addFormatFlag(cmd, "text", "json", "prolog")
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "leave nothing out of the summary")
	l.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		spec, err := l.open(paths...)
		if err != nil {
			return err
		}
		switch format.value {
		case "json":
			return writeFactsJSON(cmd.Context(), spec)
		case "prolog":
			return writeProlog(cmd.Context(), spec)
		}
		summaries, err := summarize(cmd.Context(), spec.NFs)
		return cmp.Or(writeFactsText(spec, summaries, verbose), err)
	}
	return cmd
}

func writeProlog(ctx context.Context, spec *kb.Spec) error {
	for _, nf := range spec.NFs {
		if _, err := nf.Model(ctx); err != nil && !nf.External {
			return aboutNF(nf, err)
		}
	}
	out := bufio.NewWriter(os.Stdout)
	if err := spec.WriteProlog(ctx, out); err != nil {
		return fileError(err)
	}
	return fileError(out.Flush())
}

func writeFactsText(spec *kb.Spec, summaries []behaviour, verbose bool) error {
	p := newPrinter(os.Stdout)
	for i, b := range summaries {
		if i > 0 {
			p.Line()
		}
		printSummary(p, spec.Table, b, verbose)
	}
	for i, chain := range spec.Chains {
		if i == 0 {
			p.Line()
		}
		p.Line(term.Bold.Of("chain "+chain.Name+": "), describeChain(chain))
	}
	return fileError(p.Flush())
}

func printSummary(p *term.Printer, table *analyzer.Table, b behaviour, verbose bool) {
	p.Line(term.Bold.Of(b.Name+": "), programLine(b.NF))
	list := func(heading string, names []string) { printList(p, fmt.Sprintf("  %-14s", heading), names) }
	for _, useList := range b.useLists {
		var names, unchecked []string
		for _, use := range useList.uses {
			name := markedName(kb.Use{Name: maskedName(useList.masks[use.Name], use.Name), Unsure: use.Unsure})
			if use.Unchecked {
				unchecked = append(unchecked, name)
			} else {
				names = append(names, name)
			}
		}
		if !verbose {
			names, unchecked = foldHeaders(table, names), report.Likeliest(foldHeaders(table, unchecked), maxUncheckedShown)
		}
		// That an NF changes nothing is worth a line, if it is known.
		if len(useList.uses) == 0 && len(b.Doubts) == 0 && b.Hook != "other" && useList.key == "updates" {
			names = []string{"nothing"}
		}
		if names == nil && unchecked != nil {
			p.Line(term.Cyan.Of("  " + useList.heading))
		}
		list(useList.heading, names)
		list("  unchecked", unchecked)
	}
	var maps []string
	for _, m := range mapsUsed(b) {
		if m.Pinned {
			m.Type += ", pinned"
		}
		maps = append(maps, fmt.Sprintf("%s (%s)", m.Name, m.Type))
	}
	list("maps", maps)
	heading := "keys"
	for _, entry := range keysOf(b.NF, b.state) {
		list(heading, []string{entry})
		heading = ""
	}
	if verbose {
		printLayouts(p, b)
	}
	doubts, shown := doubtsOf(b.Summary), len(b.Doubts)
	if !verbose {
		shown = min(shown, maxDoubtsShown)
	}
	report.PrintReasons(p, "  ", doubts[:shown])
	if shown < len(doubts) {
		p.Line("  ", term.Yellow.Of("not seen: "), len(doubts)-shown, " more (see -v)")
	}
}

// foldHeaders writes "udp.*" in place of all the fields of UDP, in a long sorted list.
func foldHeaders(table *analyzer.Table, names []string) []string {
	if len(names) <= maxUnfolded {
		return names
	}
	folded := slices.Clone(names)
	for i, name := range names {
		field, ok := table.Field(name)
		if !ok || field.Protocol() == "" {
			continue
		}
		header, _ := table.Field(field.Protocol() + ".*")
		if parts := header.Parts(); len(parts) > 1 && !slices.ContainsFunc(parts, func(f analyzer.Field) bool { return !slices.Contains(names, f.Name()) }) {
			folded[i] = header.Name()
		}
	}
	return slices.Compact(folded)
}

func mapsUsed(b behaviour) []analyzer.Map {
	if b.Object == nil {
		return nil
	}
	used := map[string]bool{}
	for _, use := range slices.Concat(b.Lookups, b.MapWrites, b.MapDeletes) {
		used[use.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(b.Object.Maps), func(m analyzer.Map) bool { return !used[m.Name] })
}
