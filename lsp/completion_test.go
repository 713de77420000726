package lsp

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"
)

const completionPreamble = `nf fw = "edge.o".
nf open = "hidden.o" program open_ended.
const TELNET = 23.
% Drops what is listed.
filters(Nf) :- mapHit(Nf, *) => drops(Nf).
`

// typing opens a spec whose last statement but one is being typed at the |.
func typing(e *editor, statement string) (*buffer, object) {
	e.borrow("acceptance/hidden.o")
	e.writeFile("lib/ports.yq", "")
	b := e.open("a.yq", completionPreamble+statement+"\ndrops(fw).\n")
	at := strings.Index(b.content, "|")
	b.splice(at, at+1, "")
	return b, b.atOffset(at)
}

func TestCompletion(t *testing.T) {
	tests := []struct {
		typed              string
		first, some, never string // labels
		take, result       string
	}{
		{typed: "mapL|", some: "mapLookup filters nf assert", take: "mapLookup", result: "mapLookup(${1:Nf}, ${2:Map})"},
		{typed: "dro|s(fw).", take: "drops", result: "drops(fw)."},
		{typed: "passes(fw) => |", some: "mapHit", never: "nf"},
		{typed: "somePath(passes(fw), |", some: "mapHit"},
		{typed: "passes(|", first: "fw open", some: "edge_fixed *"},
		{typed: "passes(fw) th|", first: "then later", never: "mapHit"},
		{typed: "passes(fw) then |", some: "mapHit"},
		{typed: "passes(fw) later (|", some: "mapHit"},
		{typed: "passes(fw) then passes(fw, [(ipv4.src, prev.out.|", some: "prev.out.ipv4.dst"},
		{typed: "chain both = fw -> open. passes(|", some: "fw both"},
		{typed: "chain both = fw -> open. visits(|", first: "both", never: "fw"},
		{typed: "chain one = fw. mapLookup(one, |", first: "blocklist", never: "plugins"},
		{typed: "differs(fw, open, |", first: "verdict packet maps"},
		{typed: "filters(|", first: "fw open"},
		{typed: "mapLookup(fw, |", first: "blocklist", never: "plugins", take: "blocklist", result: "mapLookup(fw, blocklist"},
		{typed: "mapLookup(fw, blo|ck).", take: "blocklist", result: "mapLookup(fw, blocklist)."},
		{typed: `mapLookup(fw, "blo|").`, take: "blocklist", result: `mapLookup(fw, "blocklist").`},
		{typed: "mapLookup(open, |", some: "plugins stages", never: "blocklist"},
		{typed: "mapLookup(*, |", some: "blocklist plugins"},
		{typed: "mapLookup(edge_fixed, |", first: "blocklist", never: "plugins"},
		{typed: "mapLookup(fw,\n    |", first: "blocklist"},
		{typed: "correlatedMaps(fw, [(|", first: "blocklist"},
		{typed: "mapType(fw, blocklist, |", some: "hash lpm_trie"},
		{typed: "readsField(fw, |", first: "eth.type ipv4.proto ipv4.src tcp.dport", some: "ipv6.src xdp_md.data", never: "sk_buff.mark"},
		{typed: "readsField(fw, ipv4.|", take: "ipv4.ttl", result: "readsField(fw, ipv4.ttl"},
		{typed: "readsField(fw, inner.|", some: "inner.ipv4.src", never: "inner.xdp_md.data"},
		{typed: "readsField(fw, F), updatesField(fw, |", some: "F"},
		{typed: "readsField(fw, F) => F in [ipv4.src, |", first: "eth.type"},
		{typed: "callsHelper(fw, |", first: "bpf_map_lookup_elem", some: "bpf_redirect"},
		{typed: "accessesProtocol(fw, _, |", first: "eth ipv4 tcp", some: "udp"},
		{typed: "returns(fw, |", some: "XDP_DROP XDP_PASS XDP_TX", never: "TC_ACT_OK"},
		{typed: "passes(fw, [(|", some: "tcp.dport out.port"},
		{typed: "passes(fw, [(out.|", some: "out.ipv4.ttl"},
		{typed: "passes(fw, [(eth.type, |", some: "ipv4 arp TELNET", never: "tcp"},
		{typed: "passes(fw, [(eth.type, ipv4), (ipv4.proto, |", some: "tcp udp", never: "arp"},
		{typed: "passes(fw, [(ipv4.ttl, != |", some: "ipv4.ttl TELNET"},
		{typed: "blocks(fw, [(|", some: "packet.len out.packet.len quoted. vlan.*", never: "sk_buff.mark"},
		{typed: "blocks(fw, [(quoted.|", some: "quoted.udp.sport", never: "quoted.eth.type"},
		{typed: "blocks(fw, [(tcp.dport, |", some: "ssh absent TELNET", never: "syn"},
		{typed: "blocks(fw, [(tcp.dport, [22, |", some: "https TELNET", never: "absent"},
		{typed: "blocks(fw, [(tcp.flags & (|", some: "syn ack", never: "ssh"},
		{typed: "blocks(fw, [(icmp.type, ec|", take: "echo_request", result: "blocks(fw, [(icmp.type, echo_request"},
		{typed: `nf x = "edge.o" assume [(|`, some: "ipv4.ihl", never: "hook"},
		{typed: `nf x = "edge.o" assume [(eth.type, |`, some: "ipv4"},
		{typed: `nf x = "edge.o" link |`, first: "none"},
		{typed: "nf x = |", some: "edge.o hidden.o lib/ external", never: "edge.c", take: "edge.o", result: `nf x = "edge.o"`},
		{typed: `nf x = "ed|".`, take: "edge.o", result: `nf x = "edge.o".`},
		{typed: `import "lib/|".`, first: "ports.yq", take: "ports.yq", result: `import "lib/ports.yq".`},
		{typed: `import "|".`, some: "std edge.yq", never: "a.yq"},
		{typed: `nf x = "hidden.o" |`, first: "program hook set tail"},
		{typed: `nf x = "hidden.o" program |`, first: "configured open_ended scrub staged"},
		{typed: `nf x = "hidden.o" program staged hook |`, some: "xdp tc"},
		{typed: `nf x = "hidden.o" program staged set |`, first: "drop_all"},
		{typed: `nf x = "hidden.o" program staged tail |`, first: "plugins stages"},
		{typed: `nf x = "hidden.o" program staged tail plugins = |`, first: "* none"},
		{typed: `nf x = "hidden.o" program staged tail plugins[0] = |`, some: "scrub"},
		{typed: "nf x = external updates |", some: "sk_buff.mark"},
		{typed: "chain c = fw -> |", some: "open"},
		{typed: "chain c = fw -> open via |", some: "libxdp bpfman", never: "tcx"},
		{typed: "chain c = fw -> open proceed on |", some: "XDP_DROP", never: "TC_ACT_OK"},
	}
	eachStyle(t, func(t *testing.T, e *editor) {
		for _, test := range tests {
			b, at := typing(e, test.typed)
			items := b.complete(at)
			got, first := labels(items), strings.Fields(test.first)
			missing := func(label string) bool { return !slices.Contains(got, label) }
			if !slices.Equal(got[:min(len(got), len(first))], first) || slices.ContainsFunc(strings.Fields(test.some+" "+test.take), missing) ||
				test.never != "" && !missing(test.never) {
				t.Errorf("%+v\ngot %q", test, got[:min(len(got), 20)])
			} else if test.take != "" {
				edited := applyEdits(t, b.content, items[slices.Index(got, test.take)].TextEdit)
				want(t, e.style.undress(edited), completionPreamble+test.result+"\ndrops(fw).\n")
			}
		}
	})
}

