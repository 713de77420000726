package lsp

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// This file reads entries of maps and globals from tokens, like a cursor, and has their hover.

// storageRef is the storage that some tokens name: a map whose key is still to come, as in `flows`, or a member of a
// value or of a global, as in `flows[k].packets`.
type storageRef struct {
	nf     *kb.NF
	holder analyzer.Holder // withParams Key for a map
	member analyzer.Member
}

// state says what an NF keeps in its maps. If its program is taking long, that is only their layouts.
func (v *view) state(ctx context.Context, nf *kb.NF) *kb.State {
	found := make(chan *kb.State, 1)
	v.server.spawn(func() {
		state, _ := nf.State(v.server.ctx, true)
		found <- state
	})
	select {
	case state := <-found:
		return state
	case <-ctx.Done():
		return nf.Layouts()
	}
}

// ownersAt lists the NFs whose maps and globals may be named at a cursor.
func (v *view) ownersAt(c *cursor) []*kb.NF {
	if len(c.before) > 3 && c.before[0].Is("nf") {
		if nf := v.spec().NF(c.before[1].Text); !lacksObject(nf) {
			return []*kb.NF{nf}
		}
		return slices.DeleteFunc([]*kb.NF{v.load(v.doc.path, "nf it = "+lang.Quote(c.before[3].Text)+".").NF("it")}, lacksObject)
	}
	var outermost *bracket
	if list := slices.IndexFunc(c.open, func(b *bracket) bool { return b.isList }); list > 0 {
		outermost = c.open[list-1]
	}
	return slices.DeleteFunc(slices.Clone(v.subjects(outermost)), lacksObject)
}

func lacksObject(nf *kb.NF) bool { return nf == nil || nf.Object == nil }

