package filter

import (
	"strings"
	"testing"
)

func TestConditions(t *testing.T) {
	for text, want := range map[string]string{
		`tcp port 23`:                                            `[(tcp.sport, 23); (tcp.dport, 23)]`,
		`udp dst port 53 or 5353`:                                `[(udp.dport, 53); (udp.dport, 5353)]`,
		`dst portrange 6000-6063`:                                `[(tcp.dport, 6000..6063); (udp.dport, 6000..6063)]`,
		`src net 10.0.0.0/8 and not icmp`:                        `[(ipv4.src, 10.0.0.0/8), (icmp.*, absent)]`,
		`tcp or udp and dst host fe80::1`:                        `[((tcp.*, *); (udp.*, *)), (ipv6.dst, "fe80::1")]`,
		`not tcp dst port 22`:                                    `[(tcp.dport, !22); (tcp.dport, absent)]`,
		`tcp[tcpflags] & tcp-syn != 0`:                           `[(tcp.flags & syn, !0)]`,
		`udp[10:2] >= 0x8000 && less 100`:                        `[(udp[10:2], >= 0x8000), (packet.len, <= 100)]`,
		`ether src 02:00:00:00:00:01`:                            `[(eth.src, "02:00:00:00:00:01")]`,
		`vlan 5 and ip proto udp`:                                `[(vlan.id, 5), (ipv4.proto, udp)]`,
		`ip saddr != 10.0.0.0/8 tcp dport { 21, 23, 6000-6063 }`: `[(ipv4.src, !10.0.0.0/8), (tcp.dport, [21, 23, 6000..6063])]`,
		`icmp type echo-request`:                                 `[(icmp.type, echo_request)]`,
		`tcp flags syn`:                                          `[(tcp.flags & syn, !0)]`,
		`tcp flags & (syn|ack) == syn`:                           `[(tcp.flags & (syn | ack), syn)]`,
		`tcp.port == 23 || ip.ttl lt 2`:                          `[(tcp.sport, 23); (tcp.dport, 23); (ip.ttl, < 2)]`,
		`tcp.dstport in {21 23}`:                                 `[(tcp.dport, [21, 23])]`,
		`a.b = 1 or c.d = 2 and e.f = 3`:                         `[(a.b, 1); ((c.d, 2), (e.f, 3))]`,
		`[(tcp.dport, 21, 23) AND (m[k.a].v, not 1)]`:            `[(tcp.dport, [21, 23]), (m[k.a].v, !1)]`,
		`[!(tcp.dport, 6000:6063)]`:                              `[(tcp.dport, !6000..6063); (tcp.dport, absent)]`,

		``: ``, `fw`: ``, `a b`: ``, `tcp port`: ``, `tcp.dport`: ``, `tcp.dport ==`: ``, `[(tcp.dport, 23),]`: ``, `(tcp`: ``, `tcp.dport == {1`: ``,
		strings.Repeat("(", 900) + "tcp": ``,
	} {
		if got, ok := Conditions(text); got != want || ok != (want != "") {
			t.Errorf("%.60s\n got %s\nwant %s", text, got, want)
		}
	}
}
