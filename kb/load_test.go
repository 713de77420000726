package kb

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

func TestUndeclaredNFs(t *testing.T) {
	dir := folder(t, "edge.bpf.o", "@acceptance/router.o", "sub/firewall.o", "@acceptance/firewall.o", "firewall.o", "@acceptance/firewall.o")
	path := filepath.Join(dir, "edge.yq")
	got := results(t, Load(path, "updatesField(N, ipv4.ttl). !tx(router). import \"std\". noAbort(lazy_router).", Options{}))
	if rows := rowsText(got[0]); rows != "lazy_router; router" {
		t.Errorf("the NFs that later statements name are %q", rows)
	}
	for text, want := range map[string]string{
		"!tx(firewall).":       `nf firewall = "firewall.o" program NAME`,
		"!tx(ruoter).":         "did you mean router?",
		"!tx(*).":              "no NF to range over",
		`!tx("sub/firewall").`: "unknown NF",
	} {
		if got := errorsOf(t, Load(path, text, Options{})); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestImports(t *testing.T) {
	dir := folder(t,
		"lib/router.o", "@acceptance/router.o",
		"lib/nfs.yq", `nf r = "router.o" program router. const TTL = ipv4.ttl. tx(r).`,
		"lib/rules.yq", `import "nfs.yq". writes(A, B) :- updatesField(A, B). decrements :- writes(r, TTL).`)
	s := Load(filepath.Join(dir, "main.yq"), `import "lib/rules.yq". import "./lib/../lib/nfs.yq". const B = eth.src.
		decrements. writes(r, F).`, Options{})
	got := results(t, s)
	if len(got) != 2 || got[0].Verdict != Holds || rowsText(got[1]) != "ipv4.csum; ipv4.ttl" {
		t.Errorf("got %+v", got)
	}
	if s.NF("r").Written != "lib/router.o" || !slices.Contains(s.Files, filepath.Join(dir, "lib", "router.o")) {
		t.Errorf("the object is written %q, and the files are %q", s.NF("r").Written, s.Files)
	}
}

func TestImportErrors(t *testing.T) {
	dir := folder(t, "router.o", "@acceptance/router.o",
		"a.yq", `import "b.yq".`, "b.yq", `import "main.yq".`, "main.yq", "",
		"typo.yq", "\nr(N) :- readsField(N, ipv4.tll).", "maps.yq", "known(N) :- mapHit(N, flows).",
		"bad.yqt", "protocol p\n  field x 0\n")
	for text, want := range map[string]string{
		`import "a.yq".`:     "b.yq:1: import cycle: main.yq -> a.yq -> b.yq -> main.yq",
		`import "typo.yq".`:  "typo.yq:2: unknown field ipv4.tll",
		`import "bad.yqt".`:  "bad.yqt:2: ",
		`import "sdt".`:      "did you mean std?",
		`import "router.o".`: "router.o",
		`import "maps.yq". nf r = "router.o" program router. !known(r).`: "no NF has a map flows",
	} {
		if got := errorsOf(t, Load(filepath.Join(dir, "main.yq"), text, Options{})); !strings.Contains(got, want) || !strings.Contains(got, "main.yq:1") {
			t.Errorf("%s: got %q, want %q, and an error on the import", text, got, want)
		}
	}
}

func TestLostDeclarationsLeaveClaimsUnknown(t *testing.T) {
	for _, text := range []string{
		firewall + `import "gone.yq". !tx(*).`,
		firewall + `nf lost "x.o". !tx(*).`,
		firewall + `nf lost "x.o". !tx(lost).`,
		firewall + routers + `chain c = fw -> -> router. !successorNF(fw, router).`,
		firewall + `bad(N) :- tx(N). bad(N) :- drops(N,. !bad(fw).`,
		firewall + `bad(N) :- tx(N). bad(N) :- dorps(N). !bad(fw).`,
	} {
		report, err := load(t, text).Check(t.Context(), CheckOptions{})
		if err != nil || len(report.Results) != 1 || report.Results[0].Verdict != Unknown || !report.Results[0].Reasons[0].Broken {
			t.Errorf("%s: got %+v, %v", text, report, err)
		}
	}
}

func TestOverlay(t *testing.T) {
	dir := folder(t, "lib.yq", "const N = 1.")
	overlay := func(path string) (string, bool) { return "const N = 2.", path == filepath.Join(dir, "lib.yq") }
	if got := results(t, Load(filepath.Join(dir, "main.yq"), `import "lib.yq". X = N.`, Options{Overlay: overlay})); rowsText(got[0]) != "2" {
		t.Errorf("got %q", rowsText(got[0]))
	}
}

func TestCacheFollowsContent(t *testing.T) {
	dir, o := folder(t, "nf.o", "@acceptance/router.o"), Options{Cache: NewCache(true)}
	path := filepath.Join(dir, "spec.yq")
	first, again := Load(path, `nf n = "nf.o" program router.`, o), Load(path, `nf m = "nf.o" program router. !tx(m).`, o)
	if first.NFs[0].Analysis != again.NFs[0].Analysis {
		t.Error("an edit of the spec makes a new analysis")
	}
	write(t, filepath.Join(dir, "nf.o"), "@acceptance/firewall.o")
	if got := errorsOf(t, Load(path, `nf n = "nf.o" program router.`, o)); !strings.Contains(got, "no program router") {
		t.Errorf("after a rebuild: %q", got)
	}
}

func TestExtend(t *testing.T) {
	dir := folder(t, "router.o", "@acceptance/router.o")
	s := Open([]string{filepath.Join(dir, "router.o")}, Options{}).Extend("1", "writer(N) :- updatesField(N, *)").Extend("2", "writer(N) % all")
	if got := results(t, s); len(got) != 1 || rowsText(got[0]) != "lazy_router; router" {
		t.Errorf("got %+v", got)
	}
}

func TestExtendShowsTheErrorBehindAMissingPeriod(t *testing.T) {
	got := errorsOf(t, load(t, routers).Extend("query", "drops(router) => passes(router) => tx(router)"))
	if !strings.Contains(got, "=>") || strings.Contains(got, "period") {
		t.Errorf("got %q, want the error about =>", got)
	}
}

func TestBrokenTableDoesNotCascade(t *testing.T) {
	dir := folder(t, "router.o", "@acceptance/router.o", "bad.yqt", "protocol p\n  field x 0\n")
	s := Load(filepath.Join(dir, "main.yq"), `import "bad.yqt". `+routers+`!readsField(router, p.x). !passes(router, [(udp.dport, p)]).`, Options{})
	if len(s.Diagnostics) != 2 || len(s.Statements) > 0 {
		t.Errorf("got %d statements and %+v, want only the error in the table and on its import", len(s.Statements), s.Diagnostics)
	}
}

func applied(text string, fix lang.Fix) string {
	return text[:fix.Start] + fix.NewText + text[fix.End:]
}

func TestFixesCureTheirErrors(t *testing.T) {
	for _, text := range []string{
		firewall + "!updateField(fw, *).",
		firewall + "!updatesField(fw, ipv4.tll).",
		firewall + "!updatesField(fw, F).",
		firewall + "!passes(fw, tc).",
		firewall + "!returns(fw, XDP_TXX).",
		firewall + "!updatesField(fw, F), readsField(fw, F).",
		firewall + "accessesProtocol(fw, ipv4.ttl, tcp).",
		`nf fw = "firewall.o".`,
		`nf fw = "firewal.o" program xdp_fw.`,
	} {
		found := load(t, text).Diagnostics
		if len(found) != 1 || len(found[0].Fixes) == 0 {
			t.Errorf("%s: got %+v", text, found)
		} else if fixed := applied(text, found[0].Fixes[0]); len(load(t, fixed).Diagnostics) > 0 {
			t.Errorf("%s: %s", fixed, load(t, fixed).Diagnostics[0].Message)
		}
	}
}

func TestShorthandsHavePlainForms(t *testing.T) {
	const chain = marks + "chain c = identity -> routing -> policy. "
	for text, want := range map[string]string{
		"!passes(policy, tc, [(sk_buff.len, 99), (var, var)]), mapHit(policy, clusters).": "passes(policy, tc, [(sk_buff.len, 99)]) => mapHit(policy, clusters).",
		"!updatesField(routing, *), successorNF(routing, S), readsField(S, *).":           "!(updatesField(routing, F), successorNF(routing, S), readsField(S, F)).",
		"updatesField(routing, *), successorNF(routing, policy), readsField(policy, *).":  "assert updatesField(routing, F), successorNF(routing, policy), readsField(policy, F).",
		"!updatesField(routing, *), readsField(policy, *).":                               "",
	} {
		s := load(t, chain+text)
		if got := s.Statements[0].Plain; got != want {
			t.Errorf("%s: got %q", text, got)
		} else if want != "" && results(t, s)[0].Verdict != result(t, chain+want).Verdict {
			t.Errorf("%s: the plain form has another verdict", text)
		}
	}
}

func TestSymbols(t *testing.T) {
	s := load(t, firewall+"const P = 23. r(N) :- drops(N, [(tcp.dest, P)]). r(fw).")
	got := strings.Join(diag.NamesOf(s.Symbols(), func(s Symbol) string { return string(s.Kind) + " " + filepath.Base(s.Name) }), ", ")
	want := "NF fw, file firewall.o, program xdp_fw, const P, predicate r, variable N, predicate drops, variable N, field tcp.dport, const P, predicate r, NF fw"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
