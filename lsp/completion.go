package lsp

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// completer gathers the items of one completion, best first.
type completer struct {
	*view
	*cursor
	typed   string // the word, up to the cursor
	replace protocol.Range
	items   []protocol.CompletionItem
	offered map[string]bool
	partial bool // an NF's facts were not there in time
}

func (v *view) completion(ctx context.Context, p specParams) (*protocol.CompletionList, error) {
	ctx, cancel := context.WithTimeout(ctx, v.server.requestWait)
	defer cancel()
	offset := v.Offset(p.Position)
	v, at := v.whileTyping(offset)
	c := &completer{view: v, cursor: at, items: []protocol.CompletionItem{}, offered: map[string]bool{}}
	c.typed, c.replace = v.Content[at.word.Start:offset], v.Range(at.word)
	// A list that a trigger character opened would swallow Enter, so it is offered only where something must follow.
	triggered := p.Context.TriggerCharacter != ""
	if !c.inComment && !c.quoted && c.entry(ctx) {
		return &protocol.CompletionList{IsIncomplete: ctx.Err() != nil, Items: c.items}, nil
	}
	switch endsStatement := !c.quoted && len(c.open) == 0 && strings.HasSuffix(v.Content[:offset], "."); {
	case c.inComment, endsStatement:
	case c.isDeclaration():
		c.declaration(triggered)
	case c.followsStep() && c.typed != "":
		c.links()
	case !c.quoted && c.typed == "" && !c.followsLink() && (c.last(1).Is(")") || c.last(1).Is("]") || c.last(1).IsAtom() && !c.last(1).Is("assert")):
	default:
		c.formula(ctx, triggered)
	}
	c.condition()
	return &protocol.CompletionList{IsIncomplete: c.partial, Items: c.items}, nil
}

func (c *completer) formula(ctx context.Context, triggered bool) {
	call := c.call()
	if use, ok := c.compared(); ok {
		call = use.call
	}
	for _, kind := range c.kindsAt(c.cursor) {
		switch kind {
		case kb.KindPredicate:
			if !triggered && !c.quoted {
				c.predicates()
			}
		case kb.KindNF:
			c.nfs()
			c.chains()
		case kb.KindChain:
			c.chains()
		case kb.KindValue:
			c.values(ctx, call)
		case kb.KindConditions:
			c.snippet("[(Field, Test)]", "[(${1:tcp.dport}, ${2:80})]", "conditions on the packet")
		case kb.KindMapPairs:
			c.snippet("[(A, B)]", "[(${1:A}, ${2:B})]", "pairs of maps")
		case kb.KindAny:
			c.nfs()
			c.consts()
		default:
			c.names(ctx, kind, c.subjects(call))
		}
	}
	if call != nil && call.predicate != "somePath" && len(c.items) > 0 {
		for _, name := range slices.Sorted(maps.Keys(c.firstUse)) {
			if unicode.IsUpper([]rune(name)[0]) && c.spec().NF(name) == nil && !c.quoted {
				c.add(name, protocol.CompletionItemKindVariable, "used in this statement", name)
			}
		}
		c.add("*", protocol.CompletionItemKindOperator, "anything", "*")
	}
}

// add offers an item, unless one with its label is there already.
func (c *completer) add(label string, kind protocol.CompletionItemKind, detail, insert string) *protocol.CompletionItem {
	if c.offered[label] {
		return &protocol.CompletionItem{}
	}
	c.offered[label] = true
	item := protocol.CompletionItem{
		Label: markup.OneLine(label), Kind: &kind, SortText: new(fmt.Sprintf("%04d", len(c.items))),
		TextEdit: protocol.TextEdit{Range: c.replace, NewText: insert},
	}
	if detail != "" {
		item.Detail = new(markup.OneLine(detail))
	}
	c.items = append(c.items, item)
	return &c.items[len(c.items)-1]
}

// name offers a name, in quotes if it needs them.
func (c *completer) name(name string, kind protocol.CompletionItemKind, detail string) {
	insert := name
	if tokens := lang.Tokens(name); len(tokens) != 1 || !tokens[0].Is(name) || tokens[0].Kind != lang.NameToken || c.quoted {
		insert = lang.Quote(name)
	}
	if c.quoted {
		insert = insert[1 : len(insert)-1]
	}
	c.add(name, kind, detail, insert)
}

func (c *completer) hasSnippets() bool {
	return c.server.client.Capabilities.TextDocument.Completion.CompletionItem.SnippetSupport && !c.quoted
}

func (c *completer) snippet(label, body, detail string) {
	if c.hasSnippets() {
		c.add(label, protocol.CompletionItemKindSnippet, detail, body).InsertTextFormat = new(protocol.InsertTextFormatSnippet)
	}
}

