package main

import (
	"context"
	"fmt"
	"strings"

	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// listWidth is the column at which lists of names wrap.
const listWidth = 100

// unplaced is the name of an access that could not be placed in a field.
const unplaced = "*"

// aspect is one of the lists of a Summary.
type aspect struct {
	key     string // in JSON
	heading string // in a summary
	verb    string // in a sentence
	uses    []kb.Use
}

func aspects(s *kb.Summary) []aspect {
	return []aspect{
		{"protocols", "protocols", "accesses", s.Protocols},
		{"reads", "reads", "reads", s.Reads},
		{"updates", "updates", "updates", s.Updates},
		{"lookups", "looks up", "looks up", s.Lookups},
		{"map_writes", "writes into", "writes into", s.MapWrites},
		{"map_deletes", "deletes from", "deletes from", s.MapDeletes},
		{"helpers", "helpers", "calls", s.Helpers},
		{"verdicts", "verdicts", "returns", s.Verdicts},
	}
}

// summarize returns the Summary of each of nfs.
func summarize(ctx context.Context, nfs []*kb.NF) ([]*kb.Summary, error) {
	status := startProgress()
	defer status.stop()
	summaries := make([]*kb.Summary, len(nfs))
	for i, nf := range nfs {
		status.show("%d of %d: analyzing %s", i+1, len(nfs), nf.Name)
		var err error
		if summaries[i], err = nf.Summary(ctx); err != nil {
			return nil, fmt.Errorf("%s: %w", nf.Name, err)
		}
	}
	return summaries, nil
}

func doubtsOf(s *kb.Summary) []kb.Reason {
	reasons := make([]kb.Reason, len(s.Doubts))
	for i, doubt := range s.Doubts {
		reasons[i].Doubt = doubt
	}
	return reasons
}

func markedName(use kb.Use) string {
	return strings.TrimSpace(use.Name + " " + report.Marks(use.Unsure, use.Unchecked))
}

// printList writes a label and then items, wrapped under the first.
func printList(p *term.Printer, label string, items []string) {
	for i, line := range term.Wrap(items, listWidth-term.Width(label)) {
		if i > 0 {
			label = strings.Repeat(" ", term.Width(label))
		}
		p.Line(term.Cyan.Of(label), line)
	}
}

// describe is "xdp program xdp_fw of firewall.o".
func describe(nf *kb.NF) string {
	if nf.External {
		return "external"
	}
	kind := nf.Hook
	if kind == "other" && nf.Program.Kind != "" {
		kind = nf.Program.Kind
	}
	return fmt.Sprintf("%s program %s (section %s) of %s", kind, nf.Program.Name, nf.Program.Section, nf.Written)
}

func memberNames(chain *kb.Chain) []string {
	names := make([]string, len(chain.Members))
	for i, member := range chain.Members {
		names[i] = member.Name
	}
	return names
}

// describeChain is "a -> b (tc via tcx, proceeds on TC_ACT_UNSPEC)".
func describeChain(chain *kb.Chain) string {
	return fmt.Sprintf("%s (%s via %s, proceeds on %s)",
		strings.Join(memberNames(chain), " -> "), chain.Hook, chain.Via, strings.Join(chain.Proceed, ", "))
}
