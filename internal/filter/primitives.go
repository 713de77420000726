package filter

import (
	"cmp"
	"strings"
)

// protocols gives the header that each tool's word for a protocol means.
var protocols = map[string]string{
	"ether": "eth", "eth": "eth", "vlan": "vlan", "arp": "arp", "mpls": "mpls", "ip": "ipv4", "ipv4": "ipv4", "ip6": "ipv6", "ipv6": "ipv6",
	"tcp": "tcp", "udp": "udp", "sctp": "sctp", "icmp": "icmp", "icmp6": "icmpv6", "icmpv6": "icmpv6", "gre": "gre", "ah": "ah",
}

// members gives the field that a word of nftables means behind a protocol.
var members = map[string]string{
	"sport": "sport", "dport": "dport", "saddr": "src", "daddr": "dst", "protocol": "proto", "proto": "proto", "nexthdr": "nexthdr",
	"ttl": "ttl", "hoplimit": "hoplimit", "dscp": "dscp", "ecn": "ecn", "type": "type", "code": "code", "id": "id", "window": "window",
}

// primitive takes a test that is made of words: `tcp dst port 23`, `ip saddr 10.0.0.0/8`, `udp`, `greater 1000`.
func (p *parser) primitive() *condition {
	if word := p.take("less", "greater"); word != "" {
		return p.valued(func(n string) *condition {
			return test("packet.len", map[string]string{"less": "<=", "greater": ">="}[word], n)
		})
	}
	if p.accept("meta") {
		return p.meta()
	}
	if word := p.peek(); p.again != nil && word != "" && isDigit(word[0]) {
		return p.valued(p.again)
	}
	protocol := protocols[strings.ToLower(p.peek())]
	if protocol != "" {
		p.next++
	}
	switch member := members[p.peek()]; {
	case p.at("src", "dst", "port", "portrange", "host", "net"):
		return p.qualified(protocol)
	case protocol == "":
		return nil
	case protocol == "tcp" && p.accept("flags"):
		return p.flags()
	case member != "":
		p.next++
		if member == "proto" && protocol != "ipv4" {
			member = cmp.Or(map[string]string{"ipv6": "nexthdr", "eth": "type"}[protocol], member)
		}
		return p.testOf(protocol + "." + member)
	case protocol == "vlan" && !p.done() && isDigit(p.peek()[0]):
		return p.testOf("vlan.id")
	}
	return test(protocol+".*", "", "*")
}

func (p *parser) valued(with func(value string) *condition) *condition {
	if value := p.value(); value != "" {
		p.again = with
		return with(value)
	}
	return nil
}

func (p *parser) meta() *condition {
	switch p.take("length", "mark", "l4proto") {
	case "length":
		return p.testOf("packet.len")
	case "mark":
		return p.testOf("sk_buff.mark")
	case "l4proto":
		if protocol := protocols[p.peek()]; protocol != "" {
			p.next++
			return test(protocol+".*", "", "*")
		}
	}
	return nil
}

// flags takes the rest of nftables' `tcp flags`, which with neither a mask nor an operator asks that a flag is set.
func (p *parser) flags() *condition {
	if p.accept("&") {
		if mask := p.operand(); mask != "" {
			return p.testOf("tcp.flags & " + mask)
		}
		return nil
	}
	op, written := p.operator()
	switch flags := p.value(); {
	case flags == "":
		return nil
	case written || strings.HasPrefix(flags, "["):
		return test("tcp.flags", op, flags)
	case strings.Contains(flags, " "):
		return test("tcp.flags & ("+flags+")", "!", "0")
	default:
		return test("tcp.flags & "+flags, "!", "0")
	}
}

// qualified takes the rest of tcpdump's `[protocol] [src|dst] port|portrange|host|net VALUE`.
func (p *parser) qualified(protocol string) *condition {
	direction, kind := p.take("src", "dst"), p.take("port", "portrange", "host", "net")
	return p.valued(func(value string) *condition {
		headers, ends := []string{protocol}, []string{"src", "dst"}
		isPort := strings.HasPrefix(kind, "port")
		if isPort {
			ends = []string{"sport", "dport"}
		}
		switch direction {
		case "src":
			ends = ends[:1]
		case "dst":
			ends = ends[1:]
		}
		transport := protocol == "tcp" || protocol == "udp" || protocol == "sctp"
		switch {
		case isPort && !transport:
			headers = []string{"tcp", "udp"}
		case isPort, protocol == "eth":
		case strings.Contains(value, ":"):
			headers = []string{"ipv6"}
		default:
			headers = []string{"ipv4"}
		}
		var fields []string
		for _, header := range headers {
			for _, end := range ends {
				fields = append(fields, header+"."+end)
			}
		}
		if protocol == "" || protocol == headers[0] {
			return either("", value, fields...)
		}
		return join(false, test(protocol+".*", "", "*"), either("", value, fields...))
	})
}
