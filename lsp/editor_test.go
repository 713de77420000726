package lsp

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	"go.uber.org/goleak"

	"yaksha/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// giveUp only keeps a broken test from hanging.
const giveUp = 2 * time.Minute

type object = map[string]any

// modern is what a current editor can do. With nil in its place, an editor can do nothing that is optional.
var modern = object{
	"window": object{"workDoneProgress": true},
	"workspace": object{
		"didChangeWatchedFiles": object{"dynamicRegistration": true},
		"inlayHint":             object{"refreshSupport": true},
		"semanticTokens":        object{"refreshSupport": true},
	},
	"textDocument": object{
		"inlayHint":      object{},
		"hover":          object{"contentFormat": []string{"markdown"}},
		"documentSymbol": object{"hierarchicalDocumentSymbolSupport": true},
		"completion":     object{"completionItem": object{"snippetSupport": true}},
	},
}

type message struct {
	ID             json.RawMessage
	Method         string
	Params, Result json.RawMessage
	Error          *jsonrpc2.Error
}

// editor is a client in a folder of its own, which holds copies of editors/testdata. It shares no code with the server.
type editor struct {
	t      testing.TB
	folder string
	style  style
	lastID int

	writing sync.Mutex
	out     io.WriteCloser

	mu      sync.Mutex
	inbox   []message // received, and not yet taken by await
	arrived chan struct{}
	ended   chan struct{}
}

func newEditor(t testing.TB, in io.Reader, out io.WriteCloser) *editor {
	e := &editor{t: t, folder: filepath.Join(t.TempDir(), "my spécs"), out: out, arrived: make(chan struct{}, 1), ended: make(chan struct{})}
	if err := os.CopyFS(e.folder, os.DirFS(testenv.Path(t, "editors", "testdata"))); err != nil {
		t.Fatal(err)
	}
	go e.receive(in)
	return e
}

// connect returns an editor whose server is not yet initialized, and a function that waits for its exit code.
func connect(t testing.TB, s *server) (*editor, func() int) {
	serverIn, editorOut := io.Pipe()
	editorIn, serverOut := io.Pipe()
	e := newEditor(t, editorIn, editorOut)
	exited := make(chan int, 1)
	go func() {
		exited <- s.serve(context.Background(), serverIn, serverOut)
		serverOut.Close()
		serverIn.Close()
	}()
	exitCode := sync.OnceValue(func() int { <-e.ended; return <-exited })
	t.Cleanup(func() {
		editorOut.Close()
		exitCode()
		for _, m := range e.take("window/logMessage") {
			t.Errorf("the server logged %s", m.Params)
		}
	})
	return e, exitCode
}

func start(t testing.TB, capabilities object) *editor {
	return startServer(t, newPatientServer(), capabilities)
}

// newPatientServer returns a server whose answers do not depend on how busy the machine is.
func newPatientServer() *server {
	s := newServer("test")
	s.requestWait = giveUp
	return s
}

func startServer(t testing.TB, s *server, capabilities object) *editor {
	e, _ := connect(t, s)
	e.initialize(capabilities)
	return e
}

func (e *editor) initialize(capabilities object) (result struct {
	Capabilities object
	ServerInfo   struct{ Name string }
}) {
	e.t.Helper()
	e.call("initialize", object{"rootUri": e.uri(""), "capabilities": capabilities}, &result)
	e.notify("initialized", object{})
	return result
}

func (e *editor) receive(in io.Reader) {
	var replies sync.WaitGroup
	defer close(e.ended)
	defer replies.Wait()
	r := textproto.NewReader(bufio.NewReader(in))
	for {
		header, err := r.ReadMIMEHeader()
		if errors.Is(err, io.EOF) {
			return
		}
		length, _ := strconv.Atoi(header.Get("Content-Length"))
		body := make([]byte, length)
		var m message
		if _, short := io.ReadFull(r.R, body); errors.Join(err, short, json.Unmarshal(body, &m)) != nil {
			e.t.Errorf("the server wrote a malformed message: %v %q", header, body)
			return
		}
		if m.Method != "" && m.ID != nil {
			replies.Go(func() { e.send(object{"id": m.ID, "result": nil}) })
		}
		e.mu.Lock()
		e.inbox = append(e.inbox, m)
		e.mu.Unlock()
		select {
		case e.arrived <- struct{}{}:
		default:
		}
	}
}

