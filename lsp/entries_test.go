package lsp

import (
	"slices"
	"strings"
	"testing"
)

const entriesHead = "nf rule = \"entries.o\" program by_rule.\nnf tracks = \"entries.o\" program tracks.\nnf port = \"entries.o\" program by_port.\n"

func TestCompletionOfEntries(t *testing.T) {
	const flow = "src: ipv4.src, dst: ipv4.dst, sport: tcp.sport, dport: tcp.dport, proto: ipv4.proto"
	e := start(t, modern)
	e.borrow("idioms/entries.o", "idioms/entries_hits.json")
	for _, c := range []struct{ typed, first, some, never, result string }{
		{typed: "passes(rule, [(|", some: "rules map.udp LIMIT tcp.dport", never: "events"},
		{typed: "passes(rule, [(out.|", some: "out.rules out.dropped"},
		{typed: "passes(rule, [(rules[|", first: "ipv4.src", some: "found _ ipv4.dst"},
		{typed: "passes(tracks, [(seen[|", first: flow, some: "src: proto:"},
		{typed: "passes(tracks, [(seen[src: ipv4.src, |", first: "dst:", never: "src: tcp.dport"},
		{typed: "passes(tracks, [(seen[src: ipv4.src, dport: |", first: "tcp.dport", some: "udp.dport ipv4.ttl"},
		{typed: "passes(rule, [(rules[ipv4.src].|", first: "to", some: "ports action level", never: "ipv4.src"},
		{typed: "passes(rule, [(rules[found].to.v|, 0)]).", first: "v4", result: "rules[found].to.v4, 0)"},
		{typed: "passes(rule, [(rules[found].action, |", first: "ALLOW", some: "DENY absent"},
		{typed: "passes(rule, [(tenants[1][|", some: "found"},
		{typed: "passes(port, [(config.|", first: "on", some: "ports", result: "(config.on"},
		{typed: `nf it = "entries.o" program by_rule |`, some: "map set"},
		{typed: `nf it = "entries.o" program by_rule map |`, some: "rules .rodata", never: "events"},
		{typed: `nf it = "entries.o" program by_rule map hits = |`, first: "none", some: "entries_hits.json"},
		{typed: `nf it = "entries.o" program by_rule map rules[1.2.3.4] = [action: DENY, |`, some: "level:", never: "action: ipv4.src"},
		{typed: `nf it = "entries.o" program by_rule map rules[1.2.3.4] = [action: |`, first: "ALLOW"},
		{typed: `nf it = "entries.o" program by_rule set config.|`, first: "on"},
	} {
		before, after, _ := strings.Cut(entriesHead+c.typed, "|")
		b := e.open("entries.yq", before+after)
		items := b.complete(b.atOffset(len(before)))
		got := labels(items)
		missing := slices.ContainsFunc(strings.Fields(c.some), func(label string) bool { return !slices.Contains(got, label) })
		if len(got) == 0 || missing || c.first != "" && got[0] != c.first || slices.ContainsFunc(strings.Fields(c.never), func(label string) bool { return slices.Contains(got, label) }) {
			t.Errorf("%s got %q", c.typed, got[:min(len(got), 20)])
		} else if c.result != "" {
			wantIn(t, applyEdits(t, b.content, items[0].TextEdit), c.result)
		}
		b.close()
	}
}

func TestHoverOnEntries(t *testing.T) {
	e := start(t, modern)
	e.borrow("idioms/entries.o")
	b := e.open("entries.yq", entriesHead+`nf counts = "entries.o" program counts map hits[ntohl(10.0.0.1)] = 1.
blocks(rule, [(rules[ipv4.src].to.v4, 0), (config.strict, 1)]).
all(tracks, [(seen[src: ipv4.src, _: 0], *)]).
`)
	wantIn(t, b.hover("(|rules["), "ports[1]", "tcp.dport or udp.dport in network order", "rules[ipv4.src]")
	wantIn(t, b.hover("map |hits"), "ipv4.src in host order", "hits[ntohl(ipv4.src)]", "starts with: 1")
	wantIn(t, b.hover("to.|v4"), "`to.v4`: `__be32`, 32 bits at byte 0", "ipv4.dst in network order")
	wantIn(t, b.hover("config.|strict"), "1 bit at byte 0")
	wantIn(t, b.hover("[|src:"), "ipv4.src in network order")
}

func TestAChangedDumpIsCheckedAgain(t *testing.T) {
	e := start(t, modern)
	e.borrow("idioms/entries.o")
	e.writeFile("ports.json", "[]")
	b := e.open("entries.yq", "nf port = \"entries.o\" program by_port map open_ports = \"ports.json\".\n!passes(port).\n")
	want(t, len(b.checked()), 0)
	e.writeFile("ports.json", `[{"key": 20480, "value": 1}]`)
	wantIn(t, b.checkedUntil(oneFails)[0].Message, "XDP_PASS")
}
