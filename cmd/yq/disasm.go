package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// noteColumn is where the notes start, counted from the start of an instruction's text.
const noteColumn = 36

func newDisasm() *cobra.Command {
	var l loader
	var terms bool
	cmd := &cobra.Command{
		Use:   "disasm PATH",
		Short: "Print instructions, with the names of their fields, maps and helpers",
		Long: `Print the instructions of an object's programs, or of a spec's NFs, with their source lines and the
names of the fields, maps and helpers that they use, and the meaning of the constants that they test and
store. Instructions are numbered as by llvm-objdump -d. A note that ends in ? was not decided.`,
		Example: examples(
			"disasm firewall.o",
			"disasm --program xdp_fw firewall.o"),
		Args:              takes(1, 1, "one object or spec"),
		ValidArgsFunction: completeFiles("o", "yq"),
		RunE: func(cmd *cobra.Command, paths []string) error {
			spec, err := l.open(paths...)
			if err != nil {
				return err
			}
			p := newPrinter(os.Stdout)
			for i, nf := range spec.NFs {
				if i > 0 {
					p.Line()
				}
				p.Line(term.Bold.Of(nf.Name+": "), programLine(nf))
				if nf.External {
					continue
				}
				if terms {
					if err := printTerms(cmd.Context(), p, nf); err != nil {
						return err
					}
					continue
				}
				_, lines, err := listing(cmd.Context(), nf)
				if err != nil {
					return err
				}
				nf.Release()
				printListing(p, lines)
				if err := p.Flush(); err != nil {
					return fileError(err)
				}
			}
			return fileError(p.Flush())
		},
	}
	l.addFlags(cmd)
	cmd.Flags().BoolVar(&terms, "terms", false, "print the analyzer's events and terms instead, to debug a verdict")
	return cmd
}

func printTerms(ctx context.Context, p *term.Printer, nf *kb.NF) error {
	model, err := nf.Model(ctx)
	if err != nil {
		return aboutNF(nf, err)
	}
	var text strings.Builder
	model.Dump(&text)
	for line := range strings.Lines(text.String()) {
		p.Line(term.Plain.Of(strings.TrimSuffix(line, "\n")))
	}
	return nil
}

func listing(ctx context.Context, nf *kb.NF) (*analyzer.Model, []analyzer.Line, error) {
	status := startProgress()
	defer status.stop()
	status.show("analyzing %s", nf.Name)
	model, err := nf.Model(ctx)
	if err != nil {
		return nil, nil, aboutNF(nf, err)
	}
	lines, err := model.Listing(ctx)
	return model, lines, err
}

func printListing(p *term.Printer, lines []analyzer.Line) {
	var previous analyzer.Site
	for i, line := range lines {
		site := line.Site
		if i > 0 && (site.Function != previous.Function || site.Program != previous.Program) {
			p.Line()
			p.Line(term.Bold.Of("function " + site.Function))
		}
		if site.Block != previous.Block && site.Block != "" {
			p.Line(term.Blue.Of(site.Block + ":"))
		}
		if source := describe.Source(site); source != "" && (site.Line != previous.Line || site.File != previous.File) {
			p.Line(term.Dim.Of(strings.TrimSpace(fmt.Sprintf("; %s  %s", source, describe.Code(site)))))
		}
		notes := ""
		for _, group := range report.GroupNotes(describe.Notes(line)) {
			notes += "; " + group.Verb + strings.Join(group.Names, ", ")
		}
		if notes != "" {
			notes = strings.Repeat(" ", max(noteColumn-term.Width(line.Text), 1)) + notes
		}
		p.Line(fmt.Sprintf("%8d:  ", site.Insn), line.Text, term.Cyan.Of(notes))
		previous = site
	}
}
