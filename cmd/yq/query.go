package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

// querySource is the file name of what is asked on the command line or at the prompt.
const querySource = "query"

// session answers queries one after another. Declarations and rules stay in force for the later ones.
type session struct {
	spec    *kb.Spec
	format  *choice
	witness witnessFlags
}

func newQuery() *cobra.Command {
	var l loader
	var s session
	var queries []string
	cmd := &cobra.Command{
		Use:   "query PATH... [-e QUERY]",
		Short: "Ask questions about objects or specs",
		Long: `Ask questions about objects or specs. Each program of an object is an NF of the program's name;
a spec brings its NFs, chains and rules.

Without -e, questions are read from a prompt with history and completion, or from standard input.

Exit status: as for check.`,
		Example: examples(
			"query firewall.o -e 'updatesField(Nf, Fld)'",
			"query edge.yq -e '!passes(fw, [(tcp.dport, 23)])'",
			"query firewall.o"),
		Args:              takes(1, -1, "an object or a spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			if s.spec, err = l.open(paths...); err != nil {
				return err
			}
			if len(queries) > 0 {
				return s.ask(cmd.Context(), queries...)
			}
			if isTerminal(os.Stdin) && isTerminal(os.Stdout) {
				return s.prompt(cmd.Context())
			}
			piped, err := decodeSpec(os.Stdin)
			if err != nil {
				return err
			}
			return s.ask(cmd.Context(), piped.text)
		},
	}
	cmd.Flags().StringArrayVarP(&queries, "expression", "e", nil, "a `query` to answer, whose last period may be left out; may be repeated")
	s.format = addFormatFlag(cmd, "text", "json")
	s.witness.add(cmd)
	l.addFlags(cmd)
	return cmd
}

// ask answers queries, and fails if there is nothing to answer.
func (s *session) ask(ctx context.Context, queries ...string) error {
	found, err := s.evaluate(ctx, queries...)
	if err != nil {
		return err
	}
	if totals := found.Totals(); found.Err == nil && totals.Statements()+totals.Errors == 0 {
		found.Err = errors.New("nothing was asked: there is no assertion or retrieval")
	}
	return s.answer(found)
}

func (s *session) evaluate(ctx context.Context, queries ...string) (*report.Report, error) {
	status := startProgress()
	defer status.stop()
	found := &report.Report{}
	for _, query := range queries {
		extended := s.spec.Extend(querySource, query)
		checked, err := s.witness.check(ctx, extended, kb.CheckOptions{Progress: func(_, _ int, what string) { status.show("%s", what) }})
		if err != nil {
			return nil, err
		}
		found.Specs = append(found.Specs, checked)
		if !hasErrors(extended.Diagnostics) {
			s.spec = extended
		}
	}
	found.Err = s.witness.savePackets(found)
	return found, nil
}

func (s *session) answer(found *report.Report) error {
	if s.format.value != "text" {
		return writeReport(found, s.format.value, true)
	}
	p := newPrinter(os.Stdout)
	report.PrintAnswers(p, found)
	if err := p.Flush(); err != nil {
		return fileError(err)
	}
	return outcome(found)
}
