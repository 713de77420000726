package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/graph"
	"yaksha/kb"
)

func newGraph() *cobra.Command {
	var l loader
	var allBlocks bool
	cmd := &cobra.Command{
		Use:   "graph PATH",
		Short: "Draw an object's programs, or a spec's chains",
		Long: `Draw an object's programs as control-flow graphs, or a spec's chains with their hazards. The NFs
of a spec that has no chain are drawn as programs.

A program's drawing has a box for each verdict, and the blocks that touch or test a packet, a map
or a helper. An arrow carries the test that leads along it. One that merely skips some blocks is
dotted, or left out if there are many. --all-blocks draws every block and every edge.`,
		Example: examples(
			"graph --program xdp_fw firewall.o | dot -Tsvg > firewall.svg",
			"graph --format mermaid edge.yq"),
		Args:              takes(1, 1, "one object or spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
	}
	format := addFormatFlag(cmd, "dot", "mermaid")
	cmd.Flags().BoolVar(&allBlocks, "all-blocks", false, "draw every basic block and every edge")
	l.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		spec, err := l.open(paths...)
		if err != nil {
			return err
		}
		drawing := &graph.Graph{Title: paths[0]}
		if len(spec.Chains) > 0 {
			err = drawChains(cmd.Context(), drawing, spec)
		} else {
			err = drawPrograms(cmd.Context(), drawing, spec.NFs, allBlocks)
		}
		if err != nil {
			return err
		}
		write := drawing.DOT
		if format.value == "mermaid" {
			write = drawing.Mermaid
		}
		_, err = os.Stdout.WriteString(write())
		return fileError(err)
	}
	return cmd
}

func drawPrograms(ctx context.Context, drawing *graph.Graph, nfs []*kb.NF, allBlocks bool) error {
	for _, nf := range nfs {
		if nf.External {
			continue
		}
		model, lines, err := listing(ctx, nf)
		if err != nil {
			return err
		}
		summaries, err := summarize(ctx, []*kb.NF{nf})
		if err != nil {
			return err
		}
		program := graph.NewProgram(lines, model.Edges())
		for _, protocol := range summaries[0].Protocols {
			for _, site := range protocol.Sites {
				program.Parses(site.Block, markedName(kb.Use{Name: protocol.Name, Unchecked: protocol.Unchecked}))
			}
		}
		if !allBlocks {
			program.Condense(func(from, to string) []string {
				verdicts, failure := model.VerdictsAlong(ctx, from, to)
				err = cmp.Or(err, failure)
				return verdicts
			})
		}
		if err != nil {
			return err
		}
		program.Draw(drawing, nf.Name+" ("+nf.Hook+")")
	}
	return nil
}

func drawChains(ctx context.Context, drawing *graph.Graph, spec *kb.Spec) error {
	found, err := examineChains(ctx, spec, spec.Chains, "")
	if err != nil {
		return err
	}
	for _, chain := range found {
		drawChain(drawing, chain)
	}
	return nil
}

// drawChain draws the members in their order, and one more arrow for each pair that has hazards.
// The later member's box lists them: labels on arrows would tangle.
func drawChain(drawing *graph.Graph, chain chainFindings) {
	group := graph.Group{Title: fmt.Sprintf("chain %s (%s)", chain.Name, describeLoader(chain.Chain))}
	names := memberNames(chain.Chain)
	for i, member := range chain.Members {
		node := graph.Node{ID: fmt.Sprintf("c%dm%d", len(drawing.Groups), i), Heading: member.Name, Lines: []string{"external"}}
		if !member.External {
			node.Lines = []string{member.Written}
		}
		group.Nodes = append(group.Nodes, node)
		if i > 0 {
			drawing.Edges = append(drawing.Edges, graph.Edge{From: group.Nodes[i-1].ID, To: node.ID, Kind: graph.Spine})
		}
	}
	joined := map[[2]string]bool{}
	for _, hazard := range chain.hazards {
		second := &group.Nodes[slices.Index(names, hazard.B)]
		second.Tone = graph.Alarming
		if hazard.Kind == kb.Unreached {
			second.Lines = append(second.Lines, hazardLabel(hazard))
			continue
		}
		second.Lines = append(second.Lines, "with "+hazard.A+", "+hazardLabel(hazard))
		if pair := [2]string{hazard.A, hazard.B}; !joined[pair] {
			joined[pair] = true
			drawing.Edges = append(drawing.Edges, graph.Edge{From: group.Nodes[slices.Index(names, hazard.A)].ID, To: second.ID, Kind: graph.Hazard})
		}
	}
	drawing.Groups = append(drawing.Groups, group)
}
