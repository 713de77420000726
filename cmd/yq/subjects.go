package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/internal/ballast"
	"yaksha/internal/describe"
	"yaksha/internal/suggest"
	"yaksha/kb"
)

// surveyor opens what policy, audit and diff --packets are about.
type surveyor struct {
	loader
	where string
	limit int
}

func (s *surveyor) addWhereFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.where, "where", "", "only the packets that meet these `conditions`, such as '(tcp.dport, < 1024)'")
}

func (s *surveyor) addLimitFlag(cmd *cobra.Command) {
	cmd.Flags().IntVar(&s.limit, "rows", describe.DefaultRows, "the most `rows` to list")
}

func (s *surveyor) surveyOptions(status *progress) (kb.SurveyOptions, error) {
	if s.limit < 1 {
		return kb.SurveyOptions{}, fmt.Errorf("--rows is %d; use a number from 1 up", s.limit)
	}
	return kb.SurveyOptions{Limit: s.limit, Progress: func(what string) { status.show("%s", what) }}, nil
}

// surveys opens an object or a spec. In an object, only is a program; in a spec, an NF or a chain. Without it, a spec
// stands for its chains and for the NFs that are in none.
func (s *surveyor) surveys(path, only string) (*kb.Spec, []*kb.Survey, error) {
	ballast.ForProcess()
	s.program = only
	if hasSpecExtension(path) {
		s.program = ""
	} else {
		only = ""
	}
	spec, err := s.open(path)
	if err != nil {
		return nil, nil, err
	}
	names, all := subjectsOf(spec)
	switch {
	case slices.Contains(all, only):
		names = []string{only}
	case only != "":
		if near := suggest.Closest(only, all); near != nil {
			return nil, nil, fmt.Errorf("%s has no NF or chain %q; did you mean %s?", path, only, strings.Join(near, " or "))
		}
		return nil, nil, fmt.Errorf("%s has no NF or chain %q; there is %s", path, only, strings.Join(all, ", "))
	case names == nil:
		return nil, nil, fmt.Errorf("%s has no XDP or TC program; `%s facts %[1]s` lists what it has", path, programName())
	}
	var surveys []*kb.Survey
	for _, name := range names {
		survey, diagnostics := spec.Survey(name, s.where)
		if survey == nil {
			return nil, nil, showErrors(diagnostics)
		}
		surveys = append(surveys, survey)
	}
	return spec, surveys, nil
}

// subjectsOf names the chains and the NFs of a spec that see packets: those that are in no chain, and all.
func subjectsOf(spec *kb.Spec) (outermost, all []string) {
	var members []*kb.NF
	for _, chain := range spec.Chains {
		outermost, members = append(outermost, chain.Name), append(members, chain.Members...)
	}
	all = slices.Clone(outermost)
	for _, nf := range spec.NFs {
		if nf.External || nf.Hook == "other" {
			continue
		}
		all = append(all, nf.Name)
		if !slices.Contains(members, nf) {
			outermost = append(outermost, nf.Name)
		}
	}
	return outermost, all
}

// assumptionsOf lists the conditions that an answer about some NFs or chains takes for granted.
func (s *surveyor) assumptionsOf(surveys ...*kb.Survey) (conditions []string) {
	if where := strings.TrimSpace(s.where); where != "" {
		conditions = append(conditions, where)
	}
	for _, survey := range surveys {
		for _, nf := range survey.NF.Members() {
			for _, assumed := range nf.Assumes {
				conditions = append(conditions, assumed+" for "+nf.Name)
			}
		}
	}
	return conditions
}

// subjectLine says what an NF or a chain is.
func subjectLine(nf *kb.NF) string {
	if nf.Chain != nil {
		return "chain " + strings.Join(memberNames(nf.Chain), " -> ")
	}
	return programLine(nf)
}
