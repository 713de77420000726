package kb

import (
	"fmt"
	"path"
	"strings"
	"testing"

	"yaksha/kb/internal/diag"
)

func evidenceText(evidence []Evidence) string {
	return strings.Join(diag.NamesOf(evidence, func(e Evidence) string {
		text := strings.TrimSpace(e.NF + " " + e.Message)
		if e.Site != nil {
			text += " at " + fmt.Sprintf("%s:%d", path.Base(e.Site.File), e.Site.Line)
		}
		return text
	}), "; ")
}

func TestEvidence(t *testing.T) {
	const declarations = firewall + routers + marks + "chain c = identity -> routing -> policy. touches(N, F) :- readsField(N, F); updatesField(N, F). "
	for _, c := range []struct {
		statement, part, evidence string
		certainty                 Certainty
	}{
		{"!updatesField(fw, *).", "!updatesField(fw, *)", "fw writes tcp.sport at firewall.c:36", Witnessed},
		{"drops(fw), readsField(fw, ipv4.ttl).", "readsField(fw, ipv4.ttl)", "fw never reads ipv4.ttl", Proved},
		{"tx(fw); aborts(fw).", "tx(fw); aborts(fw)", "fw never sends back a packet; fw never aborts on a packet", Proved},
		{"!touches(routing, sk_buff.mark).", "!touches(routing, sk_buff.mark)", "routing writes sk_buff.mark at marks.c:20", Witnessed},
		{"passes(lazy) => mapHit(lazy, router_map), updatesField(lazy, ipv4.ttl).", "updatesField(lazy, ipv4.ttl)", "lazy never writes ipv4.ttl on this run", Witnessed},
		{"updatesField(router, F) => F = ipv4.ttl.", "F = ipv4.ttl", "router writes ipv4.csum at router.c:31; ipv4.csum is not ipv4.ttl", Witnessed},
		{"!passes(lazy, [(ipv4.ttl, 0); (out.ipv4.ttl, ipv4.ttl)]).", "!passes(lazy, [(ipv4.ttl, 0); (out.ipv4.ttl, ipv4.ttl)])",
			"the packet meets (out.ipv4.ttl, ipv4.ttl)", Witnessed},
		{"passes(fw) => all(fw, [(eth.type, ipv4), (out.ipv4.ttl, != ipv4.ttl)]).", "all(fw, [(eth.type, ipv4), (out.ipv4.ttl, != ipv4.ttl)])",
			"the packet does not meet (out.ipv4.ttl, != ipv4.ttl)", Witnessed},
		{"mapType(fw, tx_port, hash).", "mapType(fw, tx_port, hash)", "fw defines tx_port as devmap", Proved},
		{"!readAfterWrite(routing, policy, *).", "!readAfterWrite(routing, policy, *)",
			"routing sets 0x80 of sk_buff.mark at marks.c:20; policy reads 0xff of sk_buff.mark at marks.c:45", Witnessed},
	} {
		r := result(t, declarations+c.statement)
		part, evidence := r.Source.Text[r.Part.Start:r.Part.End], evidenceText(r.Evidence)
		if r.Verdict != Fails || part != c.part || !strings.Contains(evidence, c.evidence) || r.Certainty != c.certainty {
			t.Errorf("%s\ngot %s (%s) on %s: %s", c.statement, r.Verdict, r.Certainty, part, evidence)
		}
		if (r.Counterexample != nil) != (c.certainty == Witnessed) {
			t.Errorf("%s: the counterexample is %v", c.statement, r.Counterexample)
		}
	}
}

