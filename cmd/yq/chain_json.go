package main

import (
	"os"
	"slices"

	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

type chainJSON struct {
	Name         string              `json:"name"`
	Members      []string            `json:"members"`
	Hook         string              `json:"hook"`
	Via          string              `json:"via"`
	Proceed      []string            `json:"proceed"`
	ProceedAfter map[string][]string `json:"proceedAfter,omitempty"`
	OpenOrder    bool                `json:"openOrder,omitempty"`
	Hazards      []hazardJSON        `json:"hazards,omitzero"`
	Notes        []hazardJSON        `json:"notes,omitzero"`
	Placements   []placementJSON     `json:"placements,omitzero"`
}

type hazardJSON struct {
	Kind     kb.HazardKind     `json:"kind"`
	First    string            `json:"first"`
	Second   string            `json:"second"`
	Subject  string            `json:"subject,omitempty"`
	Mask     string            `json:"mask,omitempty"`
	Message  string            `json:"message"`
	Evidence []report.JSONNote `json:"evidence"`
	Example  string            `json:"example,omitempty"`
	Unsure   bool              `json:"unsure,omitempty"`
	Reasons  []report.JSONNote `json:"reasons,omitempty"`
}

type placementJSON struct {
	Index   int                 `json:"index"`
	Members []string            `json:"members"`
	Safe    bool                `json:"safe"`
	Broken  []report.JSONResult `json:"broken"`
	Hazards []hazardJSON        `json:"hazards"`
	Changes []fateJSON          `json:"changes"`
}

type fateJSON struct {
	Before    string `json:"before,omitempty"`
	After     string `json:"after,omitempty"`
	Rewritten bool   `json:"rewritten,omitempty"`
	Message   string `json:"message"`
	Example   string `json:"example,omitempty"`
	Unsure    bool   `json:"unsure,omitempty"`
}

func newChainJSON(chain *kb.Chain) chainJSON {
	own := map[string][]string{}
	for _, member := range chain.Members {
		if verdicts := chain.ProceedAfter(member); !slices.Equal(verdicts, chain.Proceed) {
			own[member.Name] = verdicts
		}
	}
	return chainJSON{
		Name: chain.Name, Members: memberNames(chain), Hook: chain.Hook, Via: chain.Via,
		Proceed: chain.Proceed, ProceedAfter: own, OpenOrder: chain.IsOpen(),
	}
}

func writeChainsJSON(found []chainFindings) error {
	chains := make([]chainJSON, len(found))
	for i, chain := range found {
		chains[i] = newChainJSON(chain.Chain)
		if chain.placements == nil {
			chains[i].Hazards, chains[i].Notes = hazardsJSON(chain.hazards), hazardsJSON(chain.notes)
		}
		for _, placement := range chain.placements {
			broken := make([]report.JSONResult, len(placement.Broken))
			for j, result := range placement.Broken {
				broken[j] = report.ResultJSON(new(report.NewResult(result)))
			}
			changes := make([]fateJSON, len(placement.Fates))
			for j, fate := range placement.Fates {
				changes[j] = fateJSON(fate)
			}
			chains[i].Placements = append(chains[i].Placements,
				placementJSON{placement.Index, placement.Members, placement.Safe(), broken, hazardsJSON(placement.Hazards), changes})
		}
	}
	return report.EncodeJSON(os.Stdout, struct {
		Version int         `json:"version"`
		Chains  []chainJSON `json:"chains"`
	}{report.JSONVersion, chains})
}

func hazardsJSON(hazards []kb.Hazard) []hazardJSON {
	out := make([]hazardJSON, len(hazards))
	for i, h := range hazards {
		out[i] = hazardJSON{h.Kind, h.A, h.B, h.Subject, h.Mask, h.Message, report.EvidenceJSON(h.Evidence), h.Example, h.Unsure, report.ReasonsJSON(h.Reasons)}
	}
	return out
}
