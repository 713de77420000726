package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

type auditor struct {
	surveyor
	witness witnessFlags
	strict  bool
}

func newAudit() *cobra.Command {
	var a auditor
	cmd := &cobra.Command{
		Use:   "audit PATH...",
		Short: "Look for the usual faults of network functions",
		Long: `Look for the usual faults: a VLAN tag, IP options or an IPv6 extension header that gets a packet past
a filter; a fragment's data taken for ports; a wrong checksum or length; unset bytes in a key, a map
or the packet; and a member of a map that is used in both byte orders. Each finding comes with a
packet that shows it, and the line of a spec that pins it.

A PATH is an object or a spec. A spec stands for its chains and the NFs that are in none, with their
clauses; --program picks one of its NFs or chains.

Exit status: 0 if nothing is found; 1 on a finding, or with --strict on a fault that could be
neither found nor ruled out; 2 on an error.`,
		Example: examples(
			"audit firewall.o",
			"audit --confirm --pcap packets/ edge.yq",
			"audit --format sarif build/*.o > audit.sarif"),
		Args:              takes(1, -1, "an object or a spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
	}
	format := addFormatFlag(cmd, "text", "json", "sarif")
	cmd.Flags().BoolVar(&a.strict, "strict", false, "exit 1 on what could not be decided too")
	a.witness.add(cmd)
	cmd.Flag("pcap").Usage = "write each finding's packet to NF-CODE.pcap in this `folder`"
	a.addWhereFlag(cmd)
	a.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		found, err := a.audit(cmd.Context(), paths)
		if err != nil {
			return err
		}
		options := report.Options{Screen: screenOf(os.Stdout), Version: buildVersion()}
		if err := report.WriteAudit(os.Stdout, found, format.value, options); err != nil {
			return fileError(err)
		}
		if len(found.Findings) > 0 || a.strict && len(found.Undecided) > 0 {
			return statusFinding
		}
		return nil
	}
	return cmd
}

func (a *auditor) audit(ctx context.Context, paths []string) (*report.Audit, error) {
	found, only := &report.Audit{}, a.program
	for _, path := range paths {
		spec, surveys, err := a.surveys(path, only)
		if err != nil {
			return nil, err
		}
		if err := a.auditEach(ctx, path, spec, surveys, found); err != nil {
			return nil, err
		}
	}
	names := map[string]bool{}
	for _, f := range found.Findings {
		if err := a.witness.savePacket(f.Witness, fmt.Sprintf("%s-%s", f.NF, f.Code), names); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// auditEach audits the subjects of one path side by side, and adds what they give to found in their order.
func (a *auditor) auditEach(ctx context.Context, path string, spec *kb.Spec, surveys []*kb.Survey, found *report.Audit) error {
	status := startProgress()
	defer status.stop()
	each, errs := make([]report.Audit, len(surveys)), make([]error, len(surveys))
	workers := newWorkerPool()
	var confirming sync.Mutex
	for i, survey := range surveys {
		workers.Go(func() error {
			audit, err := survey.Audit(ctx, kb.SurveyOptions{Progress: func(what string) { status.show("%s", what) }})
			errs[i] = err
			if err == nil {
				confirming.Lock()
				defer confirming.Unlock()
				each[i] = a.described(path, spec, audit)
			}
			return err
		})
	}
	if workers.Wait() != nil {
		return cmp.Or(errs...)
	}
	for i, one := range each {
		found.Audited++
		found.Assumes = append(found.Assumes, a.assumptionsOf(surveys[i])...)
		found.Findings, found.Undecided = append(found.Findings, one.Findings...), append(found.Undecided, one.Undecided...)
	}
	return nil
}

func (a *auditor) described(path string, spec *kb.Spec, audit *kb.Audit) (one report.Audit) {
	for _, f := range audit.Findings {
		shown := report.Finding{Finding: f, File: path, Objects: objectsOf(spec), Witness: a.witness.describe(f.Counterexample)}
		shown.Counterexample = nil // it would keep the whole analysis alive
		one.Findings = append(one.Findings, shown)
	}
	for _, open := range audit.Undecided {
		one.Undecided = append(one.Undecided, report.Undecided{Code: open.Code, Reason: open.Reason})
	}
	return one
}
