package lsp

import (
	"testing"

	"yaksha/internal/text"
)

func TestLensesOpenThePolicyAndTheAudit(t *testing.T) {
	e := start(t, object{"window": object{"showDocument": object{"support": true}}, "textDocument": object{"inlayHint": object{}}})
	b := e.open("a.yq", "nf fw = \"edge.o\".\nnf fixed = \"edge_fixed.o\".\nnf other = external.\nchain both = fw -> fixed.\n")
	var lenses []struct {
		Range   span
		Command command
	}
	e.call("textDocument/codeLens", b.whole(), &lenses)
	pages := map[string]string{}
	for _, lens := range lenses {
		var opened struct{ URI string }
		e.call("workspace/executeCommand", lens.Command, &opened)
		wantIn(t, string(e.awaitMethod("window/showDocument").Params), opened.URI)
		path, _ := text.Path(opened.URI)
		pages[b.slice(lens.Range)+" "+lens.Command.Title] = e.readFile(path)
	}
	want(t, len(pages), 6)
	wantIn(t, pages["fw policy"], "mapHit(fw, blocklist)", "(tcp.dport, 23)", "XDP_DROP")
	wantIn(t, pages["fw audit"], "ip-options-bypass: fw forwards", "pin it: !forwards(fw, ")
	wantIn(t, pages["both policy"], "The policy of both")
	wantNotIn(t, pages["fixed audit"]+pages["both audit"], "bypass")
}
