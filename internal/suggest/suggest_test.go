package suggest

import (
	"strings"
	"testing"
)

func TestClosest(t *testing.T) {
	names := strings.Fields("tcp.dport tcp.sport udp.dport bpf_redirect bpf_redirect_map ipv4 ipv6 eth")
	for word, want := range map[string]string{
		"tcp.dprot":                "tcp.dport",
		"TCP.DPORT":                "tcp.dport",
		"tcp.port":                 "tcp.dport tcp.sport",
		"ipv5":                     "ipv4 ipv6",
		"eht":                      "eth",
		"redirect":                 "bpf_redirect bpf_redirect_map",
		"banana":                   "",
		"":                         "",
		strings.Repeat("ipv4", 99): "",
	} {
		if got := strings.Join(Closest(word, names), " "); got != want {
			t.Errorf("Closest(%q) = %q, want %q", word, got, want)
		}
	}
}

func TestKeyword(t *testing.T) {
	for word, want := range map[string]string{"asert": "assert", "Chian": "chain", "fn": "nf", "fw": "", "assertions": "", "": ""} {
		if got := Keyword(word, "nf", "chain", "assert"); got != want {
			t.Errorf("Keyword(%q) = %q, want %q", word, got, want)
		}
	}
}
