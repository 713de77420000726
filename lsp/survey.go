package lsp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/describe"
	"yaksha/internal/text"
	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

const (
	policyCommand = "yaksha.policy"
	auditCommand  = "yaksha.audit"
)

// surveyable lists the NFs and chains that the spec itself declares, and that see packets.
func (v *view) surveyable() (all []*kb.NF) {
	for _, nf := range v.spec().NFs {
		if nf.Statement != nil && nf.Program != nil && nf.Hook != "other" && nf.Declared.Path == v.doc.path {
			all = append(all, nf)
		}
	}
	for _, chain := range v.spec().Chains {
		if chain.Broken == nil && chain.Declared.Path == v.doc.path {
			all = append(all, chain.Whole)
		}
	}
	return all
}

// surveyLenses open the policy and the audit of each declaration.
func (v *view) surveyLenses() []protocol.CodeLens {
	lenses := []protocol.CodeLens{}
	for _, nf := range v.surveyable() {
		for _, command := range []string{policyCommand, auditCommand} {
			lenses = append(lenses, protocol.CodeLens{Range: v.Range(nf.Declared.Span), Command: &protocol.Command{
				Title: strings.TrimPrefix(command, "yaksha."), Command: command, Arguments: []any{v.doc.uri, v.Position(nf.Declared.Start), true},
			}})
		}
	}
	return lenses
}

// subjectAt returns the NF or chain that is declared at an offset, or else the NF that a listing would be of.
func (v *view) subjectAt(offset int) *kb.NF {
	for _, nf := range v.surveyable() {
		if v.LineAt(nf.Declared.Start) == v.LineAt(offset) && nf.Declared.Start <= offset && (nf.Declared.Contains(offset) || nf.Chain != nil) {
			return nf
		}
	}
	return v.nfAt(offset)
}

// survey writes the policy or the audit of the NF at an offset to a temporary file. With show, the editor is asked to
// open that: nothing else would, after a click on a lens.
func (v *view) survey(ctx context.Context, command string, offset int, show bool) (*protocol.Location, error) {
	nf := v.subjectAt(offset)
	if nf == nil || nf.Hook == "other" {
		return nil, errors.New(`there is no XDP or TC program here: declare one, as in nf fw = "firewall.o"`)
	}
	survey, diagnostics := v.spec().Survey(nf.Name, "")
	if survey == nil {
		return nil, errors.New(diagnostics[0].Message)
	}
	progress := v.server.startProgress(v.snapshot)
	defer progress.end()
	options := kb.SurveyOptions{Limit: describe.DefaultRows, Progress: func(what string) { progress.step(0, 1, what) }}
	what, write := "policy", writePolicy
	if command == auditCommand {
		what, write = "audit", writeAudit
	}
	page := &surveyPage{}
	page.table.Init(&page.text, 0, 0, 2, ' ', 0)
	page.line(fmt.Sprintf("The %s of %s. Yaksha rewrites this file.", what, nf.Name))
	for _, member := range nf.Members() {
		for _, assumed := range member.Assumes {
			page.line("assuming " + assumed + " for " + member.Name)
		}
	}
	page.line()
	if err := write(ctx, page, survey, options); err != nil {
		return nil, err
	}
	_ = page.table.Flush() // a Builder cannot fail
	path, err := v.server.listings.writeReport(v.doc.uri, nf.Name, "."+what+".txt", page.text.String())
	if err != nil {
		return nil, fmt.Errorf("cannot write the %s of %s: %w", what, nf.Name, err)
	}
	if show && v.server.client.Capabilities.Window.ShowDocument.Support {
		v.server.ask("window/showDocument", map[string]any{"uri": text.URI(path), "takeFocus": true})
	} else if show {
		v.server.notify("window/showMessage", protocol.ShowMessageParams{Type: protocol.MessageTypeInfo, Message: "The " + what + " is in " + path})
	}
	return &protocol.Location{URI: text.URI(path)}, nil
}

// surveyPage is plain text, whose cells are aligned with those of the lines next to them.
type surveyPage struct {
	text  strings.Builder
	table tabwriter.Writer
}

func (p *surveyPage) line(cells ...string) {
	for i := range cells {
		cells[i] = markup.OneLine(cells[i])
	}
	fmt.Fprintln(&p.table, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
}

func writePolicy(ctx context.Context, page *surveyPage, survey *kb.Survey, o kb.SurveyOptions) error {
	policy, err := survey.Policy(ctx, o)
	if err != nil {
		return err
	}
	rows, notes := describe.PolicyRows(policy)
	for _, row := range rows {
		page.line(row.Number, strings.Join(row.Tests, ", "), row.Verdicts, row.Remark)
	}
	page.line()
	page.line("A packet gets the verdict of the first row that it matches.")
	for _, note := range notes {
		page.line(note)
	}
	for _, doubt := range policy.Doubts {
		page.line("not seen: " + describe.Sentence("", doubt.What, doubt.Site) + "; " + doubt.Fix)
	}
	return nil
}

func writeAudit(ctx context.Context, page *surveyPage, survey *kb.Survey, o kb.SurveyOptions) error {
	audit, err := survey.Audit(ctx, o)
	if err != nil {
		return err
	}
	for _, f := range audit.Findings {
		page.line(f.Code + ": " + f.NF + " " + f.Message)
		for _, e := range f.Evidence {
			page.line("", describe.Sentence(e.NF, e.Message, e.Site))
		}
		if f.Counterexample != nil {
			witness := describe.NewWitness(f.Counterexample)
			page.line("", "counterexample: "+witness.Heading())
			for _, row := range witness.Rows() {
				page.line("", "", row.Label, strings.TrimSpace(row.Text+"  "+strings.Join(row.Findings, ", ")))
			}
		}
		page.line("", "pin it: "+f.Pin)
		page.line()
	}
	for _, open := range audit.Undecided {
		page.line(open.Code + " was not decided: " + describe.Sentence("", open.What, open.Site) + "; " + open.Fix)
	}
	page.line(countOf(len(audit.Findings), "finding"))
	return nil
}
