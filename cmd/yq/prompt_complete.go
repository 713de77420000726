package main

import (
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// bracket is one that is still open at the end of a text.
type bracket struct {
	predicate string // the name in front of it, if any
	commas    int
}

func openBrackets(text string) []bracket {
	var open []bracket
	var quote rune
	for i, r := range text {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case r == '"' || r == '\'':
			quote = r
		case r == '(' || r == '[':
			open = append(open, bracket{predicate: lastWord(text[:i])})
		case len(open) == 0:
		case r == ')' || r == ']':
			open = open[:len(open)-1]
		case r == ',':
			open[len(open)-1].commas++
		}
	}
	return open
}

func lastWord(text string) string {
	return text[strings.LastIndexAny(text, " \t\n()[],;!=<>\"'")+1:]
}

// completions returns what stays of text, and the words that can replace its last one.
func completions(spec *kb.Spec, text string) (head string, words []string) {
	prefix := lastWord(text)
	for _, kind := range expectedKinds(spec, openBrackets(text)) {
		for _, word := range wordsOf(spec, kind) {
			if strings.HasPrefix(word, prefix) && word == term.Safe(word) {
				words = append(words, word)
			}
		}
	}
	slices.Sort(words)
	return strings.TrimSuffix(text, prefix), slices.Compact(words)
}

// expectedKinds tells what the innermost predicate takes at this point, in any of its forms.
func expectedKinds(spec *kb.Spec, open []bracket) []kb.Kind {
	for i, call := range slices.Backward(open) {
		if call.predicate == "" {
			continue
		}
		var kinds []kb.Kind
		for _, predicate := range spec.Predicates() {
			for _, form := range predicate.Forms {
				if predicate.Name == call.predicate && (call.commas < len(form) || len(form) == 1) {
					kinds = append(kinds, form[min(call.commas, len(form)-1)].Kind)
				}
			}
		}
		switch inList := i < len(open)-1; {
		case slices.Contains(kinds, kb.KindFormula):
			return []kb.Kind{kb.KindPredicate}
		case inList && slices.Contains(kinds, kb.KindMapPairs):
			return []kb.Kind{kb.KindMap}
		case inList && open[len(open)-1].commas > 0:
			return []kb.Kind{kb.KindValue, kb.KindField}
		case inList:
			return []kb.Kind{kb.KindField, kindOperand}
		}
		return kinds
	}
	return []kb.Kind{kb.KindPredicate}
}

func wordsOf(spec *kb.Spec, kind kb.Kind) []string {
	var words []string
	entries := func(all []analyzer.TableEntry) {
		for _, entry := range all {
			words = append(words, entry.Name)
		}
	}
	switch kind {
	case kb.KindPredicate:
		for _, predicate := range spec.Predicates() {
			words = append(words, predicate.Name+"(")
		}
	case kb.KindNF, kb.KindAny:
		for _, nf := range spec.NFs {
			words = append(words, specName(nf.Name))
		}
		fallthrough
	case kb.KindChain:
		for _, chain := range spec.Chains {
			words = append(words, specName(chain.Name))
		}
	case kb.KindMap:
		for _, nf := range spec.NFs {
			if nf.Object != nil {
				for _, m := range nf.Object.Maps {
					words = append(words, specName(m.Name))
				}
			}
		}
	case kb.KindField:
		for _, field := range spec.Table.Fields() {
			words = append(words, field.Name())
		}
	case kindOperand:
		entries(kb.Operands())
	case kb.KindValue:
		words = spec.Table.ValueNames(analyzer.Field{})
		entries(kb.TestWords())
	case kb.KindProtocol:
		entries(spec.Table.Protocols())
	case kb.KindHelper:
		entries(spec.Table.Helpers())
	default:
		return kb.Words(kind, "")
	}
	return words
}

// kindOperand is what a condition can test that is no field.
const kindOperand kb.Kind = "operand"
