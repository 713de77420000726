package main

import (
	"fmt"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

const maxMembersShown = 32

// keysOf lists the entries that an NF's program looks for under keys made of the packet, as a spec writes them.
func keysOf(nf *kb.NF, state *kb.State) (entries []string) {
	for i := 0; nf.Object != nil && i < len(nf.Object.Maps); i++ {
		name := nf.Object.Maps[i].Name
		spelt := kb.SpellMap(nf.Config.Table, name)
		for _, key := range state.Keys(analyzer.Holder{Map: name, Key: true}) {
			entries = append(entries, spelt+"["+key+"]")
		}
		for _, key := range state.Keys(analyzer.Holder{Map: name, Key: true, Inner: true}) {
			entries = append(entries, spelt+"[_]["+key+"]")
		}
	}
	return entries
}

// printLayouts writes the members of the keys and the values of the maps that an NF uses.
func printLayouts(p *term.Printer, b behaviour) {
	for _, m := range mapsUsed(b) {
		if !b.Object.Shape(m.Name).HasEntries {
			continue
		}
		p.Line(term.Cyan.Of("  map " + m.Name))
		for _, part := range []string{"key", "value"} {
			var members []string
			for _, member := range b.state.Members(analyzer.Holder{Map: m.Name, Key: part == "key"}) {
				text := strings.TrimSpace(member.Type.Name + " " + member.Name)
				if member.Holds != "" {
					text += " (" + member.Holds + ")"
				}
				members = append(members, text)
			}
			if len(members) > maxMembersShown {
				members = append(members[:maxMembersShown], fmt.Sprint(len(members)-maxMembersShown, " more"))
			}
			printList(p, fmt.Sprintf("    %-12s", part), members)
		}
	}
}

// offerKeys writes the keys of an NF as a comment, to be copied into claims about its policy.
func (w *specWriter) offerKeys(nf *kb.NF, state *kb.State) {
	entries := keysOf(nf, state)
	if len(entries) == 0 {
		return
	}
	w.text.WriteString("\n")
	w.comment(fmt.Sprintf("Its keys, in its own byte order, for claims such as blocks(%s, [(ENTRY, *)]):", specName(nf.Name)))
	for _, entry := range entries {
		w.comment("  " + entry)
	}
}
