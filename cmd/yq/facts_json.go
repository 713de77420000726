package main

import (
	"context"
	"fmt"
	"os"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

type useJSON struct {
	Name      string            `json:"name"`
	Mask      string            `json:"mask,omitempty"`
	Unsure    bool              `json:"unsure,omitempty"`
	Unchecked bool              `json:"unchecked,omitempty"`
	Sites     []report.JSONSite `json:"sites"`
}

type mapJSON struct {
	Name       string       `json:"name"`
	Type       string       `json:"type"`
	KeySize    int          `json:"key_size"`
	ValueSize  int          `json:"value_size"`
	MaxEntries uint32       `json:"max_entries"`
	Pinned     bool         `json:"pinned"`
	Key        []memberJSON `json:"key,omitempty"`
	Value      []memberJSON `json:"value,omitempty"`
}

type nfJSON struct {
	Name     string               `json:"name"`
	External bool                 `json:"external,omitempty"`
	Object   string               `json:"object,omitempty"`
	Program  string               `json:"program,omitempty"`
	Section  string               `json:"section,omitempty"`
	Hook     string               `json:"hook,omitempty"`
	Uses     map[string][]useJSON `json:"uses"`
	Maps     []mapJSON            `json:"maps"`
	Reasons  []report.JSONNote    `json:"reasons"`
}

type factJSON struct {
	Predicate string   `json:"predicate"`
	Args      []string `json:"args"`
	Unsure    bool     `json:"unsure,omitempty"`
}

func writeFactsJSON(ctx context.Context, spec *kb.Spec) error {
	facts, reasons, err := spec.Facts(ctx)
	if err != nil {
		return err
	}
	document := struct {
		Version  int               `json:"version"`
		NFs      []nfJSON          `json:"nfs"`
		Chains   []chainJSON       `json:"chains"`
		Facts    []factJSON        `json:"facts"`
		Complete bool              `json:"complete"`
		Reasons  []report.JSONNote `json:"reasons"`
	}{report.JSONVersion, nil, []chainJSON{}, []factJSON{}, len(reasons) == 0, report.ReasonsJSON(reasons)}
	for _, nf := range spec.NFs {
		b, err := behaviourOf(ctx, nf)
		if err != nil {
			return aboutNF(nf, err)
		}
		document.NFs = append(document.NFs, summaryJSON(b))
	}
	for _, chain := range spec.Chains {
		document.Chains = append(document.Chains, newChainJSON(chain))
	}
	for _, fact := range facts {
		document.Facts = append(document.Facts, factJSON(fact))
	}
	return fileError(report.EncodeJSON(os.Stdout, document))
}

func summaryJSON(nf behaviour) nfJSON {
	out := nfJSON{
		Name: nf.Name, External: nf.External, Object: nf.Written, Hook: nf.Hook,
		Uses: map[string][]useJSON{}, Maps: []mapJSON{}, Reasons: report.ReasonsJSON(doubtsOf(nf.Summary)),
	}
	if nf.Program != nil {
		out.Program, out.Section = nf.Program.Name, nf.Program.Section
	}
	for _, useList := range nf.useLists {
		uses := make([]useJSON, len(useList.uses))
		for i, use := range useList.uses {
			uses[i] = useJSON{use.Name, maskJSON(useList.masks[use.Name]), use.Unsure, use.Unchecked, make([]report.JSONSite, len(use.Sites))}
			for j := range use.Sites {
				uses[i].Sites[j] = report.SiteJSON(&use.Sites[j])
			}
		}
		out.Uses[useList.key] = uses
	}
	for _, m := range mapsUsed(nf) {
		out.Maps = append(out.Maps, mapJSON{
			m.Name, m.Type, m.KeySize, m.ValueSize, m.MaxEntries, m.Pinned,
			membersJSON(nf.state, analyzer.Holder{Map: m.Name, Key: true}), membersJSON(nf.state, analyzer.Holder{Map: m.Name}),
		})
	}
	return out
}

func maskJSON(mask uint64) string {
	if mask == 0 {
		return ""
	}
	return fmt.Sprintf("%#x", mask)
}

type memberJSON struct {
	Name   string   `json:"name"`
	Type   string   `json:"type"`
	Offset int      `json:"bit_offset"`
	Bits   int      `json:"bits"`
	Fields []string `json:"fields,omitempty"`
}

func membersJSON(state *kb.State, h analyzer.Holder) (all []memberJSON) {
	for _, m := range state.Members(h) {
		all = append(all, memberJSON{m.Name, m.Type.Name, m.Offset, m.Width(), m.Fields})
	}
	return all
}
