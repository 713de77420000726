package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// listWidth is the column at which lists of names wrap.
const listWidth = 100

// unplaced is the name of an access that could not be placed in a field.
const unplaced = "*"

// behaviour is what one NF does.
type behaviour struct {
	*kb.NF
	*kb.Summary
	state    *kb.State
	useLists []useList
}

// useList is one of the lists of a Summary.
type useList struct {
	key     string // in JSON
	heading string // in a summary
	verb    string // in a sentence
	uses    []kb.Use
	masks   map[string]uint64 // of the fields of which only some bits are touched
}

// summarize tells what each of nfs does, working on them side by side and keeping no Model.
// If some cannot be analyzed, it returns the others and the first error.
func summarize(ctx context.Context, nfs []*kb.NF) ([]behaviour, error) {
	status := startProgress()
	defer status.stop()
	all, failures := make([]behaviour, len(nfs)), make([]error, len(nfs))
	workers := newWorkerPool()
	for i, nf := range nfs {
		workers.Go(func() error {
			defer nf.Release()
			status.show("%d of %d: analyzing %s", i+1, len(nfs), nf.Name)
			if b, err := behaviourOf(ctx, nf); err != nil {
				failures[i] = aboutNF(nf, err)
			} else {
				all[i] = b
			}
			return nil
		})
	}
	_ = workers.Wait() // the failures are kept in order instead
	return slices.DeleteFunc(all, func(b behaviour) bool { return b.NF == nil }), cmp.Or(failures...)
}

// aboutNF makes sure that an error names its NF.
func aboutNF(nf *kb.NF, err error) error {
	if strings.Contains(err.Error(), " "+nf.Name+" ") {
		return err
	}
	return fmt.Errorf("%s: %w", nf.Name, err)
}

func behaviourOf(ctx context.Context, nf *kb.NF) (behaviour, error) {
	s, err := nf.Summary(ctx)
	if err != nil {
		return behaviour{}, err
	}
	read, err := partialMasks(ctx, nf, analyzer.Reads, s.Reads)
	if err != nil {
		return behaviour{}, err
	}
	state, err := nf.State(ctx, false)
	if err != nil {
		return behaviour{}, err
	}
	updated, err := partialMasks(ctx, nf, analyzer.Updates, s.Updates)
	return behaviour{nf, s, state, []useList{
		{"protocols", "protocols", "accesses", s.Protocols, nil},
		{"reads", "reads", "reads", s.Reads, read},
		{"updates", "updates", "updates", s.Updates, updated},
		{"lookups", "looks up", "looks up", s.Lookups, nil},
		{"map_writes", "writes into", "writes into", s.MapWrites, nil},
		{"map_deletes", "deletes from", "deletes from", s.MapDeletes, nil},
		{"helpers", "helpers", "calls", s.Helpers, nil},
		{"verdicts", "verdicts", "returns", s.Verdicts, nil},
	}}, err
}

// sharedFields are the fields in which each of several programs often owns some bits.
var sharedFields = []string{"sk_buff.mark", "sk_buff.priority", "sk_buff.tc_index"}

// partialMasks finds the bits that uses touch, of the shared fields that they do not touch whole.
func partialMasks(ctx context.Context, nf *kb.NF, kind analyzer.Kind, uses []kb.Use) (map[string]uint64, error) {
	masks := map[string]uint64{}
	for _, use := range uses {
		if use.Mask != 0 {
			masks[use.Name] = use.Mask
		}
		if nf.External || !slices.Contains(sharedFields, use.Name) {
			continue
		}
		model, err := nf.Model(ctx)
		if err != nil {
			return nil, err
		}
		field, _ := nf.Config.Table.Field(use.Name)
		found, err := model.Facts(ctx, analyzer.Pattern{Kind: kind, Field: field})
		if err != nil {
			return nil, err
		}
		var mask uint64
		for _, fact := range found.Facts {
			if fact.Mask.Lo&^mask == 0 {
				continue
			}
			if answer, err := model.Ask(ctx, fact.When, analyzer.DefaultBudget); err != nil {
				return nil, err
			} else if answer.Truth != analyzer.False {
				mask |= fact.Mask.Lo
			}
		}
		if mask != 0 && mask != wholeMask(field) {
			masks[use.Name] = mask
		}
	}
	return masks, nil
}

func wholeMask(field analyzer.Field) uint64 { return 1<<field.Width() - 1 }

// maskedName is "0xff of sk_buff.mark", or just the name for a zero mask.
func maskedName(mask uint64, name string) string {
	if mask == 0 {
		return name
	}
	return fmt.Sprintf("%#x of %s", mask, name)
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

// programLine is "xdp program xdp_fw of firewall.o".
func programLine(nf *kb.NF) string {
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
	return strings.Join(memberNames(chain), " -> ") + " (" + describeLoader(chain) + ")"
}

func describeLoader(chain *kb.Chain) string {
	verdicts := func(names []string) string { return cmp.Or(strings.Join(names, ", "), "nothing") }
	text := fmt.Sprintf("%s via %s, proceeds on %s", chain.Hook, chain.Via, verdicts(chain.Proceed))
	for _, member := range chain.Members {
		if own := chain.ProceedAfter(member); !slices.Equal(own, chain.Proceed) {
			text += fmt.Sprintf("; after %s on %s", member.Name, verdicts(own))
		}
	}
	if chain.IsOpen() {
		text += "; equal priorities allow other orders"
	}
	return text
}
