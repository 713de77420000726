package graph

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
)

const (
	labelWidth   = 44 // columns, at which a list of names wraps
	maxShortcuts = 24 // more would bury the other arrows
)

// Program is the control-flow graph of a program, with what each block does.
type Program struct {
	blocks []*block // in the order of the listing; the first is the entry
	byName map[string]*block
}

type block struct {
	name   string
	place  string // of its first note, or else of its start
	notes  []string
	next   []*block
	skips  []*block // those that it leads to both directly and through others
	number int
}

// NewProgram makes the graph of a Model's Listing and Edges.
func NewProgram(lines []analyzer.Line, edges [][2]string) *Program {
	p := &Program{byName: map[string]*block{}}
	for _, line := range lines {
		b := p.byName[line.Site.Block]
		if b == nil {
			b = &block{name: line.Site.Block, number: len(p.blocks)}
			p.blocks, p.byName[b.name] = append(p.blocks, b), b
		}
		if b.place == "" || len(b.notes) == 0 && len(line.Notes) > 0 {
			b.place = describe.Place(line.Site)
		}
		b.note(line.Notes...)
	}
	for _, edge := range edges {
		if from, to := p.byName[edge[0]], p.byName[edge[1]]; from != nil && to != nil && !slices.Contains(from.next, to) {
			from.next = append(from.next, to)
		}
	}
	return p
}

func (b *block) note(notes ...string) {
	for _, note := range notes {
		if !slices.Contains(b.notes, note) {
			b.notes = append(b.notes, note)
		}
	}
}

// Parses notes that a block accesses a protocol.
func (p *Program) Parses(blockName, protocol string) {
	if b := p.byName[blockName]; b != nil {
		b.note(report.Parses + protocol)
	}
}

// Draw adds the program to g, in a box.
func (p *Program) Draw(g *Graph, title string) {
	id := func(b *block) string { return fmt.Sprintf("p%db%d", len(g.Groups), b.number) }
	group := Group{Title: title}
	var shortcuts []Edge
	for _, b := range p.blocks {
		group.Nodes = append(group.Nodes, Node{ID: id(b), Heading: b.name + ", " + b.place, Lines: b.label(), Tone: b.tone()})
		for _, next := range b.next {
			g.Edges = append(g.Edges, Edge{From: id(b), To: id(next)})
		}
		for _, next := range b.skips {
			shortcuts = append(shortcuts, Edge{From: id(b), To: id(next), Kind: Shortcut})
		}
	}
	if len(shortcuts) <= maxShortcuts {
		g.Edges = append(g.Edges, shortcuts...)
	} else {
		group.Title += fmt.Sprintf(", without %d arrows that skip blocks", len(shortcuts))
	}
	g.Groups = append(g.Groups, group)
}

// label gathers the notes under their verbs.
func (b *block) label() []string {
	var lines []string
	for _, group := range report.GroupNotes(b.notes) {
		verb := group.Verb
		if group.Names == nil {
			lines = append(lines, term.WrapWords(verb, labelWidth)...)
		}
		for _, line := range term.Wrap(group.Names, labelWidth-len(verb)) {
			lines, verb = append(lines, verb+line), "    "
		}
	}
	return lines
}

func (b *block) tone() Tone {
	has := func(prefixes ...string) bool {
		return slices.ContainsFunc(b.notes, func(note string) bool {
			return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(note, prefix) })
		})
	}
	switch {
	case has("unknown"):
		return Doubtful
	case has("writes ", "deletes "):
		return Changes
	case has("returns "):
		return Ends
	}
	return Neutral
}
