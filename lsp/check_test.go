package lsp

import (
	"context"
	"os"
	"strings"
	"testing"

	"yaksha/kb"
)

const telnetFails = "fails !forwards(fw, [(tcp.dport, 23)])"

func allHold(c counts) bool   { return c.Holds > 0 && c.Fails+c.Unknown+c.Errors == 0 }
func oneFails(c counts) bool  { return c.Fails == 1 && c.Errors == 0 }
func hasErrors(c counts) bool { return c.Errors > 0 }

func TestErrorsAsYouType(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "nf fw = \"edge.o\".\nmapLookup(fw, blocklist).\nreadsField(fw, ipv4.src).\n")
		wantList(t, b.marks(b.checked()))
		b.replace("ipv4.src", "ipv4.scr")
		b.replace("blocklist)", "blocklist]")
		found := b.checked()
		wantList(t, each(found, func(d diagnostic) string { return b.slice(d.Range) }), "]", "ipv4.scr")
		wantIn(t, found[1].Message, "ipv4.src")

		b.content = e.style.dress("nf fw = \"egde.o\".\n")
		b.change(object{"text": "thrown away"}, object{"text": b.content})
		wantList(t, b.marks(b.checked()), `missing-object "egde.o"`)
	})
}

func TestAFailureLeadsToItsC(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "nf fw = \"edge.o\".\nassert \"😀\": passes(fw), !mapLookup(fw, *), drops(fw).\n")
		found := b.checked()
		wantList(t, b.marks(found), "fails !mapLookup(fw, *)")
		want(t, found[0].Severity, 1)
		wantIn(t, found[0].Message, `assertion "😀" fails: fw looks up blocklist at instruction`, "(edge.c:28)")
		want(t, e.describe(found[0].RelatedInformation[0].Location), "edge.c if (bpf_map_lookup_elem(&blocklist, &sender))")

		e.writeFile("edge.c", "/* The lines have moved. */\n\n"+e.readFile(e.path("edge.c")))
		b.save()
		want(t, e.describe(b.checked()[0].RelatedInformation[0].Location), "edge.c if (bpf_map_lookup_elem(&blocklist, &sender))")
	})
}

func TestAWrongVerdictLeadsToTheBranchBeforeIt(t *testing.T) {
	e := start(t, modern)
	related := e.openEdge().checked()[0].RelatedInformation
	last := related[len(related)-1]
	wantIn(t, last.Message, "last branch", "ipv4.options")
	wantIn(t, e.describe(last.Location), "edge.c", "tcp->dest == bpf_htons(23)")
}

func TestWithNoSourceAFailureLeadsToItsInstruction(t *testing.T) {
	e, exitCode := connect(t, newPatientServer())
	e.initialize(modern)
	e.removeFile("edge.c")
	place := e.open("a.yq", "!mapLookup(edge, *).").checked()[0].RelatedInformation[0].Location
	wantIn(t, e.describe(place), "edge.yqasm call", "looks up blocklist")

	e.notify("exit", nil)
	exitCode()
	if _, err := os.Stat(pathOf(t, place.URI)); err == nil {
		t.Error("the listing outlives the server")
	}
}

func TestUnknownIsAWarningThatSaysWhy(t *testing.T) {
	e := start(t, modern)
	e.borrow("acceptance/hidden.o", "acceptance/hidden.c")
	b := e.open("hidden.yq", "!updatesField(open_ended, *).\nupdatesField(open_ended, F).")
	found := b.checkedUntil(func(c counts) bool { return c.Unknown == 1 })
	wantList(t, b.marks(found), "unknown !updatesField(open_ended, *)", "incomplete updatesField(open_ended, F).")
	want(t, found[0].Severity, 2)
	wantIn(t, found[0].Message, "plugins", "to settle it")
	want(t, e.describe(found[0].RelatedInformation[0].Location), "hidden.c bpf_tail_call(ctx, &plugins, 0);")
}

func TestARebuildRefreshesEverySpecThatReadsTheObject(t *testing.T) {
	e := start(t, nil)
	faulty, fixed := e.readFile(e.path("edge.o")), e.readFile(e.path("edge_fixed.o"))
	first, second := e.openEdge(), e.open("more/second.yq", "import \"../edge.yq\".\n!passes(fw, [(tcp.dport, 23)]).")
	both := func(wanted func(counts) bool) {
		t.Helper()
		first.checkedUntil(wanted)
		second.checkedUntil(wanted)
	}
	both(oneFails)

	e.writeFile("edge.o", fixed)
	both(allHold)

	e.writeFile("edge.tmp", faulty)
	if err := os.Rename(e.path("edge.tmp"), e.path("edge.o")); err != nil {
		t.Fatal(err)
	}
	both(oneFails)

	e.removeFile("edge.o")
	both(hasErrors)
	e.writeFile("edge.o", fixed)
	both(allHold)
}

