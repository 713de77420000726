package bpfman

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"yaksha/internal/suggest"
)

// Word is a scalar of a manifest. Start and End are offsets in the text.
type Word struct {
	Text       string
	Start, End int
}

// Problem is an error in a manifest.
type Problem struct {
	Word
	Message string
	Instead []string // what could stand there
}

// reader walks YAML nodes, and collects what is wrong with them. A nil node is one that is absent or has an error.
type reader struct {
	text       string
	lineStarts []int
	problems   []Problem
	steps      int
}

// maxSteps bounds the walk, which aliases can make far longer than the text.
const maxSteps = 1_000_000

func newReader(text string) *reader {
	r := &reader{text: text, lineStarts: []int{0}}
	for i := range len(text) {
		if text[i] == '\n' {
			r.lineStarts = append(r.lineStarts, i+1)
		}
	}
	return r
}

// line returns a line, counted from 1, without its end.
func (r *reader) line(number int) Word {
	start := r.lineStarts[min(max(number, 1), len(r.lineStarts))-1]
	text, _, _ := strings.Cut(r.text[start:], "\n")
	text = strings.TrimSuffix(text, "\r")
	return Word{text, start, start + len(text)}
}

// word locates a node. One that is no scalar on one line gets the rest of its first line.
func (r *reader) word(n *yaml.Node) Word {
	w := r.line(n.Line)
	for column := 1; column < n.Column && w.Text != ""; column++ {
		_, size := utf8.DecodeRuneInString(w.Text)
		w.Text, w.Start = w.Text[size:], w.Start+size
	}
	if n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 && w.Text != "" {
		w.Text, w.Start = w.Text[1:], w.Start+1
	}
	if n.Value != "" && strings.HasPrefix(w.Text, n.Value) {
		w.End = w.Start + len(n.Value)
	}
	r.steps += n.Column / 64
	w.Text = n.Value
	return w
}

func (r *reader) failf(n *yaml.Node, format string, args ...any) {
	r.problems = append(r.problems, Problem{Word: r.word(n), Message: fmt.Sprintf(format, args...)})
}

// failSyntax takes the line out of the parser's error, which has it only as text.
func (r *reader) failSyntax(err error) {
	message, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		var number string
		number, message, _ = strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
	}
	if strings.Contains(r.text, "{{") {
		message += "; if it is a Helm template, import the output of `helm template`"
	}
	r.problems = append(r.problems, Problem{Word: r.line(line), Message: "this is not YAML: " + message})
}

// as returns the node that n stands for, if that is of the kind.
func (r *reader) as(n *yaml.Node, kind yaml.Kind) *yaml.Node {
	if r.steps++; n == nil || r.steps > maxSteps {
		return nil
	}
	value := n
	if n.Kind == yaml.AliasNode {
		value = n.Alias
	}
	if value.Tag == "!!null" {
		return nil
	} else if value.Kind != kind {
		r.failf(n, "write %s here", map[yaml.Kind]string{yaml.MappingNode: "keys and values", yaml.SequenceNode: "a list", yaml.ScalarNode: "one value"}[kind])
		return nil
	}
	return value
}

func (r *reader) list(n *yaml.Node) []*yaml.Node {
	if n = r.as(n, yaml.SequenceNode); n == nil {
		return nil
	}
	r.steps += len(n.Content)
	return n.Content
}

func (r *reader) scalar(n *yaml.Node) Word {
	if n = r.as(n, yaml.ScalarNode); n == nil {
		return Word{}
	}
	return r.word(n)
}

// oneOf returns the index of a scalar among words, or -1.
func (r *reader) oneOf(n *yaml.Node, what string, words ...string) int {
	if n = r.as(n, yaml.ScalarNode); n == nil {
		return -1
	}
	i := slices.Index(words, n.Value)
	if i < 0 {
		p := Problem{Word: r.word(n), Instead: suggest.Closest(n.Value, words)}
		p.Message = fmt.Sprintf("unknown %s %q; write one of %s", what, n.Value, strings.Join(words, ", "))
		if len(p.Instead) > 0 {
			p.Message = fmt.Sprintf("unknown %s %q; did you mean %s?", what, n.Value, strings.Join(p.Instead, " or "))
		}
		r.problems = append(r.problems, p)
	}
	return i
}

// mapping is a YAML mapping, with what it merges in.
type mapping struct {
	node   *yaml.Node // nil if it is absent
	keys   []*yaml.Node
	values map[string]*yaml.Node
}

// mapping reads n. If any keys are known, another is an error: Kubernetes may drop it without a word.
func (r *reader) mapping(n *yaml.Node, known ...string) mapping {
	m := mapping{node: r.as(n, yaml.MappingNode), values: map[string]*yaml.Node{}}
	r.merge(&m, m.node, 0)
	for _, key := range m.keys {
		if len(known) > 0 {
			r.oneOf(key, "key", known...)
		}
	}
	return m
}

func (r *reader) merge(m *mapping, n *yaml.Node, depth int) {
	if n == nil {
		return
	} else if depth > 16 {
		r.steps += maxSteps
		return
	}
	var merged []*yaml.Node
	r.steps += len(n.Content)
	for pair := range slices.Chunk(n.Content, 2) {
		switch key, value := pair[0], pair[1]; {
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case m.values[key.Value] == nil:
			m.keys, m.values[key.Value] = append(m.keys, key), value
		case depth == 0:
			r.failf(key, "the key %q is here twice; remove one", key.Value)
		}
	}
	for _, other := range merged {
		r.merge(m, r.as(other, yaml.MappingNode), depth+1)
	}
}

// need returns the value of a key that must be there.
func (r *reader) need(m mapping, key string) *yaml.Node {
	value := m.values[key]
	if m.node != nil && (value == nil || value.Tag == "!!null" || value.Kind == yaml.ScalarNode && value.Value == "") {
		r.failf(m.node, "%s is missing here; add it", key)
		return nil
	}
	return value
}

// canonical writes a node so that equal ones give equal text.
func (r *reader) canonical(n *yaml.Node, depth int) string {
	if r.steps++; n == nil || depth > 16 || r.steps > maxSteps {
		return ""
	} else if n.Kind == yaml.AliasNode {
		return r.canonical(n.Alias, depth+1)
	}
	var parts []string
	for i, child := range n.Content {
		if text := r.canonical(child, depth+1); n.Kind == yaml.MappingNode && i%2 == 1 {
			parts[len(parts)-1] += ":" + text
		} else {
			parts = append(parts, text)
		}
	}
	slices.Sort(parts)
	return n.Value + "{" + strings.Join(parts, ",") + "}"
}
