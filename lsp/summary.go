package lsp

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"yaksha/internal/describe"
	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

// summary says what an NF does without waiting for the solver. It is Solved once the solver has been over it in
// the background, and nil if the NF has an error or its program is taking long.
func (v *view) summary(ctx context.Context, nf *kb.NF) *kb.Summary {
	sketched := make(chan *kb.Summary, 1)
	v.server.spawn(func() {
		defer close(sketched)
		if sketch, err := nf.Sketch(v.server.ctx); err == nil {
			sketched <- sketch
		}
	})
	select {
	case summary := <-sketched:
		return summary
	case <-ctx.Done():
		return nil
	}
}

// usage is one list of a summary.
type usage struct {
	verb string
	kind kb.Kind
	uses []kb.Use
}

func usages(s *kb.Summary) []usage {
	if s == nil {
		return nil
	}
	return []usage{
		{"accesses", kb.KindProtocol, s.Protocols}, {"reads", kb.KindField, s.Reads}, {"updates", kb.KindField, s.Updates},
		{"looks up", kb.KindMap, s.Lookups}, {"writes", kb.KindMap, s.MapWrites}, {"deletes from", kb.KindMap, s.MapDeletes},
		{"calls", kb.KindHelper, s.Helpers}, {"returns", kb.KindVerdict, s.Verdicts},
	}
}

// sortUses sorts by name, in three groups: ordinary uses, those inside a tunnel, and those of a header that the program
// has not tested for. A real program has hundreds in the last two.
func sortUses(uses []kb.Use) []kb.Use {
	rank := func(use kb.Use) int {
		switch {
		case use.Unchecked:
			return 2
		case strings.HasPrefix(use.Name, "inner."):
			return 1
		}
		return 0
	}
	return slices.SortedStableFunc(slices.Values(uses), func(a, b kb.Use) int {
		return cmp.Or(rank(a)-rank(b), strings.Compare(a.Name, b.Name))
	})
}

// eachUse visits what a summary says about a name, or about any part of a field.
func (v *view) eachUse(summary *kb.Summary, s kb.Symbol, visit func(verb string, use kb.Use)) {
	table := v.spec().Table
	field, isField := table.Field(s.Name)
	for _, u := range usages(summary) {
		if u.kind != s.Kind {
			continue
		}
		for _, use := range u.uses {
			if other, _ := table.Field(use.Name); use.Name == s.Name || isField && s.Kind == kb.KindField && field.Overlaps(other) {
				visit(u.verb, use)
			}
		}
	}
}

func (v *view) describeUses(ctx context.Context, page *markup.Page, s kb.Symbol) {
	if s.NF == nil || s.Kind == kb.KindNF {
		return
	}
	summary := v.summary(ctx, s.NF)
	some := false
	v.eachUse(summary, s, func(verb string, use kb.Use) {
		some = true
		page.Item("%v %v %v%v", s.NF.Name, verb, markup.Code(useName(use)), placesText(use))
	})
	if some && !summary.Solved {
		page.Trusted(notYetSolved)
	}
}

const notYetSolved = "Still being checked: no run may do some of this."

func useName(use kb.Use) string {
	if use.Unsure {
		return use.Name + "?"
	}
	return use.Name
}

// placesText lists the first few places of a use.
func placesText(use kb.Use) string {
	const maxPlaces = 3
	var places []string
	for _, site := range use.Sites {
		if place := describe.Place(site); !slices.Contains(places, place) {
			if len(places) == maxPlaces {
				places = append(places, "…")
				break
			}
			places = append(places, place)
		}
	}
	if len(places) == 0 {
		return ""
	}
	return " at " + strings.Join(places, ", ")
}

func (v *view) describeNF(ctx context.Context, page *markup.Page, nf *kb.NF) {
	switch {
	case nf == nil:
		return
	case nf.External:
		page.Line("%v: an external NF, which lets every packet go on", markup.Strong(nf.Name))
	case nf.Program == nil:
		page.Line("%v: an NF whose declaration has an error", markup.Strong(nf.Name))
		return
	default:
		page.Line("%v: %v program %v of %v", markup.Strong(nf.Name), nf.Hook, markup.Code(nf.Program.Name), markup.Code(nf.Written))
	}
	summary := v.summary(ctx, nf)
	if summary == nil {
		if ctx.Err() != nil {
			page.Trusted("Still being analyzed.")
		}
		return
	}
	for _, u := range usages(summary) {
		describeUsage(page, u)
		if len(u.uses) == 0 && u.verb == "updates" && len(summary.Doubts) == 0 {
			page.Item("%v no field", markup.Strong(u.verb))
		}
	}
	if len(summary.Doubts) > 0 {
		page.Trusted("It may do more, because of:")
	}
	for _, doubt := range summary.Doubts[:min(len(summary.Doubts), maxEvidence)] {
		page.Item("%v", describe.Sentence("", doubt.What, doubt.Site))
	}
	if !summary.Solved {
		page.Trusted(notYetSolved)
	}
}

func describeUsage(page *markup.Page, u usage) {
	var checked, unchecked markup.Codes
	for _, use := range sortUses(u.uses) {
		if use.Unchecked {
			unchecked = append(unchecked, useName(use))
		} else {
			checked = append(checked, useName(use))
		}
	}
	list := func(heading string, names markup.Codes, most int) {
		if len(names) > most && u.kind == kb.KindField {
			names = byHeader(names)
		}
		if len(names) > most+1 {
			page.Item("%v %v and %v more", markup.Strong(heading), names[:most], len(names)-most)
		} else if len(names) > 0 {
			page.Item("%v %v", markup.Strong(heading), names)
		}
	}
	list(u.verb, checked, 20)
	list(u.verb+", unchecked:", unchecked, 6)
}

// byHeader joins neighbouring fields of one header, as in tcp.{dport, sport}.
func byHeader(fields markup.Codes) (groups markup.Codes) {
	headerOf := func(field string) string {
		rest := strings.TrimPrefix(field, "inner.")
		return field[:len(field)-len(rest)+strings.Index(rest, ".")+1]
	}
	for len(fields) > 0 {
		header := headerOf(fields[0])
		var members []string
		for len(fields) > 0 && headerOf(fields[0]) == header && (header != "" || members == nil) {
			members, fields = append(members, fields[0][len(header):]), fields[1:]
		}
		if len(members) == 1 {
			groups = append(groups, header+members[0])
		} else {
			groups = append(groups, header+"{"+strings.Join(members, ", ")+"}")
		}
	}
	return groups
}
