package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// chainFindings are a chain's hazards or, with --insert, what happens at each position.
type chainFindings struct {
	*kb.Chain
	hazards    []kb.Hazard
	notes      []kb.Hazard
	placements []kb.Placement
}

func newChain() *cobra.Command {
	var l loader
	var only, inserted string
	cmd := &cobra.Command{
		Use:   "chain SPEC|MANIFEST",
		Short: "Show the hazards of chains, or find a place for a new NF",
		Long: `Show the hazards of a spec's chains: bits of a field that two members touch, maps that they
share, and members that no packet reaches. No assertion is needed.

Notes say which members keep some packets from later ones, and whether the last leaves a verdict
to the loader. They are no hazards.

With --insert, try an NF at every position, and say which keep all assertions and add no hazard,
and which packets get another verdict or leave changed.

Exit status: 0; 1 if there is a hazard or, with --insert, a chain with no safe position; 2 on an error.`,
		Example: examples(
			"chain edge.yq",
			"chain app.yaml",
			"chain edge.yq --insert monitor",
			"chain edge.yq --chain ingress --insert vendor/monitor.o"),
		Args:              takes(1, 1, "one spec or bpfman manifest"),
		ValidArgsFunction: completeFiles("yq", "yaml", "yml"),
	}
	format := addFormatFlag(cmd, "text", "json")
	l.limits.addFlags(cmd)
	cmd.Flags().StringVar(&only, "chain", "", "only the chain of this `name`")
	cmd.Flags().StringVar(&inserted, "insert", "", "try this `NF` at every position: a name of the spec, or an object")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if isObject(paths[0]) {
			return fmt.Errorf("%s is an object; a chain is declared in a spec: chain NAME = A -> B", paths[0])
		}
		spec, err := loadSpec(paths[0], l.options())
		if err != nil {
			return err
		}
		// Statements may speak of the new NF's place before it has one, so Insert judges the errors itself.
		if inserted == "" || len(spec.Chains) == 0 {
			if err := showErrors(spec.Diagnostics); err != nil {
				return err
			}
		}
		chains, err := chooseChains(spec, only)
		if err != nil {
			return err
		}
		found, err := examineChains(cmd.Context(), spec, chains, inserted)
		if err != nil {
			return err
		}
		write := writeChainsText
		if format.value == "json" {
			write = writeChainsJSON
		}
		if err := write(found); err != nil {
			return fileError(err)
		}
		if slices.ContainsFunc(found, chainFindings.hasFinding) {
			return statusFinding
		}
		return nil
	}
	return cmd
}

func (c chainFindings) hasFinding() bool {
	return len(c.hazards) > 0 || c.placements != nil && !slices.ContainsFunc(c.placements, kb.Placement.Safe)
}

func chooseChains(spec *kb.Spec, only string) ([]*kb.Chain, error) {
	var names []string
	for _, chain := range spec.Chains {
		if chain.Name == only {
			return []*kb.Chain{chain}, nil
		}
		names = append(names, chain.Name)
	}
	switch {
	case names == nil && spec.Path == "":
		return nil, errors.New("the manifest attaches no program to an interface; give an XDP, TC or TCX program a link")
	case names == nil:
		return nil, fmt.Errorf("%s declares no chain; write `chain NAME = A -> B.`", spec.Path)
	case only != "":
		return nil, fmt.Errorf("%s has no chain %q; it has %s", cmp.Or(spec.Path, "the manifest"), only, strings.Join(names, ", "))
	}
	return spec.Chains, nil
}

func examineChains(ctx context.Context, spec *kb.Spec, chains []*kb.Chain, inserted string) ([]chainFindings, error) {
	status := startProgress()
	defer status.stop()
	found := make([]chainFindings, len(chains))
	for i, chain := range chains {
		status.show("examining chain %s", chain.Name)
		found[i].Chain = chain
		var err error
		if inserted == "" {
			if found[i].hazards, err = spec.Hazards(ctx, chain); err == nil {
				found[i].notes, err = spec.Notes(ctx, chain)
			}
		} else {
			found[i].placements, err = spec.Insert(ctx, chain, inserted)
		}
		if err != nil && len(chains) > 1 {
			return nil, fmt.Errorf("chain %s: %w (--chain NAME picks one chain)", chain.Name, err)
		} else if err != nil {
			return nil, err
		}
	}
	return found, nil
}

func writeChainsText(found []chainFindings) error {
	p := newPrinter(os.Stdout)
	for i, chain := range found {
		if i > 0 {
			p.Line()
		}
		p.Line(term.Bold.Of("chain "+chain.Name+": "), describeChain(chain.Chain))
		switch {
		case chain.placements != nil:
			printPlacements(p, chain.placements)
		case len(chain.hazards) == 0:
			p.Line("  ", term.Green.Of("no hazard"))
		}
		for _, hazard := range chain.hazards {
			p.Line()
			p.Line("  ", term.Red.Of(hazardTitle(hazard)))
			if len(hazard.Evidence) == 0 {
				p.Line("    ", hazard.Message)
			}
			report.PrintEvidence(p, "    ", hazard.Evidence)
			report.PrintReasons(p, "    ", hazard.Reasons)
		}
		for _, note := range chain.notes {
			p.Line()
			p.Line("  ", term.Bold.Of("note: "), note.Message)
			report.PrintEvidence(p, "    ", note.Evidence)
			if note.Example != "" {
				p.Line("    for example ", note.Example)
			}
		}
	}
	return p.Flush()
}

// hazardLabel is "read after write: 0x80 of sk_buff.mark".
func hazardLabel(h kb.Hazard) string {
	label := string(h.Kind)
	switch {
	case h.Mask != "":
		label += ": " + h.Mask + " of " + h.Subject
	case h.Subject != "":
		label += ": " + h.Subject
	}
	return strings.TrimSpace(label + " " + report.Marks(h.Unsure, false))
}

func hazardTitle(h kb.Hazard) string {
	if h.Kind == kb.Unreached {
		return h.B + ": " + hazardLabel(h)
	}
	return h.A + " -> " + h.B + ": " + hazardLabel(h)
}

func printPlacements(p *term.Printer, placements []kb.Placement) {
	safe := 0
	for _, placement := range placements {
		members := slices.Clone(placement.Members)
		members[placement.Index] = "[" + members[placement.Index] + "]"
		verdict := term.Red.Of("unsafe  ")
		if placement.Safe() {
			verdict = term.Green.Of("safe    ")
			safe++
		}
		p.Line("  ", verdict, strings.Join(members, " -> "))
		for _, broken := range placement.Broken {
			p.Line("            ", report.OneLine(broken))
		}
		for _, hazard := range placement.Hazards {
			p.Line("            ", hazard.Kind, report.Marks(hazard.Unsure, false), ": ", hazard.Message)
		}
		for _, fate := range placement.Fates {
			line := "changes" + report.Marks(fate.Unsure, false) + ": " + fate.Message
			if fate.Example != "" {
				line += ", such as " + fate.Example
			}
			p.Line("            ", line)
		}
		if len(placement.Fates) == 0 {
			p.Line("            no packet changes its fate")
		}
	}
	p.Line("  ", term.Bold.Of(fmt.Sprintf("safe at %d of %s", safe, term.Count(len(placements), "position"))))
}
