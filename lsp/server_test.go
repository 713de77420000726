package lsp

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/sourcegraph/jsonrpc2"

	"yaksha/internal/testenv"
	"yaksha/kb"
	"yaksha/lsp/internal/frame"
)

// launch runs a program as the server. When the test ends, it must shut down cleanly.
func launch(t testing.TB, program string, capabilities object) *editor {
	cmd := exec.Command(program, "lsp")
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	e := newEditor(t, stdout, stdin)
	t.Cleanup(func() {
		defer stdin.Close()
		e.call("shutdown", nil, nil)
		e.notify("exit", nil)
		<-e.ended
		if err := cmd.Wait(); err != nil || stderr.Len() > 0 {
			t.Errorf("the server ended with %v and said %q", err, stderr.String())
		}
	})
	want(t, e.initialize(capabilities).ServerInfo.Name, "Yaksha")
	return e
}

func TestBuiltServerOverStdio(t *testing.T) {
	t.Parallel()
	e := launch(t, testenv.Build(t), nil)
	b := e.openEdge()
	wantList(t, b.marks(b.checked()), telnetFails)
	b.replace("blocklist", "bloklist")
	wantList(t, b.marks(b.checked()), "unknown-map bloklist", telnetFails)
	wantList(t, labels(b.complete(b.at("blo|klist")))[:1], "blocklist")
	b.replace("bloklist", "blocklist")
	b.checked()
	b.save()
	want(t, len(b.checked()), 1)
	wantIn(t, b.hover("!forwards"), "fails", "edge.c:")

	e.writeFile("edge.o", e.readFile(e.path("edge_fixed.o")))
	wantList(t, b.marks(b.checkedUntil(func(c counts) bool { return c.Holds == 3 })))
}

func TestLifecycle(t *testing.T) {
	e, exitCode := connect(t, newServer("test"))
	want(t, e.refusal("workspace/symbol", object{}).Code, codeNotInitialized)
	e.initialize(modern)
	wantIn(t, string(e.awaitMethod("client/registerCapability").Params), "**/*.{o,yq,yqt}")
	want(t, e.refusal("initialize", object{}).Code, jsonrpc2.CodeInvalidRequest)
	want(t, e.refusal("textDocument/moniker", object{}).Code, jsonrpc2.CodeMethodNotFound)
	e.notify("$/setTrace", object{"value": "off"})
	want(t, string(e.response(e.request("shutdown", nil)).Result), "null")
	want(t, e.refusal("workspace/symbol", object{}).Code, jsonrpc2.CodeInvalidRequest)
	e.notify("exit", nil)
	want(t, exitCode(), 0)
}

func TestExitWithoutShutdownFails(t *testing.T) {
	for _, leave := range []func(*editor){
		func(e *editor) { e.notify("exit", nil) },
		func(e *editor) { e.out.Close() },
		func(e *editor) { e.write("Content-Length: 100\r\n\r\n{"); e.out.Close() },
	} {
		e, exitCode := connect(t, newServer("test"))
		e.initialize(nil)
		e.openEdge()
		leave(e)
		want(t, exitCode(), 1)
	}
}

func TestServerEndsWithItsEditor(t *testing.T) {
	t.Parallel()
	editorProcess := exec.Command(testenv.Tool(t, "cat"))
	input, _ := editorProcess.StdinPipe()
	if err := editorProcess.Start(); err != nil {
		t.Fatal(err)
	}
	e, exitCode := connect(t, newServer("test"))
	e.call("initialize", object{"processId": editorProcess.Process.Pid}, new(object))
	input.Close()
	if err := editorProcess.Wait(); err != nil {
		t.Fatal(err)
	}
	want(t, exitCode(), 1)
}

func TestUntitledBufferSavesItsPacketInATemporaryFolder(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	e := start(t, modern)
	b := e.openURI("untitled:Untitled-1", "!passes(edge).")
	b.checked()
	var saved string
	e.call("workspace/executeCommand", object{"command": savePcapCommand, "arguments": []any{b.uri, object{"line": 0, "character": 3}}}, &saved)
	wantIn(t, saved, temporary+"/yaksha-pcap-", "/untitled-1.pcap")
}

func TestEmptyListsStandForEmptyObjects(t *testing.T) {
	e := start(t, object{"window": []any{}, "textDocument": object{"hover": object{"contentFormat": []string{"plaintext"}}}})
	wantNotIn(t, e.open("a.yq", `nf fw = "edge.o".`).hover("fw"), "**", "`")
}

