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
	maxTests     = 4  // on one arrow
	maxShortcuts = 24 // more would bury the other arrows
)

var dropping = []string{"XDP_DROP", "XDP_ABORTED", "TC_ACT_SHOT"}

// Program is the control-flow graph of a program, with what each block does.
type Program struct {
	blocks []*block // in the order of the listing; the first is the entry
	byName map[string]*block
}

// block is a basic block or else a verdict, which has only a name.
type block struct {
	name    string
	place   string // of its first note, or else of its start
	notes   []string
	next    []arrow
	verdict bool
	number  int
}

// arrow leads to a block, on the runs that pass any of its tests. Without tests, it does not say on which.
type arrow struct {
	to    *block
	tests []string
	skips bool // the block is also reached through others
}

// NewProgram makes the graph of a Model's Listing and Edges.
func NewProgram(lines []analyzer.Line, edges [][2]string) *Program {
	p := &Program{byName: map[string]*block{}}
	tests := map[[2]string][]string{}
	for i, line := range lines {
		b := p.named(line.Site.Block)
		if b.place == "" || len(b.notes) == 0 && len(line.Notes) > 0 {
			b.place = describe.Place(line.Site)
		}
		b.note(line.Notes...)
		if line.Taken != "" && line.Target != i+1 && i+1 < len(lines) {
			tests[[2]string{b.name, lines[line.Target].Site.Block}] = []string{line.Taken}
			tests[[2]string{b.name, lines[i+1].Site.Block}] = []string{line.NotTaken}
		}
	}
	for _, edge := range edges {
		if from, to := p.byName[edge[0]], p.byName[edge[1]]; from != nil && to != nil {
			from.addArrow(arrow{to: to, tests: tests[edge]})
		}
	}
	for _, b := range p.blocks {
		b.notes = slices.DeleteFunc(b.notes, func(note string) bool {
			verdict, returns := strings.CutPrefix(note, "returns ")
			if returns {
				b.addArrow(arrow{to: p.verdict(verdict)})
			}
			return returns
		})
	}
	return p
}

func (p *Program) named(name string) *block {
	if p.byName[name] == nil {
		p.byName[name] = &block{name: name, number: len(p.byName)}
		p.blocks = append(p.blocks, p.byName[name])
	}
	return p.byName[name]
}

// verdict returns the one box of a verdict.
func (p *Program) verdict(name string) *block {
	b := p.named(name)
	b.verdict = true
	return b
}

// addArrow adds an arrow, or merges it into one to the same block.
func (b *block) addArrow(a arrow) {
	i := slices.IndexFunc(b.next, func(old arrow) bool { return old.to == a.to })
	if i < 0 {
		b.next = append(b.next, a)
		return
	}
	old := &b.next[i]
	old.skips = old.skips && a.skips
	if len(old.tests)*len(a.tests) == 0 && len(old.tests)+len(a.tests) > 0 {
		a.tests = append(slices.Clip(a.tests), "others")
	}
	for _, test := range a.tests {
		if !slices.Contains(old.tests, test) {
			old.tests = append(slices.Clip(old.tests), test)
		}
	}
}

func (a arrow) label() (lines []string) {
	for i, test := range a.tests {
		if i == maxTests {
			return append(lines, fmt.Sprintf("or %d more", len(a.tests)-i))
		} else if i > 0 {
			test = "or " + test
		}
		lines = append(lines, term.WrapWords(test, labelWidth)...)
	}
	return lines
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
		group.Nodes = append(group.Nodes, Node{ID: id(b), Heading: strings.TrimSuffix(b.name+", "+b.place, ", "), Lines: b.label(), Tone: b.tone()})
		for _, a := range b.next {
			if a.skips {
				shortcuts = append(shortcuts, Edge{From: id(b), To: id(a.to), Kind: Shortcut})
			} else {
				g.Edges = append(g.Edges, Edge{From: id(b), To: id(a.to), Label: a.label()})
			}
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
	case b.verdict && slices.Contains(dropping, b.name):
		return Alarming
	case has("unknown"), b.verdict && strings.HasSuffix(b.name, "?"):
		return Doubtful
	case has("writes ", "deletes "):
		return Changes
	case b.verdict:
		return Ends
	}
	return Neutral
}
