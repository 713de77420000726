package report

import (
	"encoding/hex"
	"maps"
	"path/filepath"

	"yaksha/analyzer"
	"yaksha/internal/describe"
)

// jsonRun is the run of one program in a counterexample that has several.
type jsonRun struct {
	NF       string            `json:"nf"`
	Chain    string            `json:"chain,omitempty"`
	Object   string            `json:"object"`
	Program  string            `json:"program"`
	Number   int               `json:"number"` // of its packet, or of its side of a comparison
	Between  bool              `json:"between,omitempty"`
	Packet   string            `json:"packet"`
	Summary  string            `json:"summary"`
	Out      string            `json:"out,omitempty"`
	Verdict  string            `json:"verdict"`
	Context  map[string]uint64 `json:"context"`
	CPU      uint32            `json:"cpu"`
	Metadata string            `json:"metadata,omitempty"`
	Headroom string            `json:"headroom,omitempty"`
	Time     uint64            `json:"time"`
	Assumes  []string          `json:"assumes,omitempty"`
	Branches []jsonBranch      `json:"branches,omitempty"`
	Changes  []jsonChange      `json:"changes,omitempty"`
}

// jsonChange has no Old for an entry that is added, and no New for one that is removed.
type jsonChange struct {
	Map     string `json:"map"`
	Global  string `json:"global,omitempty"`
	Key     string `json:"key,omitempty"`
	Old     string `json:"old,omitempty"`
	New     string `json:"new,omitempty"`
	Evicted bool   `json:"evicted,omitempty"`
}

func storyJSON(w *describe.Witness) (runs []jsonRun) {
	for _, p := range w.Story {
		run := jsonRun{
			NF: p.NF, Chain: p.Chain, Object: filepath.ToSlash(p.Object), Program: p.Program, Number: p.Number, Between: p.Between,
			Packet: hex.EncodeToString(p.Packet), Summary: p.Summary, Out: hex.EncodeToString(p.Out), Verdict: p.Verdict,
			Metadata: hex.EncodeToString(p.Metadata), Headroom: hex.EncodeToString(p.Headroom),
			Context: map[string]uint64{}, CPU: p.CPU, Time: p.Time, Assumes: p.Assumes, Branches: branchesJSON(p.Branches),
		}
		maps.Copy(run.Context, p.Context)
		for _, c := range p.Changes {
			run.Changes = append(run.Changes, jsonChange{c.Map, c.Global, hex.EncodeToString(c.Key), hex.EncodeToString(c.Old), hex.EncodeToString(c.New), c.Evicted})
		}
		runs = append(runs, run)
	}
	return runs
}

func branchesJSON(branches []analyzer.Branch) (out []jsonBranch) {
	for _, branch := range branches {
		out = append(out, jsonBranch{SiteJSON(&branch.Site), branch.Taken, branch.Why})
	}
	return out
}