func TestAMalformedMessageCostsOnlyItself(t *testing.T) {
	e := start(t, modern)
	b := e.open("a.yq", "const PORT = 23.")
	for _, test := range []struct {
		raw, id string
		code    int64
	}{
		{framed(`{"jsonrpc": "2.0", "id": `), "null", jsonrpc2.CodeParseError},
		{framed(""), "null", jsonrpc2.CodeParseError},
		{framed("\xff\xfe"), "null", jsonrpc2.CodeParseError},
		{framed(`[1, 2]`), "null", jsonrpc2.CodeInvalidRequest},
		{framed(`null`), "null", jsonrpc2.CodeInvalidRequest},
		{framed(`{"id": 901}`), "901", jsonrpc2.CodeInvalidRequest},
		{framed(`{"id": 902, "method": 7}`), "902", jsonrpc2.CodeInvalidRequest},
		{framed(`{"id": "x", "method": "textDocument/hover", "params": 7}`), `"x"`, jsonrpc2.CodeInvalidParams},
		{framed(`{"id": 903, "method": "textDocument/hover"}`), "903", jsonrpc2.CodeInvalidParams},
		{framed(`{"id": 904, "method": "textDocument/hover", "params": {"position": {"line": -1}}}`), "904", jsonrpc2.CodeInvalidParams},
		{"Content-Length: many\r\n\r\n{}", "null", jsonrpc2.CodeParseError},
		{"Content-Length: 5\r\n\r\n{\"id\": 905}", "null", jsonrpc2.CodeParseError},
		{fmt.Sprintf("Content-Length: %d\r\n\r\n{}", frame.MaxMessage+1), "null", jsonrpc2.CodeInvalidRequest},
	} {
		e.write(test.raw)
		if m := e.response(test.id); m.Error == nil || m.Error.Code != test.code {
			t.Errorf("%q got %+v, want error %d", test.raw, m, test.code)
		}
		wantIn(t, b.hover("PORT"), "const PORT = 23.")
	}
	e.notify("textDocument/didChange", "nonsense")
	wantIn(t, string(e.awaitMethod("window/logMessage").Params), "textDocument/didChange")
	wantIn(t, b.hover("PORT"), "const PORT = 23.")
}

func TestAPanicCostsOneRequest(t *testing.T) {
	s := newPatientServer()
	s.requests["panic"] = func(context.Context, *workspace, json.RawMessage) (any, error) { panic("in a request") }
	s.check = func(spec *kb.Spec, ctx context.Context, o kb.CheckOptions) (*kb.Report, error) {
		if strings.Contains(spec.Source.Text, "boom") {
			panic("in a check")
		}
		return spec.Check(ctx, o)
	}
	e := startServer(t, s, modern)
	want(t, e.refusal("panic", nil).Code, jsonrpc2.CodeInternalError)
	wantIn(t, string(e.awaitMethod("window/logMessage").Params), "in a request")

	b := e.open("a.yq", "const PORT = 23. % boom")
	wantList(t, b.marks(b.checked()), "internal ")
	wantIn(t, string(e.awaitMethod("window/logMessage").Params), "in a check")
	wantIn(t, b.hover("PORT"), "const PORT = 23.")
	b.replace("boom", "")
	wantList(t, b.marks(b.checked()))
}

func TestCancelRequest(t *testing.T) {
	s := newServer("test")
	s.requests["wait"] = func(ctx context.Context, _ *workspace, _ json.RawMessage) (any, error) {
		<-ctx.Done()
		return nil, nil
	}
	e := startServer(t, s, modern)
	id := e.request("wait", nil)
	e.call("workspace/symbol", object{}, nil)
	e.notify("$/cancelRequest", object{"id": "no such request"})
	e.notify("$/cancelRequest", object{"id": id})
	want(t, e.response(id).Error.Code, codeCancelled)
}

func documentMethods() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(requestTable())), func(m string) bool { return !strings.HasPrefix(m, "textDocument/") })
}

func TestRequestsAboutNothing(t *testing.T) {
	e := start(t, modern)
	far := position{1 << 30, 1 << 30}
	for _, b := range []*buffer{e.open("empty.yq", ""), e.open("table.yqt", "protocol"), e.openEdge(), {editor: e, uri: e.uri("closed.yq")}} {
		for _, method := range documentMethods() {
			params := b.whole()
			params["position"], params["range"] = far, span{far, position{}}
			if m := e.response(e.request(method, params)); m.Error != nil && !strings.Contains(m.Error.Message, "no name to rename") {
				t.Errorf("%s on %s: %v", method, b.uri, m.Error)
			}
		}
	}
}
