package lsp

import (
	"context"
	"time"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
	"yaksha/lang"
)

const (
	// Most checks end within publishDelay, and publish once, so nothing flickers as the user types. A slower one
	// publishes each stage as it ends, so that errors come first and old verdicts go at once.
	publishDelay = 40 * time.Millisecond
	// rewriteDelay is how long new errors are held back after a file changed: it may be half written.
	rewriteDelay = 300 * time.Millisecond
	// completionHeadStart delays the check after a keystroke, so that it does not compete with the completion request.
	completionHeadStart = 5 * time.Millisecond
	// idleDelay is how long a snapshot must last before the solver works on what the spec does not ask.
	idleDelay = 200 * time.Millisecond
)

// checkLoop checks each snapshot of a document until it is closed. Nothing else publishes for the document,
// so publications cannot overtake each other.
func (s *server) checkLoop(d, earlier *document) {
	defer close(d.gone)
	if earlier != nil {
		<-earlier.gone
	}
	var last *snapshot
	knownErrors := 0
	for open := true; open; {
		select {
		case _, open = <-d.wake:
		case <-s.ctx.Done():
			return
		}
		s.mu.Lock()
		v := &view{s.workspace(), d.current}
		s.mu.Unlock()
		if v.snapshot != last && v.ctx.Err() == nil {
			last = v.snapshot
			knownErrors = s.checkAndPublish(v, knownErrors)
		}
	}
	s.notify("textDocument/publishDiagnostics", protocol.PublishDiagnosticsParams{URI: d.uri, Diagnostics: []protocol.Diagnostic{}})
	s.listings.forget(d, nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed[d.uri] == d {
		delete(s.closed, d.uri)
	}
}

// checkAndPublish checks a snapshot and publishes the results. It returns when that is done or the snapshot is
// replaced, with the number of errors that the spec has. knownErrors is that number for the snapshot before.
func (s *server) checkAndPublish(v *view, knownErrors int) int {
	stages := make(chan findings, 4)
	s.spawn(func() {
		if err := s.recovering(func() error { return v.runStages(stages, knownErrors) }); err != nil && v.ctx.Err() == nil {
			stages <- v.findings([]kb.Diagnostic{{Code: "internal", Message: err.Error()}}, nil)
		}
		v.summarize()
	})
	timer := time.NewTimer(publishDelay)
	defer timer.Stop()
	var latest *findings
	for late := false; latest == nil || latest.status.Checking; {
		select {
		case <-v.ctx.Done():
			return knownErrors
		case found := <-stages:
			latest = &found
		case <-timer.C:
			late = true
		}
		if latest == nil {
			latest = new(v.findings(syntaxErrors(v.Content), nil).unfinished())
		}
		if late || !latest.status.Checking {
			s.publish(v.snapshot, *latest)
		}
	}
	return latest.status.Errors
}

func syntaxErrors(content string) []kb.Diagnostic {
	var all []kb.Diagnostic
	for _, d := range lang.Parse(content).Diagnostics {
		all = append(all, kb.Diagnostic{Location: kb.Location{Span: d.Span}, Warning: d.Warning, Code: d.Code, Message: d.Message})
	}
	return all
}

// runStages sends the findings after each stage: binding names, deciding verdicts, and writing the listings that
// evidence points into.
func (v *view) runStages(stages chan<- findings, knownErrors int) error {
	progress := v.server.startProgress(v.snapshot)
	defer progress.end()
	report, err := v.evaluate(stages, knownErrors, progress)
	if err != nil {
		return err
	}
	found := v.findings(report.Diagnostics, report.Results)
	if len(found.needListing) > 0 {
		stages <- found.unfinished()
		for _, nf := range found.needListing {
			progress.step(1, 1, "disassembling "+nf.Name)
			if _, err := v.server.listings.of(v.ctx, v.doc, nf); err != nil && v.ctx.Err() == nil {
				v.server.log(err.Error())
			}
		}
		found = v.findings(report.Diagnostics, report.Results)
	}
	stages <- found
	return nil
}

func (v *view) evaluate(stages chan<- findings, knownErrors int, progress *progress) (*kb.Report, error) {
	defer close(v.evaluated)
	if v.typed != nil && !sleep(v.ctx, completionHeadStart) {
		return nil, v.ctx.Err()
	}
	spec := v.spec()
	names := v.findings(spec.Diagnostics, nil).unfinished()
	if v.fromDisk && names.status.Errors > knownErrors && !sleep(v.ctx, rewriteDelay) {
		return nil, v.ctx.Err()
	}
	stages <- names
	report, err := v.server.check(spec, v.ctx, kb.CheckOptions{Progress: progress.step})
	if err == nil {
		v.report.Store(report)
	}
	return report, err
}

// summarize computes what each NF does in the background, for later hovers and completions.
func (v *view) summarize() {
	if !sleep(v.ctx, idleDelay) || v.report.Load() == nil {
		return
	}
	v.server.listings.forget(v.doc, v.spec())
	for _, nf := range v.spec().NFs {
		_, _ = nf.Summary(v.ctx) // the NF keeps it, and the check has reported any error
	}
}

func sleep(ctx context.Context, d time.Duration) (completed bool) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (s *server) publish(snap *snapshot, f findings) {
	if snap.ctx.Err() != nil {
		return
	}
	s.notify("textDocument/publishDiagnostics", struct {
		URI         string                `json:"uri"`
		Version     int32                 `json:"version"`
		Diagnostics []protocol.Diagnostic `json:"diagnostics"`
	}{snap.doc.uri, snap.version, f.diagnostics})
	s.notify("yaksha/status", f.status)

	can := s.client.Capabilities.Workspace
	if can.InlayHint.RefreshSupport {
		s.ask("workspace/inlayHint/refresh", nil)
	}
	if can.CodeLens.RefreshSupport && s.client.Capabilities.TextDocument.InlayHint == nil {
		s.ask("workspace/codeLens/refresh", nil)
	}
	if can.SemanticTokens.RefreshSupport && snap.fromDisk && !f.status.Checking {
		s.ask("workspace/semanticTokens/refresh", nil)
	}
}
