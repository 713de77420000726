package lsp

import (
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/sourcegraph/jsonrpc2"
)

type workspaceEdit struct{ Changes map[string][]textEdit }

type codeAction struct {
	Title   string
	Edit    workspaceEdit
	Command command
}

func (b *buffer) action(piece, title string) codeAction {
	b.t.Helper()
	var actions []codeAction
	b.call("textDocument/codeAction", b.at(piece), &actions)
	i := slices.IndexFunc(actions, func(a codeAction) bool { return strings.Contains(a.Title, title) })
	if i < 0 {
		b.t.Fatalf("no action %q at %q, only %q", title, piece, each(actions, func(a codeAction) string { return a.Title }))
	}
	return actions[i]
}

func TestQuickFixes(t *testing.T) {
	tests := []struct{ before, at, title, after string }{
		{"mapLokup(edge, blocklist).", "mapLokup", "mapLookup", "mapLookup(edge, blocklist)."},
		{"mapLookup(edge, bloklist).", "mapLookup", "blocklist", "mapLookup(edge, blocklist)."},
		{"readsField(edge, ipv4.scr).", "scr", "ipv4.src", "readsField(edge, ipv4.src)."},
		{"passes(egde).", "egde", "edge", "passes(edge)."},
		{`nf fw = "egde.o".`, "egde", "edge.o", `nf fw = "edge.o".`},
		{"passes(edge)", "passes", "period", "passes(edge)."},
		{`nf h = "hidden.o".`, "nf h", "program scrub", `nf h = "hidden.o" program scrub.`},
		{
			"nf h = \"hidden.o\" program open_ended.\n!tx(h).", "!tx", "tail plugins = none",
			"nf h = \"hidden.o\" program open_ended tail plugins = none.\n!tx(h).",
		},
		{"!passes(edge, xdp, [(var, var)]), mapMiss(edge, blocklist).", "!passes", "plain form", "passes(edge, xdp, []) => mapMiss(edge, blocklist)."},
		{
			"chain c = edge -> edge_fixed.\n!updatesField(edge, *), successorNF(edge, S), readsField(S, *).", "!updates", "plain form",
			"chain c = edge -> edge_fixed.\n!(updatesField(edge, F), successorNF(edge, S), readsField(S, F)).",
		},
		{"mapLookup(edge, M). % maps", "M)", "Pin", "mapLookup(edge, M). % maps\nmapLookup(edge, M) => M in [blocklist]."},
	}
	eachStyle(t, func(t *testing.T, e *editor) {
		e.borrow("acceptance/hidden.o")
		for i, test := range tests {
			b := e.open(string(rune('a'+i))+".yq", test.before+"\n")
			b.content = applyEdits(t, b.content, b.action(test.at, test.title).Edit.Changes[b.uri]...)
			want(t, e.style.undress(b.content), test.after+"\n")
			b.change(object{"text": b.content})
			wantList(t, b.marks(b.checked()))
		}
	})
}

func TestOnlyTheKindsOfActionThatAreAskedFor(t *testing.T) {
	b := start(t, modern).open("a.yq", "passes(egde).")
	params := b.at("egde")
	params["context"] = object{"only": []string{"source.organizeImports"}}
	want(t, string(b.response(b.request("textDocument/codeAction", params)).Result), "[]")
}

func TestSaveTheCounterexample(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.openEdge()
		save := b.action("!forwards", "pcap").Command
		var uri, again string
		e.call("workspace/executeCommand", save, &uri)
		wantIn(t, string(e.awaitMethod("window/showMessage").Params), ".pcap")
		e.call("workspace/executeCommand", save, &again)
		if again == uri {
			t.Error("the first capture was overwritten")
		}

		const pcapHeaders = 24 + 16
		packet := gopacket.NewPacket([]byte(e.readFile(pathOf(t, uri))[pcapHeaders:]), layers.LinkTypeEthernet, gopacket.Default)
		if tcp, ok := packet.TransportLayer().(*layers.TCP); !ok || tcp.DstPort != 23 {
			t.Errorf("the packet is not telnet: %v", packet)
		}

		save.Arguments[1] = b.at("never rewrites")["position"]
		wantIn(t, e.refusal("workspace/executeCommand", save).Message, "no counterexample here")
	})
}

func TestDisassemble(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "nf fw = \"edge.o\".\nnf fixed = \"edge_fixed.o\".\n!mapLookup(fixed, *).\n")
		b.checked()
		disassemble := func(piece string) (l location) {
			e.call("workspace/executeCommand", command{"", disassembleCommand, []any{b.uri, b.at(piece)["position"]}}, &l)
			return l
		}
		wantIn(t, e.readFile(pathOf(t, disassemble("fw").URI)), "edge.o", "reads tcp.dport", "__u32 sender = ip->saddr;")
		wantIn(t, e.describe(disassemble("!mapLookup")), "fixed.yqasm", "looks up blocklist")
	})
}

func TestCommandsRefuseWhatTheyCannotDo(t *testing.T) {
	e := start(t, modern)
	b := e.open("a.yq", "const A = 1.")
	wantIn(t, e.refusal("workspace/executeCommand", command{"", disassembleCommand, []any{b.uri, position{}}}).Message, "no program")
	for _, c := range []command{{"", "yaksha.other", []any{b.uri}}, {"", savePcapCommand, nil}, {"", savePcapCommand, []any{1, 2}}} {
		want(t, e.refusal("workspace/executeCommand", c).Code, jsonrpc2.CodeInvalidParams)
	}
}

func TestFormatting(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "const A = 1.\npasses( edge,[(tcp.dport,A)] ) . % 😀\nconst B = 2.\n")
		var edits []textEdit
		e.call("textDocument/formatting", b.whole(), &edits)
		if e.style.broken {
			want(t, len(edits), 0)
			return
		}
		formatted := applyEdits(t, b.content, edits...)
		want(t, e.style.undress(formatted), "const A = 1.\npasses(edge, [(tcp.dport, A)]).  % 😀\nconst B = 2.\n")
		want(t, edits[0].Range.Start.Line, 1)

		b.change(object{"text": formatted})
		e.call("textDocument/formatting", b.whole(), &edits)
		want(t, len(edits), 0)
	})
}
