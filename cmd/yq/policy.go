package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/internal/suggest"
	"yaksha/kb"
)

func newPolicy() *cobra.Command {
	var s surveyor
	var by string
	cmd := &cobra.Command{
		Use:   "policy PATH",
		Short: "Print what an NF does as a table of conditions and verdicts",
		Long: `Print what an NF does as an ordered table, like a rule set: a packet gets the verdict of the first
row that it matches. Every row is proved. With --by, split the values of one field by the verdicts
that they can get.

PATH is an object or a spec. A spec stands for its chains and the NFs that are in none, with their
clauses; --program picks one of its NFs or chains.`,
		Example: examples(
			"policy firewall.o",
			"policy --where '(ipv4.proto, udp)' edge.yq",
			"policy --by tcp.dport firewall.o   # which ports are open?"),
		Args:              takes(1, 1, "one object or spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
	}
	format := addFormatFlag(cmd, "text", "json")
	cmd.Flags().StringVar(&by, "by", "", "split the values of this `field` by their verdicts")
	s.addWhereFlag(cmd)
	s.addLimitFlag(cmd)
	s.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		policies, err := s.policies(cmd.Context(), paths[0], by)
		if err != nil {
			return err
		}
		if format.value == "json" {
			return fileError(report.WritePoliciesJSON(os.Stdout, policies))
		}
		p := newPrinter(os.Stdout)
		report.PrintPolicies(p, policies, s.limit)
		return fileError(p.Flush())
	}
	return cmd
}

func (s *surveyor) policies(ctx context.Context, path, by string) (policies []report.Policy, err error) {
	spec, surveys, err := s.surveys(path, s.program)
	if err != nil {
		return nil, err
	}
	status := startProgress()
	defer status.stop()
	options, err := s.surveyOptions(status)
	if err != nil {
		return nil, err
	}
	policies = make([]report.Policy, len(surveys))
	workers := newWorkerPool()
	for i, survey := range surveys {
		policy := &policies[i]
		*policy = report.Policy{NF: survey.NF.Name, Spelt: specName(survey.NF.Name), About: subjectLine(survey.NF), Field: by, Assumes: s.assumptionsOf(survey)}
		if by == "" {
			workers.Go(func() (err error) {
				policy.Table, err = survey.Policy(ctx, options)
				return err
			})
			continue
		}
		field, err := splitField(spec, survey.NF, by)
		if err != nil {
			return nil, cmp.Or(workers.Wait(), err)
		}
		workers.Go(func() (err error) {
			policy.Split, err = survey.Split(ctx, field, options)
			return err
		})
	}
	return policies, workers.Wait()
}

// splitField finds the field of --by. The zero Field is the packet's length.
func splitField(spec *kb.Spec, nf *kb.NF, name string) (analyzer.Field, error) {
	const length = "packet.len"
	field, known := spec.Table.Field(name)
	switch {
	case name == length || field.Name() == "sk_buff.len" && nf.Hook == "tc":
		return analyzer.Field{}, nil
	case !known:
		names := []string{length}
		for _, f := range spec.Table.Fields() {
			names = append(names, f.Name())
		}
		if near := suggest.Closest(name, names); near != nil {
			return field, fmt.Errorf("--by: unknown field %s; did you mean %s?", name, strings.Join(near, " or "))
		}
		return field, fmt.Errorf("--by: unknown field %s; name one of the arriving packet or its context, such as tcp.dport", name)
	case field.Width() == 0 || field.Hook() != "" && strings.Contains(field.Name(), ".data"):
		return field, fmt.Errorf("--by: %s has no one value; name a field such as tcp.dport", name)
	case field.Hook() != "" && field.Hook() != nf.Hook:
		return field, fmt.Errorf("--by: %s is a field of %s programs, but %s runs on %s", name, field.Hook(), nf.Name, nf.Hook)
	}
	return field, nil
}
