package graph

import (
	"fmt"
	"strings"

	"yaksha/cmd/yq/internal/term"
)

// DOT returns the graph in Graphviz's language.
func (g *Graph) DOT() string {
	var out strings.Builder
	fmt.Fprintf(&out, "digraph {\n  graph [label=\"%s\", labelloc=t, fontname=Helvetica, nodesep=0.25, ranksep=0.3];\n",
		dotText(g.Title))
	out.WriteString("  node [shape=box, style=\"rounded,filled\", color=\"#57606a\", fontname=Helvetica, fontsize=11, height=0.3];\n")
	out.WriteString("  edge [color=\"#57606a\", fontname=Helvetica, fontsize=10, arrowsize=0.7];\n")
	for i, group := range g.Groups {
		fmt.Fprintf(&out, "  subgraph cluster%d {\n    graph [label=\"%s\", color=\"#8c959f\", style=rounded];\n", i, dotText(group.Title))
		for _, node := range group.Nodes {
			label := dotText(node.Heading) + `\n` + dotLines(node.Lines)
			fmt.Fprintf(&out, "    %s [label=\"%s\", fillcolor=%q];\n", node.ID, label, fills[node.Tone])
		}
		out.WriteString("  }\n")
	}
	for _, edge := range g.Edges {
		var attributes []string
		if len(edge.Lines) > 0 {
			attributes = append(attributes, `label="`+dotLines(edge.Lines)+`"`)
		}
		if edge.Hazard {
			attributes = append(attributes, fmt.Sprintf("color=%q, fontcolor=%[1]q, style=dashed", hazardColor))
		}
		fmt.Fprintf(&out, "  %s -> %s", edge.From, edge.To)
		if attributes != nil {
			fmt.Fprintf(&out, " [%s]", strings.Join(attributes, ", "))
		}
		out.WriteString(";\n")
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
