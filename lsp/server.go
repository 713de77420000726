package lsp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/ballast"
	"yaksha/internal/watch"
	"yaksha/kb"
	"yaksha/lsp/internal/frame"
)

// The protocol's own error codes.
const (
	codeNotInitialized = -32002
	codeCancelled      = -32800
	codeModified       = -32801
	codeFailed         = -32803
)

// Serve speaks the Language Server Protocol until the client exits, in ends or ctx does. It returns the exit code
// for the process, which is 0 only after a shutdown request.
func Serve(ctx context.Context, in io.Reader, out io.Writer, version string) int {
	// With a heap as small as most specs need, the collector would run at every other keystroke.
	defer ballast.Hold()()
	return newServer(version).serve(ctx, in, out)
}

// server handles notifications one by one, in order. Each request runs in a goroutine of its own, on the
// snapshots that were current when it arrived.
type server struct {
	version     string
	requests    map[string]request
	check       func(*kb.Spec, context.Context, kb.CheckOptions) (*kb.Report, error)
	requestWait time.Duration // how long a request waits for the pass over a program, or for verdicts that it can do without

	ctx      context.Context
	conn     *jsonrpc2.Conn
	stream   *frame.Stream
	cache    *kb.Cache
	watcher  *watch.Watcher
	listings listings

	client      client // fixed by initialize
	initialized bool
	shutDown    atomic.Bool

	mu        sync.Mutex
	stopped   bool
	tasks     sync.WaitGroup
	roots     []string
	documents map[string]*document // by URI
	closed    map[string]*document // whose diagnostics are still to be withdrawn
	pending   map[jsonrpc2.ID]context.CancelFunc
}

func newServer(version string) *server {
	return &server{
		version: version, requests: requestTable(), check: (*kb.Spec).Check, requestWait: 250 * time.Millisecond,
		cache:     kb.NewCache(true),
		documents: map[string]*document{}, closed: map[string]*document{}, pending: map[jsonrpc2.ID]context.CancelFunc{},
	}
}

func (s *server) serve(ctx context.Context, in io.Reader, out io.Writer) int {
	ctx, cancel := context.WithCancel(ctx)
	s.ctx, s.watcher, s.stream = ctx, watch.New(), frame.New(in, out, s.finishRequests)
	s.spawn(func() { s.watcher.Run(ctx, s.rescan) })
	conn := jsonrpc2.NewConn(ctx, s.stream, s, jsonrpc2.SetLogger(log.New(io.Discard, "", 0)), func(c *jsonrpc2.Conn) { s.conn = c })
	<-conn.DisconnectNotify()
	cancel()
	s.mu.Lock()
	s.stopped = true
	s.mu.Unlock()
	s.tasks.Wait()
	s.listings.remove()
	if s.shutDown.Load() {
		return 0
	}
	return 1
}

// spawn runs a task that serve waits for, and whose panic ends only itself.
func (s *server) spawn(task func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.stopped {
		s.tasks.Go(func() {
			_ = s.recovering(func() error { task(); return nil })
		})
	}
}

// recovering turns a panic into an error, and logs its stack.
func (s *server) recovering(work func() error) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			s.log(fmt.Sprintf("internal error: %v\n%s", fault, debug.Stack()))
			err = &jsonrpc2.Error{Code: jsonrpc2.CodeInternalError, Message: "internal error in Yaksha; the server's log has the details"}
		}
	}()
	return work()
}

// Handle implements jsonrpc2.Handler.
func (s *server) Handle(_ context.Context, _ *jsonrpc2.Conn, r *jsonrpc2.Request) {
	params := json.RawMessage("null")
	if r.Params != nil {
		params = *r.Params
	}
	if r.Notif {
		if err := s.recovering(func() error { return s.handleNotification(r.Method, params) }); err != nil {
			s.log(r.Method + ": " + err.Error())
		}
		return
	}
	handler, known := s.requests[r.Method]
	switch {
	case r.Method == "initialize":
		result, err := s.initialize(params)
		s.reply(r.ID, result, err)
	case !s.initialized:
		s.reply(r.ID, nil, &jsonrpc2.Error{Code: codeNotInitialized, Message: "send initialize first"})
	case s.shutDown.Load():
		s.reply(r.ID, nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: "the server has shut down"})
	case r.Method == "shutdown":
		s.shutdown()
		s.reply(r.ID, nil, nil)
	case !known:
		s.reply(r.ID, nil, &jsonrpc2.Error{Code: jsonrpc2.CodeMethodNotFound, Message: "unknown method " + r.Method})
	default:
		s.start(r.ID, handler, params)
	}
}

func (s *server) start(id jsonrpc2.ID, handler request, params json.RawMessage) {
	ctx, cancel := context.WithCancel(s.ctx)
	s.mu.Lock()
	s.pending[id] = cancel
	w := s.workspace()
	s.mu.Unlock()
	s.spawn(func() {
		defer cancel()
		var result any
		err := s.recovering(func() (err error) {
			result, err = handler(ctx, w, params)
			return err
		})
		if ctx.Err() != nil {
			err = &jsonrpc2.Error{Code: codeCancelled, Message: "the request was cancelled"}
		}
		s.reply(id, result, err)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.pending, id)
	})
}

func (s *server) cancelRequest(p struct{ ID jsonrpc2.ID }) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cancel := s.pending[p.ID]; cancel != nil {
		cancel()
	}
}

// finishRequests gives the requests under way a moment to be answered.
func (s *server) finishRequests() {
	for deadline := time.Now().Add(time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		s.mu.Lock()
		left := len(s.pending)
		s.mu.Unlock()
		if left == 0 {
			return
		}
	}
}

// send writes a message directly, because jsonrpc2 would scan the JSON three more times. A write fails only when the
// client has gone, which the reader finds out too.
func (s *server) send(message map[string]any) {
	message["jsonrpc"] = "2.0"
	_ = s.stream.WriteObject(message)
}

func (s *server) reply(id jsonrpc2.ID, result any, err error) {
	if err == nil {
		s.send(map[string]any{"id": id, "result": result})
		return
	}
	refusal, ok := errors.AsType[*jsonrpc2.Error](err)
	switch {
	case ok:
	case errors.Is(err, context.Canceled):
		refusal = &jsonrpc2.Error{Code: codeModified, Message: "the spec or one of its files has changed"}
	default:
		refusal = &jsonrpc2.Error{Code: codeFailed, Message: err.Error()}
	}
	s.send(map[string]any{"id": id, "error": refusal})
}

func (s *server) notify(method string, params any) {
	s.send(map[string]any{"method": method, "params": params})
}

// ask sends a request whose answer does not matter.
func (s *server) ask(method string, params any) {
	s.spawn(func() {
		ctx, cancel := context.WithTimeout(s.ctx, 5*time.Second)
		defer cancel()
		_ = s.conn.Call(ctx, method, params, nil)
	})
}

func (s *server) log(message string) {
	s.notify("window/logMessage", protocol.LogMessageParams{Type: protocol.MessageTypeError, Message: message})
}
