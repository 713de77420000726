package lsp

import (
	"slices"
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"

	"yaksha/kb"
	"yaksha/lang"
)

// cursor is a place in a statement. It is read from tokens, since the statement being typed rarely parses.
type cursor struct {
	word      lang.Span // the name that the cursor is in or after, without quotes; it may be empty
	quoted    bool
	inComment bool
	before    []lang.Token // the statement up to the word
	open      []*bracket   // outermost first
	firstUse  map[string]argument
}

// bracket is a "(" or "[" and what has been typed in it.
type bracket struct {
	isList    bool
	predicate string       // the name before a "(" that holds arguments
	compared  string       // the X of `X in [`
	args      []lang.Token // the first token of each, as far as typed
	index     int          // of the argument that comes next
}

type argument struct {
	call  *bracket
	index int
}

// statementAt returns the statement that holds an offset, or nil.
func (v *view) statementAt(offset int) lang.Stmt {
	if stmt := v.statementBefore(offset + 1); stmt != nil && stmt.Range().Contains(offset) {
		return stmt
	}
	return nil
}

// statementBefore returns the last statement that starts before an offset, or nil.
func (v *view) statementBefore(offset int) lang.Stmt {
	stmts := v.spec().Source.Stmts
	if i := sort.Search(len(stmts), func(i int) bool { return stmts[i].Range().Start >= offset }); i > 0 {
		return stmts[i-1]
	}
	return nil
}

func (v *view) tokensIn(span lang.Span) []lang.Token {
	tokens := lang.Tokens(v.Slice(span))
	for i := range tokens {
		tokens[i].Start += span.Start
		tokens[i].End += span.Start
	}
	return tokens
}

func (v *view) cursorAt(offset int) *cursor { return v.cursorIn(offset, offset) }

// cursorIn reads the statement that starts no later than latest, or than the word at offset.
func (v *view) cursorIn(latest, offset int) *cursor {
	c := &cursor{word: v.wordAt(offset), firstUse: map[string]argument{}}
	from := 0
	if stmt := v.statementBefore(min(latest, c.word.Start) + 1); stmt != nil {
		from = stmt.Range().Start
	}
	tokens := v.tokensIn(lang.Span{Start: from, End: v.Line(v.LineAt(offset)).End})
	for _, t := range tokens {
		if t.Start >= offset {
			break
		}
		raw := v.Slice(t.Span)
		opener, size := utf8.DecodeRuneInString(raw)
		switch unclosed := t.Kind == lang.InvalidToken; {
		case t.Kind == lang.CommentToken || unclosed && t.Text == "/*":
			c.inComment = offset < t.End || offset == t.End && (unclosed || !strings.HasPrefix(raw, "/*"))
		case t.Kind == lang.QuotedToken && offset < t.End:
			_, closer := utf8.DecodeLastRuneInString(raw)
			c.word, c.quoted = lang.Span{Start: t.Start + size, End: t.End - closer}, true
		case unclosed && unicode.Is(unicode.Quotation_Mark, opener) && offset <= t.End:
			c.word, c.quoted = lang.Span{Start: t.Start + size, End: offset}, true
		case t.End <= c.word.Start:
			c.take(t)
		}
	}
	// A line that follows a complete statement starts another, even if the period was forgotten.
	if last := c.last(1); len(c.open) == 0 && (last.IsAtom() || last.Is(")")) && len(c.before) > 0 &&
		v.Line(v.LineAt(offset)).Start == c.word.Start {
		c.before = nil
	}
	return c
}