func TestCompletionSaysWhereANameIsUsed(t *testing.T) {
	b, at := typing(start(t, modern), "mapLookup(fw, |")
	want(t, b.complete(at)[0].Detail, "fw looks it up at edge.c:28")
}

// The filter computes its verdict, so it takes the solver to rule out the others.
func TestCompletionAndHoverGainFromTheSolver(t *testing.T) {
	b, at := typing(start(t, modern), "returns(fw, |")
	for deadline := time.Now().Add(giveUp); strings.Contains(b.hover("nf |fw"), notYetSolved) && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
	wantIn(t, b.hover("nf |fw")+"\n", "**returns** `XDP_DROP`, `XDP_PASS`\n")
	wantList(t, labels(b.complete(at))[:3], "XDP_DROP", "XDP_PASS", "XDP_ABORTED")

	b.replace("23", "24")
	wantNotIn(t, b.hover("nf |fw"), notYetSolved)
}

func TestNoCompletionWhereNoNameCanStand(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		for _, typed := range []string{"% mapL|", "/* passes(| */", "passes(fw).|", "passes(fw) |", `assert "na|me": passes(fw).`, "const A = |"} {
			b, at := typing(e, typed)
			if got := labels(b.complete(at)); len(got) > 0 {
				t.Errorf("%s got %q", typed, got)
			}
		}
		b, at := typing(e, "passes(fw), |")
		at["context"] = object{"triggerKind": 2, "triggerCharacter": " "}
		wantList(t, labels(b.complete(at)))
	})
}

