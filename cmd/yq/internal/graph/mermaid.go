package graph

import (
	"fmt"
	"strings"
	"unicode"

	"yaksha/cmd/yq/internal/term"
)

// Mermaid returns the graph as a Mermaid flowchart.
func (g *Graph) Mermaid() string {
	var out strings.Builder
	fmt.Fprintf(&out, "flowchart TB\n  accTitle: %s\n", mermaidText(g.Title))
	for i, group := range g.Groups {
		fmt.Fprintf(&out, "  subgraph group%d [\"%s\"]\n", i, mermaidText(group.Title))
		for _, node := range group.Nodes {
			label := "<b>" + mermaidText(node.Heading) + "</b><br/>" + mermaidLines(node.Lines)
			fmt.Fprintf(&out, "    %s(\"%s\"):::tone%d\n", node.ID, label, node.Tone)
		}
		out.WriteString("  end\n")
	}
	for i, edge := range g.Edges {
		arrow := "-->"
		if edge.Kind == Hazard || edge.Kind == Shortcut {
			arrow = "-.->"
		}
		if edge.Label != nil {
			arrow += `|"` + mermaidLines(edge.Label) + `"|`
		}
		fmt.Fprintf(&out, "  %s %s %s\n", edge.From, arrow, edge.To)
		if edge.Kind == Hazard {
			fmt.Fprintf(&out, "  linkStyle %d stroke:%s\n", i, hazardColor)
		}
	}
	for tone, fill := range fills {
		fmt.Fprintf(&out, "  classDef tone%d fill:%s,stroke:#57606a,color:#000\n", tone, fill)
	}
	return out.String()
}

func mermaidLines(lines []string) string {
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = mermaidText(line)
	}
	return strings.Join(escaped, "<br/>")
}

// mermaidText writes as entities all that could be markup: a label may hold HTML, Markdown and directives.
func mermaidText(text string) string {
	var out strings.Builder
	for _, r := range term.Safe(text) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,_-=/()", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}
