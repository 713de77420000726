package lsp

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
)

// entry completes inside an entry or a global. It reports whether nothing else can stand there.
func (c *completer) entry(ctx context.Context) bool {
	dot := strings.LastIndexByte(c.typed, '.') + 1
	// Outside a list, a period that nothing follows yet may well end the statement.
	if at := c.afterBracket(c.word); at != nil && (at.inList() || c.typed != "") {
		s, ok := refAtEnd(c.ownersAt(at), at.before)
		if s, ok = s.selected(c.typed[:dot], ok); ok && !s.holder.Key {
			c.members(ctx, s, c.word.Start+dot)
		}
		return ok
	}
	if !c.inList() && !c.last(1).Is("set") {
		return false
	}
	if s, ok := refNamed(c.ownersAt(c.cursor), c.typed[:max(dot-1, 0)]); ok && !s.holder.Key {
		c.members(ctx, s, c.word.Start+dot)
		return true
	}
	if s, ok := c.recordAround(c.cursor); ok {
		return c.record(ctx, s)
	}
	if b := c.innermost(); !b.isList && b.index == 1 && (c.last(1).Is(",") || c.last(2).Is(",") && c.last(1).Kind == lang.PunctToken) {
		left := c.before[:len(c.before)-1]
		if !c.last(1).Is(",") {
			left = left[:len(left)-1]
		}
		if s, ok := refAtEnd(c.ownersAt(c.cursor), left); ok {
			c.valuesOf(c.state(ctx, s.nf).Describe(s.holder, s.member))
		}
	}
	return false
}

// members offers what may follow the dot in front of an offset.
func (c *completer) members(ctx context.Context, s storageRef, from int) {
	c.replace = c.Range(lang.Span{Start: from, End: max(from, c.word.End)})
	state := c.state(ctx, s.nf)
	for _, inner := range s.member.Type.Named() {
		c.add(inner.Name, protocol.CompletionItemKindField, memberDetail(state.Describe(s.holder, s.member.Child(inner))), inner.Name)
	}
	if s.member.Type.Kind == analyzer.OpaqueLayout && s.member.Name == "" {
		for _, m := range state.Members(s.holder) {
			c.add(cmp.Or(m.Name, "u8@0"), protocol.CompletionItemKindField, memberDetail(m), cmp.Or(m.Name, "u8@0"))
		}
	}
}

// record completes between the brackets of a key, or of a value in a clause.
func (c *completer) record(ctx context.Context, s storageRef) bool {
	state, inClause := c.state(ctx, s.nf), c.isDeclaration() && c.lastClause() != "assume"
	if c.last(1).Is(":") {
		if s, ok := s.selected(c.last(2).Text, true); ok && inClause {
			c.valuesOf(kb.MemberInfo{Member: s.member})
		} else if ok {
			c.valuesOf(state.Describe(s.holder, s.member))
		}
	} else if c.last(1).Is("[") || c.last(1).Is(",") {
		c.labels(state, s, inClause)
	}
	c.consts()
	if !inClause && !c.last(1).Is(",") {
		c.operands()
	}
	return true
}

// labels offers the members that have no value yet, and at the start of a key the whole key.
func (c *completer) labels(state *kb.State, s storageRef, inClause bool) {
	if c.last(1).Is("[") && !inClause {
		for _, key := range state.Keys(s.holder) {
			c.add(key, protocol.CompletionItemKindValue, "the key that "+s.nf.Name+" makes", key)
		}
	}
	given := c.innermost().args[:min(c.innermost().index, len(c.innermost().args))]
	for _, m := range state.Members(s.holder) {
		name := strings.TrimPrefix(strings.TrimPrefix(m.Name, s.member.Name), ".")
		if name != "" && name[0] != '[' && s.member.Covers(m.Member) && !slices.ContainsFunc(given, func(t lang.Token) bool { return t.Text == name }) {
			c.add(name+":", protocol.CompletionItemKindField, memberDetail(m), name+": ")
		}
	}
	switch {
	case c.last(1).Is(",") && s.holder.Key:
		c.add("_: 0", protocol.CompletionItemKindKeyword, "the other members are zero", "_: 0")
	case !inClause:
		c.add("found", protocol.CompletionItemKindKeyword, "the key of the run's last hit", "found")
		c.add("_", protocol.CompletionItemKindOperator, "some key", "_")
	}
}

// valuesOf offers the fields that the program keeps in a member, and the values of its enum.
func (c *completer) valuesOf(m kb.MemberInfo) {
	for _, field := range m.Fields {
		c.add(field, protocol.CompletionItemKindField, "what the program keeps there", field)
	}
	for _, value := range m.Type.Values {
		c.add(value.Name, protocol.CompletionItemKindEnumMember, fmt.Sprint(value.Value), value.Name)
	}
}

// storageNames offers the maps and the globals that a condition can test.
func (c *completer) storageNames() {
	prefix, _ := cutPrefixes(c.typed)
	for _, nf := range c.ownersAt(c.cursor) {
		maps, globals := objectNames(nf.Object, kb.KindMap), objectNames(nf.Object, kb.KindGlobal)
		for _, m := range nf.Object.Maps {
			if name := prefix + kb.SpellMap(c.spec().Table, m.Name); nf.Object.Shape(m.Name).HasEntries {
				c.add(name, protocol.CompletionItemKindStruct, maps[m.Name], name)
			}
		}
		for _, g := range nf.Object.Globals {
			if !strings.ContainsAny(g.Name, "+@") {
				c.add(prefix+g.Name, protocol.CompletionItemKindVariable, globals[g.Name], prefix+g.Name)
			}
		}
	}
}

// mapClause completes after `map`, and after its `=`. It reports whether the cursor is in such a place.
func (c *completer) mapClause() bool {
	if !c.last(1).Is("map") && !c.last(1).Is("=") {
		return false
	}
	nfs := c.ownersAt(c.cursor)
	if c.last(1).Is("map") {
		for _, nf := range nfs {
			details := objectNames(nf.Object, kb.KindMap)
			for _, m := range nf.Object.Maps {
				if m.Section || nf.Object.Shape(m.Name).HasEntries {
					c.name(m.Name, protocol.CompletionItemKindStruct, details[m.Name])
				}
			}
		}
		return true
	}
	s, ok := refAtEnd(nfs, c.before[:len(c.before)-1])
	switch {
	case c.last(3).Is("map") || ok && s.holder.Key:
		if !c.quoted {
			c.add("none", protocol.CompletionItemKindKeyword, "no entries", "none")
		}
		c.files(".json", ".txt")
	case ok:
		c.valuesOf(kb.MemberInfo{Member: s.member})
		c.consts()
	}
	return ok || c.last(3).Is("map")
}