func TestNoSnippetsForAnEditorWithoutThem(t *testing.T) {
	b, at := typing(start(t, nil), "|")
	items := b.complete(at)
	wantIn(t, strings.Join(labels(items), " "), "mapLookup", "assert")
	for _, item := range items {
		wantNotIn(t, item.TextEdit.NewText, "$")
	}
}

func TestSignatureHelp(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		for typed, wanted := range map[string]string{
			"mapLookup(|":                   "mapLookup(Nf, Map) Nf",
			"mapLookup(fw, blocklist, |":    "mapLookup(Nf, Map, Fld) Fld",
			"passes(fw, [(tcp.dport, 2|":    "passes(Nf, Conds) Conds",
			"somePath(passes(fw), drops(|":  "drops(Nf) Nf",
			"somePath(passes(fw), |":        "somePath(Body) Body",
			"filters(|":                     "filters(Nf) Nf",
			"mapLookup(fw, blocklist), |":   "",
			"mapLookup(fw, /* | */ flows).": "",
			"nothing(|":                     "",
		} {
			var help *struct {
				Signatures []struct {
					Label      string
					Parameters []struct{ Label string }
				}
				ActiveSignature, ActiveParameter int
			}
			_, at := typing(e, typed)
			e.call("textDocument/signatureHelp", at, &help)
			got := ""
			if help != nil {
				active := help.Signatures[help.ActiveSignature]
				got = active.Label + " " + active.Parameters[help.ActiveParameter].Label
			}
			want(t, typed+got, typed+wanted)
		}
	})
}

func TestCompletionNeedsNoNewBindingAfterAKeystroke(t *testing.T) {
	s := newPatientServer()
	// This answers from the names before the keystroke, however soon the new ones are bound.
	s.requests["early"] = onSpec(func(v *view, ctx context.Context, p specParams) (any, error) {
		unbound := &snapshot{Text: v.Text, doc: v.doc, ctx: v.ctx, typed: v.typed}
		return (&view{v.workspace, unbound}).completion(ctx, p)
	})
	b, _ := typing(startServer(t, s, modern), "|")
	at := b.find("\ndrops(fw).")
	for i, key := range "mapLookup(fw, blocklist, ipv4.src" {
		b.checked()
		b.splice(at+i, at+i, string(key))
		var early, late struct{ Items []completionItem }
		b.call("early", b.atOffset(at+i+1), &early)
		b.hints()
		b.call("textDocument/completion", b.atOffset(at+i+1), &late)
		wantList(t, labels(early.Items), labels(late.Items)...)
	}
}
