package kb

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb/internal/diag"
)

func hazardsText(hazards []Hazard) string {
	return strings.Join(diag.NamesOf(hazards, func(h Hazard) string {
		return strings.Join(strings.Fields(fmt.Sprint(h.Kind, " ", h.A, " ", h.B, " ", h.Subject, " ", h.Mask, map[bool]string{true: " ?"}[h.Unsure])), " ")
	}), "; ")
}

func TestHazards(t *testing.T) {
	const declarations = marks + openEnd + `nf high = "marks.o" program routing_high. nf greedy = "marks.o" program greedy.
		nf again = "marks.o" program policy. nf blind = "telnet.o" program blind. nf reader = "idioms.o" program verdict_from_map.
		nf rule = external updates sk_buff.mark mask 0x180. nf fw2 = "firewall.o" program xdp_fw. ` + firewall
	for chain, want := range map[string]string{
		"high -> policy":                       "",
		"routing -> policy":                    "read after write routing policy sk_buff.mark 0x80",
		"rule -> routing":                      "write after write rule routing sk_buff.mark 0x80",
		"policy -> rule proceed on TC_ACT_OK":  "write after read policy rule sk_buff.mark 0x80",
		"policy -> again proceed on TC_ACT_OK": "",
		"fw -> fw2":                            "read after write fw fw2 tcp.sport; write after read fw fw2 tcp.sport; write after write fw fw2 tcp.sport; shared map fw fw2 flow_ctx_table",
		"greedy -> high -> policy":             "unreached greedy high; unreached high policy",
		"open -> blind":                        "",
		"open -> reader":                       "",
	} {
		s := load(t, declarations+"chain c = "+chain+".")
		if hazards, err := s.Hazards(t.Context(), s.Chains[0]); err != nil || hazardsText(hazards) != want {
			t.Errorf("%s: got %q, %v; want %q", chain, hazardsText(hazards), err, want)
		}
	}
}

func TestHazardNamesBothInstructions(t *testing.T) {
	s := load(t, marks+"chain c = routing -> policy.")
	hazards, err := s.Hazards(t.Context(), s.Chains[0])
	if want := "routing sets 0x80 of sk_buff.mark at marks.c:20; policy reads 0xff at marks.c:45"; err != nil || hazards[0].Message != want {
		t.Errorf("got %+v, %v", hazards, err)
	}
}

func TestHazardsRefuseABrokenChain(t *testing.T) {
	for _, chain := range []string{"routing -> polcy", "routing -> gone"} {
		s := load(t, marks+`nf gone = "gone.o". chain c = `+chain+".")
		if _, err := s.Hazards(t.Context(), s.Chains[0]); err == nil || !strings.Contains(err.Error(), "has an error") {
			t.Errorf("%s: got %v", chain, err)
		}
	}
}

func TestInsert(t *testing.T) {
	s := load(t, marks+`nf high = "marks.o" program routing_high. nf greedy = "marks.o" program greedy. nf blind = "telnet.o" program blind.
		chain c = identity -> policy.
		assert "reached": reaches(policy).
		assert "fails anyway": !drops(policy).`)
	for nf, want := range map[string]string{
		"high": "safe, safe, unreached policy high",
		"routing": "write after write routing identity sk_buff.mark 0x80; read after write routing policy sk_buff.mark 0x80, " +
			"write after write identity routing sk_buff.mark 0x80; read after write routing policy sk_buff.mark 0x80, " +
			"unreached policy routing; write after write identity routing sk_buff.mark 0x80",
		"greedy": "reached: unreached greedy identity; unreached identity policy, reached: unreached greedy policy, unreached policy greedy",
	} {
		placements, err := s.Insert(t.Context(), s.Chains[0], nf)
		got := strings.Join(diag.NamesOf(placements, func(p Placement) string {
			if p.Safe() {
				return "safe"
			}
			return strings.Join(diag.NamesOf(p.Broken, func(r Result) string { return r.Name + ": " }), "") + hazardsText(p.Hazards)
		}), ", ")
		if err != nil || got != want {
			t.Errorf("%s: got %q, %v", nf, got, err)
		}
	}
	for nf, want := range map[string]string{
		"policy": "already", "hihg": "did you mean high?", "blind": "runs on xdp", "gone.o": "no such file",
		filepath.Join(testenv.Path(t, "testdata", "acceptance"), "marks.o"): "6 programs",
	} {
		if _, err := s.Insert(t.Context(), s.Chains[0], nf); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", nf, err, want)
		}
	}
}

func TestInsertChecksClaimsAboutTheNewMember(t *testing.T) {
	s := load(t, marks+"chain c = identity -> policy. successorNF(identity, routing).")
	placements, err := s.Insert(t.Context(), s.Chains[0], "routing")
	if err != nil || len(placements[0].Broken) != 1 || len(placements[1].Broken) != 0 {
		t.Errorf("got %+v, %v", placements, err)
	}
}
