package schema

import (
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer/internal/table"
)

// The usual names of values. They are those of /etc/services and of nftables, with "_" for "-".
var (
	portNames = map[string]uint64{
		"ftp_data": 20, "ftp": 21, "ssh": 22, "telnet": 23, "smtp": 25, "whois": 43, "dns": 53, "domain": 53,
		"bootps": 67, "dhcp": 67, "bootpc": 68, "dhcp_client": 68, "tftp": 69, "http": 80, "www": 80, "kerberos": 88,
		"pop3": 110, "rpcbind": 111, "sunrpc": 111, "ntp": 123, "netbios_ns": 137, "netbios_dgm": 138, "netbios_ssn": 139,
		"imap": 143, "snmp": 161, "snmp_trap": 162, "bgp": 179, "ldap": 389, "https": 443, "smb": 445, "microsoft_ds": 445,
		"smtps": 465, "isakmp": 500, "ike": 500, "syslog": 514, "rip": 520, "dhcpv6_client": 546, "dhcpv6_server": 547,
		"submission": 587, "ldaps": 636, "domain_s": 853, "rsync": 873, "imaps": 993, "pop3s": 995, "socks": 1080,
		"openvpn": 1194, "l2tp": 1701, "radius": 1812, "ssdp": 1900, "nfs": 2049, "mysql": 3306, "rdp": 3389,
		"ipsec_nat_t": 4500, "sip": 5060, "mdns": 5353, "postgresql": 5432, "vnc": 5900, "redis": 6379, "http_alt": 8080,
		"memcached": 11211,
	}
	icmpTypes = map[string]uint64{
		"echo_reply": 0, "destination_unreachable": 3, "source_quench": 4, "redirect": 5, "echo_request": 8,
		"router_advertisement": 9, "router_solicitation": 10, "time_exceeded": 11, "parameter_problem": 12,
		"timestamp_request": 13, "timestamp_reply": 14,
	}
	icmpv6Types = map[string]uint64{
		"destination_unreachable": 1, "packet_too_big": 2, "time_exceeded": 3, "parameter_problem": 4,
		"echo_request": 128, "echo_reply": 129, "mld_listener_query": 130, "mld_listener_report": 131, "mld_listener_done": 132,
		"router_solicitation": 133, "router_advertisement": 134, "neighbor_solicitation": 135, "neighbor_advertisement": 136, "redirect": 137,
		"nd_router_solicit": 133, "nd_router_advert": 134, "nd_neighbor_solicit": 135, "nd_neighbor_advert": 136, "nd_redirect": 137,
		"mld2_listener_report": 143,
	}
	tcpFlags = map[string]uint64{"fin": 0x01, "syn": 0x02, "rst": 0x04, "psh": 0x08, "ack": 0x10, "urg": 0x20, "ece": 0x40, "cwr": 0x80}
	// ipProtocols are those that have no header in the table.
	ipProtocols = map[string]uint64{"igmp": 2, "ipip": 4, "esp": 50, "ospf": 89, "pim": 103, "vrrp": 112}
)

// usualNames returns the names that f takes for its values.
func usualNames(f Field) map[string]uint64 {
	if f.field == nil {
		return nil
	}
	switch f.field.Name {
	case "tcp.sport", "tcp.dport", "udp.sport", "udp.dport", "sctp.sport", "sctp.dport":
		return portNames
	case "icmp.type":
		return icmpTypes
	case "icmpv6.type":
		return icmpv6Types
	case "tcp.flags":
		return tcpFlags
	case "ipv4.proto", "ipv6.nexthdr":
		return ipProtocols
	}
	return nil
}

// NamedValues lists the values of f that a name stands for: those that select a protocol or, failing that,
// a usual name such as ssh, echo_request or syn. There may be none, or several.
func (t *Table) NamedValues(f Field, name string) []Value {
	if values := t.ProtocolValues(f, name); len(values) > 0 {
		return values
	}
	if n, ok := usualNames(f)[strings.ReplaceAll(name, "-", "_")]; ok {
		return []Value{{Lo: n}}
	}
	return nil
}

// ValueNames lists the names of which NamedValues has values for f or, if that is zero, for any field.
func (t *Table) ValueNames(f Field) []string {
	if f == (Field{}) {
		return slices.Clone(t.valueNames())
	}
	return t.namesFor(f)
}

func (t *Table) namesFor(f Field) []string {
	names := slices.Collect(maps.Keys(usualNames(f)))
	if f == (Field{}) {
		for _, usual := range []map[string]uint64{portNames, icmpTypes, icmpv6Types, tcpFlags, ipProtocols} {
			names = slices.AppendSeq(names, maps.Keys(usual))
		}
	}
	for _, p := range t.t.Protocols {
		if f == (Field{}) || len(t.ProtocolValues(f, p.Name)) > 0 {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// OffRoute reports whether a condition sees what follows a protocol's header under its plain name only if its list
// names that protocol. That is so for an opaque header, and for a stack of labels.
func (t *Table) OffRoute(protocol string) bool {
	p := t.t.Protocol(strings.TrimPrefix(protocol, innerPrefix))
	return p != nil && (p.Opaque || p.Name == "mpls")
}

// OnWire reports whether f is whole bytes of a header, which a program that copies them holds in network order.
func (f Field) OnWire() bool {
	return f.Width() > 0 && f.Width()%8 == 0 && f.field.Offset%8 == 0 &&
		(f.Hook() == "" || f.field.NetworkOrder && f.field.Format != table.Hex)
}
