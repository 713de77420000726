package lsp

import (
	"strings"
	"testing"

	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

func TestHover(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		e.borrow("acceptance/hidden.o")
		b := e.open("a.yq", `nf fw = "edge.o".
nf open = "hidden.o" program open_ended set drop_all = 0.
chain ingress = fw -> open.
const TELNET = 23.
% Drops *what* is listed.
filters(Nf) :- mapHit(Nf, *) => drops(Nf).
filters(fw), mapLookup(fw, blocklist, ip.saddr), callsHelper(fw, bpf_map_lookup_elem), accessesProtocol(fw, tcp).
!forwards(fw, [(tcp.dport, TELNET)]).
readsField(fw, Fld).
!updatesField(open, *).
!passes(fw, xdp, [(var, var)]), mapMiss(fw, blocklist).
blocks(fw, [(icmpv6.type, echo_request), (packet.len, > 99), (vlan.*, absent), (quoted.udp.sport, 1)]).
mapHit(fw, blocklist), readsField(fw, ipv4.ttl
`)
		b.checked()
		for piece, parts := range map[string][]string{
			"nf |fw":               {"**fw**: xdp program `edge` of `edge.o`", "`tcp.dport`", "**updates** no field", "`blocklist`", "`bpf_map_lookup_elem`", "`XDP_DROP`, `XDP_PASS`"},
			"nf |open":             {"It may do more", "plugins"},
			"open_ended":           {"program in section xdp"},
			"drop_all":             {"global of 4 bytes"},
			"ingress":              {"chain ingress = fw -> open.", "XDP_PASS"},
			"dport, |TELNET":       {"const TELNET = 23."},
			"|filters(fw)":         {"✓ holds", "filters(Nf)", `Drops \*what\* is listed.`},
			"echo_request":         {"128 in `icmpv6.type`"},
			"packet.len":           {"Bytes in the frame"},
			"absent":               {"no such header"},
			"quoted.udp":           {"`quoted.udp.sport`: field of 16 bits"},
			"mapLookup":            {"mapLookup(Nf, Map [, Fld])"},
			"|blocklist, ip":       {"hash map, 4-byte key, 1-byte value", "fw looks up `blocklist` at edge.c:28"},
			"ip.saddr":             {"`ipv4.src`: field of 32 bits", "fw reads `ipv4.src` at edge.c:26"},
			"bpf_map_lookup_elem":  {"helper", "fw calls"},
			"fw, |tcp)":            {"`tcp`: protocol"},
			"!forwards":            {"✗ fails", "witnessed", "edge.c:", "Counterexample", "> 23", "edge.c:28  blocklist misses", "XDP_PASS"},
			"fw, |Fld":             {"rows", "ipv4.proto", "variable"},
			"!updatesField":        {"? unknown", "To settle it"},
			"!passes":              {"reads as", "=> mapMiss(fw, blocklist)."},
			"blocklist), reads":    {"hash map"},
			"ipv4.ttl":             {"field of 8 bits"},
			"|mapHit(fw, blocklis": {"mapHit(Nf, Map)"},
		} {
			wantIn(t, b.hover(piece), parts...)
		}
		want(t, b.hover("is listed"), "")
	})
}

func TestALongSummaryShowsThePlainestNames(t *testing.T) {
	uses := []kb.Use{{Name: "inner.ipv4.src"}, {Name: "tcp.dport", Unsure: true}}
	for _, name := range strings.Fields("* a.x a.y.z b.x c.x d.x e.x f.x inner.a.x inner.a.y") {
		uses = append(uses, kb.Use{Name: name, Unchecked: true})
	}
	page := &markup.Page{Plain: true}
	describeUsage(page, usage{"reads", kb.KindField, uses})
	want(t, page.Content().Value, "- reads tcp.dport?, inner.ipv4.src\n- reads, unchecked: *, a.{x, y.z}, b.x, c.x, d.x, e.x and 2 more")
}

func TestNamesInAnObjectStayText(t *testing.T) {
	e := start(t, modern)
	e.removeFile("edge.c")
	hostile := strings.NewReplacer("blocklist", "`[a](b)\n\x1b", "edge.c", "<i>*.c")
	e.writeFile("edge.o", hostile.Replace(e.readFile(e.path("edge.o"))))
	b := e.open("a.yq", "!mapLookup(edge, *).")
	failure := b.checked()[0]
	wantIn(t, failure.Message, "`[a](b)\\n\\x1b")
	wantIn(t, b.hover("!"), "\\`\\[a\\](b)", `\<i>\*.c`)
	wantIn(t, b.hover("edge"), "`` `[a](b)\\n\\x1b ``")
	wantNotIn(t, e.readFile(pathOf(t, failure.RelatedInformation[0].Location.URI)), "\x1b")
}

func TestInlayHints(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		e.borrow("acceptance/hidden.o")
		b := e.open("hidden.yq", "passes(edge). % 😀\n!drops(edge).\n!tx(open_ended).\nreturns(edge, V).\nupdatesField(edge, F).\n")
		wantList(t, b.hints(), "passes(edge). ✓ holds", "!drops(edge). ✗ fails", "!tx(open_ended). ? unknown",
			"returns(edge, V). → XDP_DROP, XDP_PASS", "updatesField(edge, F). → no rows")

		var within []object
		e.call("textDocument/inlayHint", b.at("!drops(edge).|"), &within)
		want(t, len(within), 1)
	})
}

type command struct {
	Title     string `json:"title"`
	Command   string `json:"command"`
	Arguments []any  `json:"arguments"`
}

func TestCodeLensesStandInForHints(t *testing.T) {
	type lens struct {
		Range   span
		Command command
	}
	var beside []lens
	e := start(t, modern)
	e.call("textDocument/codeLens", e.openEdge().whole(), &beside)
	wantList(t, each(beside, func(l lens) string { return l.Command.Title }), "policy", "audit")

	eachStyleWith(t, nil, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "passes(edge).\n!drops(edge).\n")
		var lenses []lens
		e.call("textDocument/codeLens", b.whole(), &lenses)
		wantList(t, each(lenses, func(l lens) string { return b.slice(l.Range) + " " + l.Command.Title }),
			"passes(edge). ✓ holds", "!drops(edge). ✗ fails (save as pcap)")
	})
}