func (c *completer) predicates() {
	hasArguments := strings.HasPrefix(c.Content[c.word.End:], "(")
	for _, p := range c.spec().Predicates() {
		insert, format := p.Name, protocol.InsertTextFormatPlainText
		if c.hasSnippets() && !hasArguments && len(p.Forms) > 0 && len(p.Forms[0]) > 0 {
			stops := make([]string, len(p.Forms[0]))
			for i, param := range p.Forms[0] {
				stops[i] = fmt.Sprintf("${%d:%s}", i+1, param.Name)
			}
			escaped := strings.NewReplacer(`\`, `\\`, "$", `\$`).Replace(p.Name)
			insert, format = escaped+"("+strings.Join(stops, ", ")+")", protocol.InsertTextFormatSnippet
		}
		page := c.server.client.newPage()
		describePredicate(page, p)
		item := c.add(p.Name, protocol.CompletionItemKindFunction, p.Signature(), insert)
		item.InsertTextFormat, item.Documentation = &format, page.Content()
	}
	if len(c.before) == 0 {
		c.statementStarts()
	}
}

func (c *completer) consts() {
	for _, s := range c.symbols() {
		if s.Kind == kb.KindConst && s.Declares {
			c.name(s.Name, protocol.CompletionItemKindConstant, "= "+s.Detail)
		}
	}
}

// values offers the protocols that a selector can name, the constants, and after a comparison the fields.
func (c *completer) values(ctx context.Context, call *bracket) {
	table := c.spec().Table
	b := c.innermost()
	for _, arg := range b.args {
		selector, _ := table.Field(strings.TrimPrefix(arg.Text, "out."))
		for _, p := range table.Protocols() {
			if values := table.ProtocolValues(selector, p.Name); len(values) > 0 {
				c.name(p.Name, protocol.CompletionItemKindEnumMember, selector.Text(values[0]))
			}
		}
	}
	c.consts()
	if c.inList() && (!c.last(1).Is(",") && !c.last(1).Is("!") || strings.Contains(c.typed, ".")) {
		c.names(ctx, kb.KindField, c.subjects(call))
	}
}

// names offers what the NFs use, with where, and then the other names of that kind.
func (c *completer) names(ctx context.Context, kind kb.Kind, nfs []*kb.NF) {
	itemKind := map[kb.Kind]protocol.CompletionItemKind{
		kb.KindField: protocol.CompletionItemKindField, kb.KindMap: protocol.CompletionItemKindStruct,
		kb.KindHelper: protocol.CompletionItemKindFunction,
	}[kind]
	if itemKind == 0 {
		itemKind = protocol.CompletionItemKindEnumMember
	}
	prefix := ""
	if kind == kb.KindField {
		prefix = c.fieldPrefix()
	}
	offer := func(name, detail string) { c.name(prefix+name, itemKind, detail) }
	if !strings.HasSuffix(prefix, "inner.") {
		c.used(ctx, kind, nfs, offer)
	}
	hook := ""
	if len(nfs) == 1 {
		hook = nfs[0].Hook
	}
	switch table := c.spec().Table; kind {
	case kb.KindField:
		c.fields(table, hook, prefix, offer)
	case kb.KindHelper:
		for _, h := range table.Helpers() {
			offer(h.Name, h.Doc)
		}
	case kb.KindProtocol:
		for _, p := range table.Protocols() {
			offer(p.Name, p.Doc)
		}
	case kb.KindMap:
		for _, nf := range nfs {
			c.ofObject(nf.Object, kind, itemKind)
		}
	default:
		c.words(kind, hook)
	}
}

func (c *completer) used(ctx context.Context, kind kb.Kind, nfs []*kb.NF, offer func(name, detail string)) {
	for _, nf := range nfs {
		summary := c.summary(ctx, nf)
		c.partial = c.partial || summary == nil && ctx.Err() != nil
		var uses []kb.Use
		details := map[string][]string{}
		for _, u := range usages(summary) {
			for _, use := range u.uses {
				if u.kind == kind && use.Name != "*" {
					use.Sites = use.Sites[:min(len(use.Sites), 1)]
					uses = append(uses, use)
					details[use.Name] = append(details[use.Name], withIt(u.verb)+placesText(use))
				}
			}
		}
		for _, use := range sortUses(uses) {
			offer(use.Name, nf.Name+" "+strings.Join(details[use.Name], ", "))
		}
	}
}

func withIt(verb string) string {
	if verb == "looks up" {
		return "looks it up"
	}
	return verb + " it"
}

// fieldPrefix returns the "prev.", "out." and "inner." that the word starts with.
func (c *completer) fieldPrefix() string {
	rest := c.typed
	if c.inList() {
		for strings.HasPrefix(rest, "prev.") {
			rest = rest[len("prev."):]
		}
		rest = strings.TrimPrefix(rest, "out.")
	}
	return strings.TrimSuffix(c.typed, strings.TrimPrefix(rest, "inner."))
}

func (c *completer) fields(table *analyzer.Table, hook, prefix string, offer func(name, detail string)) {
	inCondition := c.inList() && c.call() != nil && c.innermost().compared == ""
	for _, f := range table.Fields() {
		otherHook := f.Hook() != "" && hook != "" && f.Hook() != hook
		notInner := strings.HasSuffix(prefix, "inner.") && (f.Hook() != "" || f.Protocol() == "")
		if !otherHook && !notInner && (!inCondition || f.Width() > 0) {
			offer(f.Name(), f.Doc())
		}
	}
}

func (c *completer) ofObject(o *analyzer.Object, kind kb.Kind, itemKind protocol.CompletionItemKind) {
	if o == nil {
		return
	}
	names := objectNames(o, kind)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		c.name(name, itemKind, names[name])
	}
}

func (c *completer) words(kind kb.Kind, hook string) {
	for _, word := range kb.Words(kind, hook) {
		c.name(word, protocol.CompletionItemKindEnumMember, "")
	}
}