func TestAHalfWrittenObjectIsRetried(t *testing.T) {
	e := start(t, modern)
	b := e.openEdge()
	wantList(t, b.marks(b.checked()), telnetFails)
	fixed := e.readFile(e.path("edge_fixed.o"))
	e.writeFile("edge.o", fixed[:len(fixed)/2])
	wantIn(t, strings.Join(b.marks(b.checkedUntil(hasErrors)), "\n"), `bad-object "edge.o"`)
	e.writeFile("edge.o", fixed)
	wantList(t, b.marks(b.checkedUntil(allHold)))
	e.awaitMethod("workspace/inlayHint/refresh")
}

func TestAnObjectInAFolderThatIsMadeLater(t *testing.T) {
	e := start(t, nil)
	b := e.open("a.yq", "nf fw = \"build/bpf/fw.o\".\npasses(fw).")
	b.checkedUntil(hasErrors)
	e.writeFile("build/bpf/fw.o", e.readFile(e.path("edge.o")))
	b.checkedUntil(allHold)
}

func TestTheClientMayReportFiles(t *testing.T) {
	e := start(t, modern)
	b := e.openEdge()
	b.checked()
	e.notify("workspace/didChangeWatchedFiles", object{"changes": []object{{"uri": e.uri("edge.o"), "type": 2}}})
	wantList(t, b.marks(b.checked()), telnetFails)
}

func TestAnImportIsReadFromTheEditorOrElseFromDisk(t *testing.T) {
	e := start(t, modern)
	e.writeFile("ports.yq", "const PORT = 80.")
	b := e.open("a.yq", "import \"ports.yq\".\n!passes(edge_fixed, [(tcp.dport, PORT)]).")
	b.checkedUntil(oneFails)
	e.writeFile("ports.yq", "const PORT = 23.")
	b.checkedUntil(allHold)

	ports := e.openURI(e.uri("ports.yq"), "const PORT = 23.")
	ports.replace("23", "22")
	b.checkedUntil(oneFails)
	ports.replace("=", "")
	wantIn(t, b.checkedUntil(hasErrors)[0].Message, "ports.yq:1")
	ports.close()
	b.checkedUntil(allHold)
}

func TestAChangedTableRefreshesItsReaders(t *testing.T) {
	e := start(t, modern)
	e.borrow("examples/gtpu/gtpu.o", "examples/gtpu/gtpu.yqt")
	b := e.open("gtpu.yq", "import \"gtpu.yqt\".\nmapLookup(gateway, tunnels, gtpu.teid).")
	b.checkedUntil(allHold)
	e.writeFile("gtpu.yqt", strings.ReplaceAll(e.readFile(e.path("gtpu.yqt")), "teid", "tunnel"))
	wantList(t, b.marks(b.checkedUntil(hasErrors)), "unknown-field gtpu.teid")
}

func TestClosingWithdrawsDiagnostics(t *testing.T) {
	e := start(t, modern)
	b := e.open("a.yq", "oops(")
	b.checked()
	b.close()
	wantIn(t, string(e.awaitMethod("textDocument/publishDiagnostics").Params), `"diagnostics":[]`)
}

func TestAnUnsavedSpecIsInTheWorkspaceFolder(t *testing.T) {
	start(t, modern).openURI("untitled:Untitled-1", "passes(edge).").checkedUntil(allHold)
}

func TestLongWork(t *testing.T) {
	s := newServer("test")
	cancelled := make(chan struct{})
	s.check = func(spec *kb.Spec, ctx context.Context, o kb.CheckOptions) (*kb.Report, error) {
		if strings.Contains(spec.Source.Text, "slow") {
			o.Progress(1, 4, "solving")
			<-ctx.Done()
			close(cancelled)
		}
		return spec.Check(ctx, o)
	}
	e := startServer(t, s, modern)
	b := e.openEdge()
	wantList(t, b.marks(b.checked()), telnetFails)

	b.replace("readsField", "slow(fw).\nreadsField")
	for shown := []diagnostic(nil); len(shown) == 0; {
		var status counts
		status, shown = b.publication()
		want(t, status.Checking, true)
		wantNotIn(t, strings.Join(b.marks(shown), "\n"), telnetFails)
	}
	for !strings.Contains(string(e.awaitMethod("$/progress").Params), "solving") {
		continue
	}
	wantIn(t, b.hover("!forwards"), "Still being checked")
	wantIn(t, b.hints()[0], stillChecking)
	wantList(t, labels(b.complete(b.at("fw, |blocklist")))[:1], "blocklist")

	b.replace("slow(fw).", "")
	<-cancelled
	wantList(t, b.marks(b.checked()), telnetFails)
	e.await("end of progress", func(m message) bool { return m.Method == "$/progress" && strings.Contains(string(m.Params), `"end"`) })
}
