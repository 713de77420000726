package lsp

import (
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// This file has completion and hover for what a condition has beside fields: operands, tests and the names of values.

// cutPrefixes splits "prev.out.ipv4.src" before "ipv4".
func cutPrefixes(name string) (prefixes, rest string) {
	for rest = name; strings.HasPrefix(rest, "prev."); {
		rest = rest[len("prev."):]
	}
	rest = strings.TrimPrefix(rest, "out.")
	return name[:len(name)-len(rest)], rest
}

// inConditions returns the brackets that are open inside a list of conditions, and whether the cursor is in one.
func (v *view) inConditions(c *cursor) (inside []*bracket, ok bool) {
	list := slices.IndexFunc(c.open, func(b *bracket) bool { return b.isList })
	switch {
	case list < 0 || c.open[list].compared != "":
		return nil, false
	case list == 0:
		return c.open[1:], c.lastClause() == "assume"
	}
	call := c.open[list-1]
	return c.open[list+1:], slices.Contains(v.kindsOf(argument{call, call.index}), kb.KindConditions)
}

// lastClause is the word in front of the last "[" that no other bracket encloses.
func (c *cursor) lastClause() (word string) {
	depth := 0
	for i, t := range c.before {
		switch {
		case t.Is("[") || t.Is("("):
			if depth++; depth == 1 && i > 0 {
				word = c.before[i-1].Text
			}
		case t.Is("]") || t.Is(")"):
			depth--
		}
	}
	return word
}

// testedField finds the field that the condition around the cursor starts with, and that condition's bracket.
func (v *view) testedField(inside []*bracket) (analyzer.Field, *bracket) {
	for _, b := range inside {
		if b.isList || len(b.args) == 0 || !b.args[0].IsAtom() {
			continue
		}
		_, name := cutPrefixes(b.args[0].Text)
		f, _ := v.spec().Table.Field(name)
		return f, b
	}
	return analyzer.Field{}, nil
}

// condition adds to the items for a list of conditions.
func (c *completer) condition() {
	inside, ok := c.inConditions(c.cursor)
	last := c.last(1)
	if !ok || len(inside) == 0 || c.inComment || last.Kind != lang.PunctToken || last.Is(")") || last.Is("]") {
		return
	}
	table := c.spec().Table
	field, pair := c.testedField(inside)
	if pair != nil && field != (analyzer.Field{}) {
		for _, name := range table.ValueNames(field) {
			c.name(name, protocol.CompletionItemKindEnumMember, field.Text(table.NamedValues(field, name)[0]))
		}
	}
	if pair != nil {
		c.consts()
	}
	startsTest := pair == c.innermost() && pair.index == 1 && (last.Is(",") || last.Is("!"))
	if startsTest {
		for _, word := range kb.TestWords() {
			c.name(word.Name, protocol.CompletionItemKindKeyword, word.Doc)
		}
	}
	if pair == nil || strings.Contains(c.typed, ".") || !startsTest && !c.innermost().isList {
		c.operands()
	}
}

// operands offers every field that a condition can test, and what it can test that is no field.
func (c *completer) operands() {
	c.storageNames()
	prefix, rest := cutPrefixes(c.typed)
	for _, o := range kb.Operands() {
		if steps := strings.TrimSuffix(prefix, "out."); strings.HasPrefix(steps+o.Name, prefix) {
			c.name(steps+o.Name, protocol.CompletionItemKindField, o.Doc)
		}
	}
	for _, within := range []string{"inner.", "quoted."} {
		if strings.HasPrefix(rest, within) {
			prefix += within
		}
	}
	hook := ""
	if nfs := c.subjects(c.call()); len(nfs) == 1 && !c.isDeclaration() {
		hook = nfs[0].Hook
	}
	_, within := cutPrefixes(prefix)
	for _, f := range c.spec().Table.Fields() {
		if _, ok := c.spec().Table.Field(within + f.Name()); ok && (f.Hook() == "" || hook == "" || f.Hook() == hook) {
			c.name(prefix+f.Name(), protocol.CompletionItemKindField, f.Doc())
		}
	}
	if prefix == "" {
		c.name("quoted.", protocol.CompletionItemKindModule, "the packet that an ICMP error quotes")
	}
}

// describeWord describes an operand, a test or the name of a value, and reports whether the symbol is one.
func (v *view) describeWord(page *markup.Page, s kb.Symbol) bool {
	table := v.spec().Table
	if _, isProtocol := table.Protocol(s.Name); isProtocol || !slices.Contains([]kb.Kind{kb.KindField, kb.KindProtocol, kb.KindValue}, s.Kind) {
		return false
	}
	for _, entry := range slices.Concat(kb.Operands(), kb.TestWords()) {
		if entry.Name == s.Name {
			page.Line("%v: %v", markup.Code(entry.Name), entry.Doc)
			return true
		}
	}
	inside, _ := v.inConditions(v.cursorAt(s.Start))
	field, _ := v.testedField(inside)
	for _, f := range append([]analyzer.Field{field}, table.Fields()...) {
		if values := table.NamedValues(f, s.Name); len(values) > 0 {
			page.Line("%v: %v in %v", markup.Code(s.Name), f.Text(values[0]), markup.Code(f.Name()))
			return true
		}
	}
	return false
}
