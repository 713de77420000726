package lsp

import (
	"context"
	"crypto/rand"
	"path/filepath"
	"sync/atomic"
	"time"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/lsp/internal/markup"
)

const (
	progressAfter = 400 * time.Millisecond
	progressEvery = 150 * time.Millisecond
)

// progress shows a check in the editor once it has taken long enough to be noticed.
type progress struct {
	latest atomic.Pointer[step]
	end    context.CancelFunc
}

type step struct {
	percent uint32
	what    string
}

func (p *progress) step(done, total int, what string) {
	p.latest.Store(&step{uint32(100 * done / max(total, 1)), what})
}

func (s *server) startProgress(snap *snapshot) *progress {
	ctx, cancel := context.WithCancel(snap.ctx)
	p := &progress{end: cancel}
	p.step(0, 1, "reading objects")
	if s.client.Capabilities.Window.WorkDoneProgress {
		s.spawn(func() { s.showProgress(ctx, p, "Checking "+filepath.Base(snap.doc.path)) })
	}
	return p
}

func (s *server) showProgress(ctx context.Context, p *progress, title string) {
	if !sleep(ctx, progressAfter) {
		return
	}
	token := rand.Text()
	if s.conn.Call(ctx, "window/workDoneProgress/create", map[string]any{"token": token}, nil) != nil {
		return
	}
	send := func(value any) { s.notify("$/progress", map[string]any{"token": token, "value": value}) }
	shown := p.latest.Load()
	send(protocol.WorkDoneProgressBegin{Kind: "begin", Title: title, Message: new(markup.OneLine(shown.what)), Percentage: &shown.percent})
	for sleep(ctx, progressEvery) {
		if now := p.latest.Load(); now != shown {
			shown = now
			send(protocol.WorkDoneProgressReport{Kind: "report", Message: new(markup.OneLine(now.what)), Percentage: &now.percent})
		}
	}
	send(protocol.WorkDoneProgressEnd{Kind: "end"})
}
