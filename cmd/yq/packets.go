package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

// packetDiffer is diff --packets.
type packetDiffer struct {
	surveyor
	witness witnessFlags
}

// run takes two objects or specs, or one of them and the names of two of its NFs.
func (d *packetDiffer) run(ctx context.Context, args []string, format string) error {
	paths := [2]string{args[0], args[0]}
	oldName, newName, renamed := strings.Cut(d.program, ",")
	switch {
	case len(args) == 3 && d.program != "":
		return fmt.Errorf("name the two NFs after %s or with --program, not both", args[0])
	case len(args) == 3:
		oldName, newName = args[1], args[2]
	case len(args) == 1 && !renamed:
		return fmt.Errorf("name two NFs of %s, as in `%s diff --packets %[1]s OLD NEW`", args[0], programName())
	case len(args) == 2:
		paths[1] = args[1]
	}
	if len(args) < 3 && !renamed {
		newName = oldName
	}
	var sides [2][]*kb.Survey
	for i, name := range []string{oldName, newName} {
		var err error
		if _, sides[i], err = d.surveys(paths[i], name); err != nil {
			return err
		}
	}
	found, err := d.compare(ctx, paths, sides)
	if err != nil {
		return err
	}
	if err := report.WriteComparisons(os.Stdout, found, format, report.Options{Screen: screenOf(os.Stdout)}); err != nil {
		return fileError(err)
	}
	if slices.ContainsFunc(found, func(c report.Comparison) bool { return !c.Equal() }) {
		return statusFinding
	}
	return nil
}

// compare pairs NFs by name, or because each side has only one.
func (d *packetDiffer) compare(ctx context.Context, paths [2]string, sides [2][]*kb.Survey) (found []report.Comparison, err error) {
	status := startProgress()
	defer status.stop()
	options, err := d.surveyOptions(status)
	if err != nil {
		return nil, err
	}
	partner := func(of *kb.Survey, among []*kb.Survey) *kb.Survey {
		if i := slices.IndexFunc(among, func(s *kb.Survey) bool { return s.NF.Name == of.NF.Name || len(sides[0])+len(sides[1]) == 2 }); i >= 0 {
			return among[i]
		}
		return nil
	}
	pcaps := map[string]bool{}
	for _, now := range sides[1] {
		c := report.Comparison{Files: paths, New: now.NF.Name}
		if old := partner(now, sides[0]); old != nil {
			differences, err := old.Compare(ctx, now, options)
			if err != nil {
				return nil, err
			}
			c.Old, c.Changes, c.Mismatched = old.NF.Name, differences.Changes, differences.Mismatched
			c.Assumes = d.assumptionsOf(old, now)
			for i, example := range differences.Examples {
				c.Examples = append(c.Examples, d.witness.describe(example))
				if err := d.witness.savePacket(c.Examples[i], fmt.Sprintf("%s-%d", c.New, i+1), pcaps); err != nil {
					return nil, err
				}
			}
		}
		found = append(found, c)
	}
	for _, old := range sides[0] {
		if partner(old, sides[1]) == nil {
			found = append(found, report.Comparison{Files: paths, Old: old.NF.Name})
		}
	}
	return found, nil
}