func (e *editor) write(raw string) {
	e.writing.Lock()
	defer e.writing.Unlock()
	_, _ = io.WriteString(e.out, raw) // if the server has gone, await says so
}

func framed(body string) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body) }

func (e *editor) send(m object) {
	m["jsonrpc"] = "2.0"
	body, err := json.Marshal(m)
	if err != nil {
		e.t.Error(err)
	}
	e.write(framed(string(body)))
}

func (e *editor) notify(method string, params any) {
	e.send(object{"method": method, "params": params})
}

func (e *editor) request(method string, params any) (id int) {
	e.lastID++
	e.send(object{"id": e.lastID, "method": method, "params": params})
	return e.lastID
}

// await takes the first message that is wanted from the inbox.
func (e *editor) await(what string, wanted func(message) bool) message {
	e.t.Helper()
	deadline := time.After(giveUp)
	for over := false; ; {
		e.mu.Lock()
		if i := slices.IndexFunc(e.inbox, wanted); i >= 0 {
			defer e.mu.Unlock()
			m := e.inbox[i]
			e.inbox = slices.Delete(e.inbox, i, i+1)
			return m
		}
		e.mu.Unlock()
		if over {
			e.t.Fatalf("no %s came", what)
		}
		select {
		case <-e.arrived:
		case <-e.ended:
			over = true
		case <-deadline:
			over = true
		}
	}
}

// take removes the messages of a method from the inbox.
func (e *editor) take(method string) (taken []message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.inbox = slices.DeleteFunc(e.inbox, func(m message) bool {
		if m.Method == method {
			taken = append(taken, m)
		}
		return m.Method == method
	})
	return taken
}

// forget empties the inbox, but for what the server logged.
func (e *editor) forget() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.inbox = slices.DeleteFunc(e.inbox, func(m message) bool { return m.Method != "window/logMessage" })
}

func (e *editor) awaitMethod(method string) message {
	e.t.Helper()
	return e.await(method, func(m message) bool { return m.Method == method })
}

func (e *editor) response(id any) message {
	e.t.Helper()
	written := fmt.Sprint(id)
	return e.await("response "+written, func(m message) bool { return m.Method == "" && string(m.ID) == written })
}

func (e *editor) call(method string, params, result any) {
	e.t.Helper()
	m := e.response(e.request(method, params))
	if m.Error != nil {
		e.t.Fatalf("%s: %v", method, m.Error)
	}
	if result != nil {
		e.decode(m.Result, result)
	}
}

// refusal returns the error that a request must get.
func (e *editor) refusal(method string, params any) *jsonrpc2.Error {
	e.t.Helper()
	m := e.response(e.request(method, params))
	if m.Error == nil {
		e.t.Fatalf("%s was answered with %s, want an error", method, m.Result)
	}
	return m.Error
}

func (e *editor) decode(data json.RawMessage, into any) {
	e.t.Helper()
	if err := json.Unmarshal(data, into); err != nil {
		e.t.Fatalf("%v in %s", err, data)
	}
}

func (e *editor) path(name string) string { return filepath.Join(e.folder, name) }

func (e *editor) uri(name string) string {
	path := "/" + strings.TrimPrefix(filepath.ToSlash(e.path(name)), "/")
	return "file://" + strings.NewReplacer(" ", "%20", "é", "%C3%A9", "#", "%23").Replace(path)
}

func (e *editor) readFile(path string) string {
	e.t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		e.t.Fatal(err)
	}
	return string(data)
}

func (e *editor) writeFile(name, content string) {
	e.t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(e.path(name)), 0o777), os.WriteFile(e.path(name), []byte(content), 0o666)); err != nil {
		e.t.Fatal(err)
	}
}

func (e *editor) removeFile(name string) {
	e.t.Helper()
	if err := os.RemoveAll(e.path(name)); err != nil {
		e.t.Fatal(err)
	}
}

// borrow copies files of testdata into the folder.
func (e *editor) borrow(paths ...string) {
	e.t.Helper()
	for _, path := range paths {
		e.writeFile(filepath.Base(path), e.readFile(testenv.Path(e.t, "testdata", path)))
	}
}

func wantIn(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func wantNotIn(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q is in:\n%s", part, text)
		}
	}
}

func wantList(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got  %q\nwant %q", got, want)
	}
}

func want[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func each[T any](items []T, describe func(T) string) []string {
	described := make([]string, len(items))
	for i, item := range items {
		described[i] = describe(item)
	}
	return described
}