// opener is the index of the innermost bracket that is open behind some tokens, or -1.
func opener(tokens []lang.Token) int {
	depth := 1
	for i, t := range slices.Backward(tokens) {
		if t.Is("]") || t.Is(")") {
			depth++
		} else if t.Is("[") || t.Is("(") {
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return -1
}

// refAtEnd reads the entry or the global with which some tokens end.
func refAtEnd(nfs []*kb.NF, tokens []lang.Token) (s storageRef, ok bool) {
	if len(tokens) == 0 {
		return s, false
	}
	last, before := tokens[len(tokens)-1], tokens[:len(tokens)-1]
	switch {
	case last.Kind == lang.MemberToken:
		s, ok = refAtEnd(nfs, before)
		return s.selected(last.Text, ok)
	case last.IsAtom():
		return refNamed(nfs, last.Text)
	case !last.Is("]"):
		return s, false
	}
	if s, ok = refAtEnd(nfs, before[:max(opener(before), 0)]); !ok {
		return s, false
	}
	switch shape := s.nf.Layouts().ShapeOf(s.holder); {
	case !s.holder.Key && s.member.Type.Len > 0:
		s.member = s.member.Index(0)
	case !s.holder.Key:
		return s, false
	case shape.Inner != nil && !s.holder.Inner:
		s.holder.Inner, s.member = true, shape.Inner.Key.Whole()
	default:
		s.holder.Key, s.member = false, shape.Value.Whole()
	}
	return s, true
}

func refNamed(nfs []*kb.NF, text string) (s storageRef, ok bool) {
	_, name := cutPrefixes(text)
	for _, nf := range nfs {
		if shape := nf.Object.Shape(strings.TrimPrefix(name, "map.")); shape != nil && shape.HasEntries {
			return storageRef{nf, analyzer.Holder{Map: shape.Name, Key: true}, shape.Key.Whole()}, true
		}
		for _, g := range nf.Object.Globals {
			if rest, ok := strings.CutPrefix(strings.TrimPrefix(name, "global.")+".", g.Name+"."); ok {
				return storageRef{nf, analyzer.Holder{Global: g.Name}, nf.Object.GlobalLayout(g.Name).Whole()}.selected(rest, true)
			}
		}
	}
	return s, false
}

// selected follows a path such as "a.b" from s. It fails at once if ok is false, so that calls can be chained.
func (s storageRef) selected(path string, ok bool) (storageRef, bool) {
	for name := range strings.SplitSeq(path, ".") {
		if ok && name != "" {
			s.member, ok = s.member.Select(name)
		}
	}
	return s, ok
}

// afterBracket returns the cursor behind the "]" of a word that follows "].", or nil.
func (v *view) afterBracket(word lang.Span) *cursor {
	if !strings.HasSuffix(v.Content[:word.Start], "].") {
		return nil
	}
	at := v.cursorAt(word.Start - len("]."))
	if at.word.End > at.word.Start {
		at.take(lang.Token{Kind: lang.NameToken, Span: at.word, Text: v.Slice(at.word)})
	}
	at.take(lang.Token{Kind: lang.PunctToken, Text: "]"})
	return at
}

// recordAround reads the key, or the value in a clause, whose brackets a cursor is directly in.
func (v *view) recordAround(c *cursor) (storageRef, bool) {
	open := opener(c.before)
	if open < 1 || !c.before[open].Is("[") {
		return storageRef{}, false
	}
	if c.before[open-1].Is("=") {
		s, ok := refAtEnd(v.ownersAt(c), c.before[:open-1])
		return s, ok && !s.holder.Key
	}
	s, ok := refAtEnd(v.ownersAt(c), c.before[:open])
	return s, ok && s.holder.Key
}

func memberDetail(m kb.MemberInfo) string {
	detail := m.Type.Name
	if m.Bits > 0 {
		detail += fmt.Sprint(" : ", m.Bits)
	}
	return strings.TrimSuffix(detail+", "+m.Holds, ", ")
}

// describeMember describes the member whose name is at an offset, and returns that name's place.
func (v *view) describeMember(ctx context.Context, page *markup.Page, offset int) (_ lang.Span, ok bool) {
	word := v.wordAt(offset)
	isLabel := strings.HasPrefix(v.Content[word.End:], ":")
	if end := strings.IndexByte(v.Content[min(offset, word.End):word.End], '.'); end >= 0 {
		word.End = offset + end
	}
	if word.End <= word.Start {
		return word, false
	}
	var s storageRef
	switch c, at, path := v.cursorAt(word.Start), v.afterBracket(word), v.Slice(word); {
	case at != nil:
		s, ok = refAtEnd(v.ownersAt(at), at.before)
		s, ok = s.selected(path, ok)
	case isLabel:
		s, ok = v.recordAround(c)
		s, ok = s.selected(path, ok)
	case c.inList() || c.last(1).Is("set"):
		s, ok = refNamed(v.ownersAt(c), path)
	}
	if !ok || s.member.Name == "" {
		return word, false
	}
	m := v.state(ctx, s.nf).Describe(s.holder, s.member)
	page.Line("%v: %v, %v at byte %v", markup.Code(m.Name), markup.Code(m.Type.Name), countOf(m.Width(), "bit"), m.Offset/8)
	if m.Holds != "" {
		page.Line("%v takes it for %v.", s.nf.Name, m.Holds)
	}
	word.Start += strings.LastIndexByte(v.Slice(word), '.') + 1
	return word, true
}

// describeLayout shows the members of a map or a global, with the field that the program keeps in each.
func (v *view) describeLayout(ctx context.Context, page *markup.Page, s kb.Symbol) {
	const maxMembers = 24
	state, rows := v.state(ctx, s.NF), [][]string{{"in", "member", "type", "byte", "holds"}}
	add := func(part string, h analyzer.Holder) {
		members := state.Members(h)
		for _, m := range members[:min(len(members), maxMembers)] {
			rows = append(rows, []string{part, m.Name, memberDetail(kb.MemberInfo{Member: m.Member}), fmt.Sprint(m.Offset / 8), m.Holds})
		}
		if len(members) > maxMembers {
			rows = append(rows, []string{part, fmt.Sprint(len(members)-maxMembers, " more"), "", "", ""})
		}
	}
	var entries []string
	switch shape := s.NF.Object.Shape(s.Name); {
	case s.Kind == kb.KindGlobal:
		add("global", analyzer.Holder{Global: s.Name})
	case shape == nil || !shape.HasEntries:
		return
	case shape.HoldsMaps:
		add("key", analyzer.Holder{Map: s.Name, Key: true})
		add("inner key", analyzer.Holder{Map: s.Name, Key: true, Inner: true})
		add("inner value", analyzer.Holder{Map: s.Name, Inner: true})
	default:
		add("key", analyzer.Holder{Map: s.Name, Key: true})
		add("value", analyzer.Holder{Map: s.Name})
		for _, key := range state.Keys(analyzer.Holder{Map: s.Name, Key: true}) {
			entries = append(entries, kb.SpellMap(v.spec().Table, s.Name)+"["+key+"]")
		}
	}
	page.Table(rows)
	if len(entries) > 0 {
		page.Block("yaksha", entries...)
	}
	if given := s.NF.Config.Maps[s.Name]; given != nil && s.Kind == kb.KindMap {
		page.Line("Entries that %v starts with: %v", s.NF.Name, given.Table.Len())
	}
}
