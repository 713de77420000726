package filter

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"yaksha/internal/lazy"
)

// parser is a cursor over the words and signs of a filter.
type parser struct {
	words   []string
	next    int
	tcpdump bool // some word is tcpdump's alone
	// again makes the last of tcpdump's primitives with another value, for `port 80 or 443`.
	again func(value string) *condition
}

var token = lazy.Regexp(`"[^"]*"|'[^']*'|[\w:][\w:./@]*(?:-[\w:./]+)*(?:(?:\[[^\[\]]*(?:\[[^\[\]]*\][^\[\]]*)*\][\w.@]*)+|\*)?|&&|\|\||[=!<>]=|<<|>>|\S`)

func newParser(text string) *parser {
	if len(text) > maxText {
		text = ""
	}
	p := &parser{}
	for _, word := range token().FindAllString(text, -1) {
		if before, times := strings.CutSuffix(word, "*"); times && before != "" && !strings.HasSuffix(before, ".") {
			p.words = append(p.words, before, "*")
		} else if list, isSet := strings.CutPrefix(word, "in["); isSet {
			p.words = append(append(p.words, "in", "["), token().FindAllString(list, -1)...)
		} else {
			p.words = append(p.words, word)
		}
		p.tcpdump = p.tcpdump || slices.Contains([]string{"port", "portrange", "host", "net", "src", "dst"}, word)
	}
	return p
}

func (p *parser) done() bool { return p.next == len(p.words) }

func (p *parser) peek() string {
	if p.done() {
		return ""
	}
	return p.words[p.next]
}

// at reports whether the next word is one of some, in small letters or capitals.
func (p *parser) at(words ...string) bool { return slices.Contains(words, strings.ToLower(p.peek())) }

func (p *parser) accept(words ...string) bool { return p.take(words...) != "" }

func (p *parser) take(words ...string) string {
	if !p.at(words...) {
		return ""
	}
	p.next++
	return strings.ToLower(p.words[p.next-1])
}

var operators = map[string]string{
	"==": "", "=": "", "eq": "", "in": "", "!=": "!", "!": "!", "ne": "!", "not": "!",
	"<": "<", "lt": "<", "<=": "<=", "le": "<=", ">": ">", "gt": ">", ">=": ">=", "ge": ">=",
}

func (p *parser) operator() (op string, written bool) {
	if op, written = operators[p.peek()]; written {
		p.next++
		if op == "!" {
			p.accept("in")
		}
	}
	return op, written
}

// value takes a set, or an expression. It returns "" if there is none.
func (p *parser) value() string {
	open := p.take("{", "[")
	if open == "" {
		if p.accept("*") {
			return "*"
		}
		return p.expression()
	}
	var items []string
	for !p.accept(map[string]string{"{": "}", "[": "]"}[open]) {
		item := p.value()
		if item == "" {
			return ""
		}
		items = append(items, item)
		p.accept(",")
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// expression takes words with arithmetic between them. It returns "" if there is none.
func (p *parser) expression() string {
	text := p.operand()
	for text != "" && p.at("+", "-", "*", "&", "|", "<<", ">>") {
		op := p.take(p.peek())
		next := p.operand()
		if next == "" {
			return ""
		}
		text += " " + op + " " + next
	}
	return text
}

var connectives = []string{"and", "or", "not", "in", "eq", "ne", "lt", "le", "gt", "ge"}

func (p *parser) operand() string {
	if p.accept("(") {
		if inner := p.expression(); inner != "" && p.accept(")") {
			return "(" + inner + ")"
		}
		return ""
	}
	word := p.peek()
	if word == "" || p.at(connectives...) || len(word) == 1 && !isLetter(word[0]) && !isDigit(word[0]) && word != "_" {
		return ""
	}
	if strings.ContainsAny(word[:1], "&|=!<>") {
		return ""
	}
	p.next++
	if slices.Contains([]string{"htons", "ntohs", "htonl", "ntohl"}, word) && p.at("(") {
		return word + p.operand()
	}
	return spelling(word)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// theirNames are the words of other tools that a spec spells otherwise.
var theirNames = map[string]string{
	"tcp-syn": "syn", "tcp-ack": "ack", "tcp-fin": "fin", "tcp-rst": "rst", "tcp-push": "psh", "tcp-urg": "urg", "tcp-ece": "ece", "tcp-cwr": "cwr",
	"icmp-echo": "echo_request", "icmp-echoreply": "echo_reply", "icmp-unreach": "destination_unreachable", "icmp-timxceed": "time_exceeded",
	"tcp[tcpflags]": "tcp.flags", "icmp[icmptype]": "icmp.type", "icmp[icmpcode]": "icmp.code", "icmp6[icmp6type]": "icmpv6.type",
	"tcp.srcport": "tcp.sport", "tcp.dstport": "tcp.dport", "udp.srcport": "udp.sport", "udp.dstport": "udp.dport",
	"len": "packet.len", "frame.len": "packet.len", "ipv6-icmp": "icmpv6",
}

var (
	numberRange = lazy.Regexp(`^(\d[\dxa-fA-F.]*)[-:](\d[\dxa-fA-F.]*)$`)
	macAddress  = lazy.Regexp(`^[[:xdigit:]]{1,2}(?::[[:xdigit:]]{1,2}){5}$`)
	plainWord   = lazy.Regexp(`^(?:["'].*|[\w./@]*\w(?:\.\*)?|\w[\w.]*\[.*)$`)
)

// spelling is a word as a spec writes it, or "" if it is none that a spec can have.
func spelling(word string) string {
	host, _, _ := strings.Cut(word, "/")
	switch address, err := netip.ParseAddr(host); {
	case err == nil && address.Is6(), macAddress().MatchString(word):
		return `"` + word + `"`
	case numberRange().MatchString(word):
		return numberRange().ReplaceAllString(word, "$1..$2")
	case isLetter(word[0]) && !strings.ContainsAny(word, ".[") && theirNames[word] == "":
		word = strings.ReplaceAll(word, "-", "_")
	}
	if word = cmp.Or(theirNames[word], word); !plainWord().MatchString(word) {
		return ""
	}
	return word
}
