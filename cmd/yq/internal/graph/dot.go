package graph

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/cmd/yq/internal/term"
)

var dotStyles = [...][]string{
	Spine:    {"weight=100"},
	Shortcut: {`color="#8c959f"`, "style=dotted", "weight=0"},
	Hazard:   {`color="` + hazardColor + `"`, "style=dashed"},
}

// DOT returns the graph in Graphviz's language.
func (g *Graph) DOT() string {
	var out strings.Builder
	fmt.Fprintf(&out, "digraph {\n  graph [label=\"%s\", labelloc=t, fontname=Helvetica, nodesep=0.25, ranksep=0.3];\n",
		dotText(g.Title))
	out.WriteString("  node [shape=box, style=\"rounded,filled\", color=\"#57606a\", fontname=Helvetica, fontsize=11, height=0.3];\n")
	out.WriteString("  edge [color=\"#57606a\", arrowsize=0.7, fontname=Helvetica, fontsize=10];\n")
	for i, group := range g.Groups {
		fmt.Fprintf(&out, "  subgraph cluster%d {\n    graph [label=\"%s\", color=\"#8c959f\", style=rounded];\n", i, dotText(group.Title))
		for _, node := range group.Nodes {
			label := dotText(node.Heading) + `\n` + dotLines(node.Lines)
			fmt.Fprintf(&out, "    %s [label=\"%s\", fillcolor=%q];\n", node.ID, label, fills[node.Tone])
		}
		out.WriteString("  }\n")
	}
	for _, edge := range g.Edges {
		attributes := slices.Clone(dotStyles[edge.Kind])
		if edge.Label != nil {
			attributes = append(attributes, `label=" `+dotLines(edge.Label)+`"`)
		}
		fmt.Fprintf(&out, "  %s -> %s%s;\n", edge.From, edge.To, strings.TrimSuffix(" ["+strings.Join(attributes, ", ")+"]", " []"))
	}
	return out.String() + "}\n"
}

// dotLines sets lines flush left.
func dotLines(lines []string) string {
	var label strings.Builder
	for _, line := range lines {
		label.WriteString(dotText(line) + `\l`)
	}
	return label.String()
}

// dotText escapes text for a quoted label, in which Graphviz also expands entities.
func dotText(text string) string {
	text = strings.ReplaceAll(term.Safe(text), `\`, `\\`)
	return strings.ReplaceAll(strings.ReplaceAll(text, `"`, `\"`), "&", "&amp;")
}