// wordAt returns the dotted name around an offset, a dot that was just typed included.
func (v *view) wordAt(offset int) lang.Span {
	inName := func(r rune) bool { return r == '_' || r == '.' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	head := v.Content[len(strings.TrimRightFunc(v.Content[:offset], inName)):offset]
	tail := v.Content[offset : len(v.Content)-len(strings.TrimLeftFunc(v.Content[offset:], inName))]
	return lang.Span{Start: offset - len(strings.TrimLeft(head, ".")), End: offset + len(strings.TrimRight(tail, "."))}
}

// last returns the nth token before the word, from 1, or an invalid one.
func (c *cursor) last(n int) lang.Token {
	if n > len(c.before) {
		return lang.Token{Kind: lang.InvalidToken}
	}
	return c.before[len(c.before)-n]
}

func (c *cursor) innermost() *bracket {
	if len(c.open) == 0 {
		return &bracket{}
	}
	return c.open[len(c.open)-1]
}

// call returns the innermost list of arguments that is open, or nil.
func (c *cursor) call() *bracket {
	for _, b := range slices.Backward(c.open) {
		if b.predicate != "" {
			return b
		}
	}
	return nil
}

func (c *cursor) inList() bool {
	return slices.ContainsFunc(c.open, func(b *bracket) bool { return b.isList })
}

func (c *cursor) take(t lang.Token) {
	b, previous := c.innermost(), c.last(1)
	if len(b.args) == b.index {
		b.args = append(b.args, t)
	}
	switch {
	case t.Is("."):
		c.before, c.open = nil, nil
		clear(c.firstUse)
		return
	case t.Is(","):
		b.index++
	case t.Is("[") && previous.Is("in"):
		c.open = append(c.open, &bracket{isList: true, compared: c.last(2).Text})
	case t.Is("["):
		c.open = append(c.open, &bracket{isList: true})
	case t.Is("(") && previous.IsAtom() && !previous.Is("assert") && !c.followsLink():
		c.open = append(c.open, &bracket{predicate: previous.Text})
	case t.Is("("):
		c.open = append(c.open, &bracket{})
	case (t.Is(")") || t.Is("]")) && len(c.open) > 0:
		c.open = c.open[:len(c.open)-1]
	case t.Kind == lang.NameToken && b.predicate != "" && c.firstUse[t.Text].call == nil:
		c.firstUse[t.Text] = argument{b, b.index}
	}
	c.before = append(c.before, t)
}

// compared returns the argument that binds the variable which the cursor's word is compared with.
func (c *cursor) compared() (argument, bool) {
	name := c.innermost().compared
	if !c.inList() && (c.last(1).Is("=") || c.last(1).Is("!=")) {
		name = c.last(2).Text
	}
	return c.firstUse[name], name != ""
}

// kindsAt says what may stand at a cursor in a formula.
func (v *view) kindsAt(c *cursor) []kb.Kind {
	call := c.call()
	if use, ok := c.compared(); ok {
		return v.kindsOf(use)
	}
	if call == nil || call.predicate == "somePath" {
		return []kb.Kind{kb.KindPredicate}
	}
	kinds := v.kindsOf(argument{call, call.index})
	switch b := c.innermost(); {
	case !c.inList():
		return kinds
	case slices.Contains(kinds, kb.KindMapPairs) || call.predicate == "correlatedMaps":
		return []kb.Kind{kb.KindMap}
	case b.isList:
		return nil
	case b.index == 0:
		return []kb.Kind{kb.KindField}
	}
	return []kb.Kind{kb.KindValue}
}

// kindsOf lists what an argument takes in any form of its predicate.
func (v *view) kindsOf(a argument) []kb.Kind {
	if a.call == nil {
		return nil
	}
	p, _ := v.predicate(a.call.predicate)
	var kinds []kb.Kind
	for _, form := range p.Forms {
		if a.index < len(form) && !slices.Contains(kinds, form[a.index].Kind) {
			kinds = append(kinds, form[a.index].Kind)
		}
	}
	return kinds
}

// subjects returns the NFs that a call names or, if it names none, all those of the spec.
func (v *view) subjects(call *bracket) []*kb.NF {
	var nfs []*kb.NF
	if call != nil {
		for i, arg := range call.args {
			if arg.IsAtom() && slices.Contains(v.kindsOf(argument{call, i}), kb.KindNF) {
				if nf := v.nfNamed(arg.Text); nf != nil {
					nfs = append(nfs, nf)
				} else {
					nfs = append(nfs, v.membersOf(arg.Text)...)
				}
			}
		}
	}
	if nfs == nil {
		return v.spec().NFs
	}
	return nfs
}

// nfNamed also finds an NF beside the spec that only an unfinished statement names.
func (v *view) nfNamed(name string) *kb.NF {
	if nf := v.spec().NF(name); nf != nil {
		return nf
	}
	if nf := v.load(v.doc.path, "callsHelper("+lang.Quote(name)+", *).").NF(name); nf != nil && nf.Object != nil {
		return nf
	}
	return nil
}