func TestCounterexamplesAreOrdinary(t *testing.T) {
	const callee = `nf n = "../language/runs.o" program with_callee. `
	for statement, want := range map[string]string{
		`nf b = "../language/runs.o" program block_one. !drops(b).`: "eth / ipv4 192.0.2.1 > 192.0.2.2 / udp 1024 > 9",
		"!drops(n).": "eth / ipv4 192.0.2.1 > 192.0.2.2 / udp 1024 > 23",
		"!passes(n, [(vlan.id, *), (tcp.*, *)]).":      "eth / vlan 1 / ipv4 192.0.2.1 > 192.0.2.2 / tcp 1024 > 80",
		"!passes(n, [(eth.type, !ipv4), (udp.*, *)]).": "eth / ipv6 2001:db8::1 > 2001:db8::2 / udp 1024 > 9",
	} {
		if run := result(t, callee+statement).Counterexample.Run; run.Summary != want || len(run.Context) > 0 {
			t.Errorf("%s gives %s with %v", statement, run.Summary, run.Context)
		}
	}
	run := result(t, `nf n = "../examples/bridge/bridge.o" program hairpins. redirects(n, [(out.port, xdp_md.ingress_ifindex)]) => broadcasts(n).`).Counterexample.Run
	if port := run.Context["xdp_md.ingress_ifindex"]; port != 1 {
		t.Errorf("the ingress port is %d", port)
	}
	branches := result(t, callee+"!drops(n).").Counterexample.Run.Branches
	if last := branches[len(branches)-2:]; last[0].Why != "udp.sport is 1024" || last[1].Why != "udp.dport is 23" {
		t.Errorf("a function's branch is not before that on its result: %+v", last)
	}
}

func TestUnknownSaysHowToSettleIt(t *testing.T) {
	const text = openEnd + "!updatesField(open, *)."
	r := result(t, text)
	if r.Verdict != Unknown || r.Certainty != "" || len(r.Reasons) != 1 || r.Reasons[0].NF != "open" || r.Reasons[0].Site == nil || len(r.Reasons[0].Edits) != 2 {
		t.Fatalf("got %+v", r)
	}
	for i, want := range []Verdict{Holds, Fails} {
		if edited := applied(text, r.Reasons[0].Edits[i]); result(t, edited).Verdict != want {
			t.Errorf("%s does not give %s", edited, want)
		}
	}
}

func TestPinsHoldUntilARowIsGained(t *testing.T) {
	const before, after = `nf n = "firewall.o" program xdp_fw_fixed. `, `nf n = "firewall.o" program xdp_fw. `
	for _, retrieval := range []string{
		"updatesField(n, F).", "writesValue(n, F, V).", "accessesProtocol(n, F, P).", "readsField(n, F); updatesField(n, F).",
		"accessesProtocol(n, P), P != eth.", "somePath(passes(n), accessesProtocol(n, P)).",
	} {
		pin := result(t, before+retrieval).Pin
		if pin == "" || result(t, before+pin).Verdict != Holds || result(t, after+pin).Verdict != Fails {
			t.Errorf("%s is pinned by %q", retrieval, pin)
		}
	}
	if r := result(t, openEnd+"callsHelper(open, H)."); r.Pin != "" || r.Complete {
		t.Errorf("rows that may be incomplete are pinned by %q", r.Pin)
	}
}

func TestUncheckedRowsAreMarked(t *testing.T) {
	for program, want := range map[string]bool{`"idioms.o" program assumes_udp`: true, `"firewall.o" program xdp_fw_fixed`: false} {
		r := result(t, "nf n = "+program+". F = udp.dport, (readsField(n, F); updatesField(n, F)).")
		if len(r.Rows) != 1 || r.Rows[0].Unchecked != want {
			t.Errorf("%s: got %+v", program, r.Rows)
		}
	}
}

func TestSummary(t *testing.T) {
	s, err := load(t, firewall).NFs[0].Summary(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	names := func(uses []Use) string {
		return strings.Join(diag.NamesOf(uses, func(u Use) string { return u.Name }), " ")
	}
	got := strings.Join([]string{names(s.Updates), names(s.Lookups), names(s.MapWrites), names(s.Verdicts)}, "; ")
	if want := "tcp.sport; flow_ctx_table tx_port; flow_ctx_table; XDP_DROP XDP_PASS XDP_REDIRECT"; got != want || len(s.Doubts) > 0 {
		t.Errorf("got %s, with the doubts %v", got, s.Doubts)
	}
}
