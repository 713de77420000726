package lsp

import (
	"context"
	"fmt"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// hover describes the name under the cursor. On a predicate, a variable or no name, the answer to the statement comes first.
func (v *view) hover(ctx context.Context, p specParams) (*protocol.Hover, error) {
	ctx, cancel := context.WithTimeout(ctx, v.server.requestWait)
	defer cancel()
	offset := v.Offset(p.Position)
	page := v.server.client.newPage()
	if span, onMember := v.describeMember(ctx, page, offset); onMember {
		return &protocol.Hover{Contents: page.Content(), Range: new(v.Range(span))}, nil
	}
	symbol, onName := v.symbolAt(offset)
	if !onName {
		symbol, onName = v.guessSymbol(offset)
	}
	span := symbol.Span
	for _, s := range v.spec().Statements {
		if s.Contains(offset) && (!onName || symbol.Kind == kb.KindPredicate || symbol.Kind == kb.KindVariable) {
			v.describeStatement(page, s)
			if !onName {
				span = s.Span
			} else {
				page.Trusted("---")
			}
			break
		}
	}
	if onName {
		v.describeSymbol(ctx, page, symbol)
	}
	if page.Empty() {
		return nil, nil
	}
	return &protocol.Hover{Contents: page.Content(), Range: new(v.Range(span))}, nil
}

// guessSymbol reads a name in a statement that does not parse.
func (v *view) guessSymbol(offset int) (kb.Symbol, bool) {
	bad, ok := v.statementAt(offset).(*lang.Bad)
	if !ok {
		return kb.Symbol{}, false
	}
	for _, t := range v.tokensIn(bad.Span) {
		if !t.IsAtom() || !t.Contains(offset) {
			continue
		}
		symbol := kb.Symbol{Location: kb.Location{Span: t.Span}, Name: t.Text}
		c := v.cursorAt(t.Start)
		if nfs := v.subjects(c.call()); len(nfs) == 1 {
			symbol.NF = nfs[0]
		}
		if kinds := v.kindsAt(c); len(kinds) > 0 {
			symbol.Kind = kinds[0]
		}
		if symbol.Kind == kb.KindNF {
			symbol.NF = v.nfNamed(t.Text)
		}
		return symbol, true
	}
	return kb.Symbol{}, false
}

func (v *view) describeSymbol(ctx context.Context, page *markup.Page, s kb.Symbol) {
	if v.describeWord(page, s) {
		return
	}
	table := v.spec().Table
	switch s.Kind {
	case kb.KindPredicate:
		if p, ok := v.predicate(s.Name); ok {
			page.Block("yaksha", p.Signature())
			describePredicate(page, p)
		}
	case kb.KindNF:
		v.describeNF(ctx, page, s.NF)
	case kb.KindField:
		if f, ok := table.Field(s.Name); ok {
			page.Line("%v: %v", markup.Code(f.Name()), fieldKind(f))
			page.Line("%v", f.Doc())
		} else if f, ok := table.Field(strings.TrimPrefix(s.Name, "out.")); ok {
			page.Line("%v: %v, as the packet leaves", markup.Code(f.Name()), fieldKind(f))
			page.Line("%v", f.Doc())
			return
		}
	case kb.KindProtocol:
		entry, ok := table.Protocol(s.Name)
		describeEntry(page, "protocol", entry, ok)
	case kb.KindHelper:
		entry, ok := table.Helper(s.Name)
		describeEntry(page, "helper", entry, ok)
	case kb.KindChain:
		v.describeChain(page, s.Name)
	case kb.KindConst:
		page.Block("yaksha", fmt.Sprintf("const %s = %s.", s.Name, s.Detail))
	case kb.KindVariable:
		if s.Detail == "" {
			page.Line("%v: variable", markup.Code(s.Name))
		} else {
			page.Line("%v: variable (%v)", markup.Code(s.Name), s.Detail)
		}
	case kb.KindFile:
		page.Line("%v", markup.Code(s.Name))
	case kb.KindMap, kb.KindProgram, kb.KindGlobal:
		if s.NF != nil && s.NF.Object != nil {
			if detail, ok := objectNames(s.NF.Object, s.Kind)[s.Name]; ok {
				page.Line("%v: %v", markup.Code(s.Name), detail)
				if s.Kind != kb.KindProgram {
					v.describeLayout(ctx, page, s)
				}
			}
		}
	case kb.KindVerdict, kb.KindHook, kb.KindMapType:
		page.Line("%v: %v", markup.Code(s.Name), s.Kind)
	}
	if !page.Empty() {
		v.describeUses(ctx, page, s)
	}
}

func describePredicate(page *markup.Page, p kb.Predicate) {
	if p.Declared == nil {
		page.Trusted(p.Doc)
	} else {
		page.Line("%v", strings.Join(strings.Fields(p.Doc), " "))
	}
}

func describeEntry(page *markup.Page, kind string, entry analyzer.TableEntry, known bool) {
	if known {
		page.Line("%v: %v", markup.Code(entry.Name), kind)
		page.Line("%v", entry.Doc)
	}
}

func fieldKind(f analyzer.Field) string {
	switch {
	case strings.HasSuffix(f.Name(), ".*"):
		return "every field of " + f.Protocol()
	case f.Width() == 0:
		return "field of variable length"
	}
	return "field of " + countOf(f.Width(), "bit")
}

// objectNames describes each map, program or global of an object.
func objectNames(o *analyzer.Object, kind kb.Kind) map[string]string {
	names := map[string]string{}
	switch kind {
	case kb.KindMap:
		for _, m := range o.Maps {
			names[m.Name] = fmt.Sprintf("%s map, %d-byte key, %d-byte value, up to %d entries", m.Type, m.KeySize, m.ValueSize, m.MaxEntries)
			if m.Pinned {
				names[m.Name] += ", pinned"
			}
		}
	case kb.KindProgram:
		for _, p := range o.Programs {
			names[p.Name] = "program in section " + p.Section
		}
	case kb.KindGlobal:
		for _, g := range o.Globals {
			names[g.Name] = "global of " + countOf(g.Size, "byte")
		}
	}
	return names
}

func (v *view) describeChain(page *markup.Page, name string) {
	for _, c := range v.spec().Chains {
		if c.Name != name {
			continue
		}
		members := make([]string, len(c.Members))
		for i, m := range c.Members {
			members[i] = m.Name
		}
		page.Block("yaksha", fmt.Sprintf("chain %s = %s.", c.Name, strings.Join(members, " -> ")))
		page.Line("On %v via %v. The next member runs after %v.", c.Hook, c.Via, markup.Codes(c.Proceed))
		for _, m := range c.Members {
			if own := c.ProceedAfter(m); !slices.Equal(own, c.Proceed) {
				page.Line("%v has verdicts of its own: %v.", markup.Code(m.Name), markup.Codes(own))
			}
		}
		if c.IsOpen() {
			page.Line("Equal priorities allow other orders. A claim must hold in each.")
		}
	}
}
