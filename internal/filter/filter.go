// Package filter rewrites a packet filter of another tool as a list of conditions, for the fix of an error.
//
// It takes the common part of tcpdump's, nftables' and Wireshark's languages, mixed freely with conditions that are
// already right: `tcp dport {21, 23} and not ip.src == 10.0.0.0/8`. It knows the words of those tools, but no table,
// so it does not check the fields and values that it passes on. What it is not sure of, it refuses.
package filter

import (
	"slices"
	"strings"
)

// maxText bounds the work, since the parser backtracks.
const maxText = 2000

// Conditions returns the list of conditions that means what text does, brackets included.
func Conditions(text string) (list string, ok bool) {
	p := newParser(text)
	bracketed := p.accept("[")
	c := p.formula()
	if c == nil || bracketed && !p.accept("]") || !p.done() {
		return "", false
	}
	return "[" + c.text(true) + "]", true
}

// Value returns a value, a range or a set such as {21, 6000-6063} as a spec writes it.
func Value(text string) (value string, ok bool) {
	p := newParser(text)
	value = p.value()
	return value, value != "" && p.done()
}

// condition is a test, or all or any of its parts.
type condition struct {
	left, op, right string // op is "", "!" or a comparison of order
	parts           []*condition
	any             bool
}

func test(left, op, right string) *condition { return &condition{left: left, op: op, right: right} }

func join(isAny bool, parts ...*condition) *condition {
	if len(parts) == 1 {
		return parts[0]
	}
	c := &condition{any: isAny}
	for _, part := range parts {
		if part.parts != nil && part.any == isAny {
			c.parts = append(c.parts, part.parts...)
		} else {
			c.parts = append(c.parts, part)
		}
	}
	return c
}

var opposite = map[string]string{"": "!", "!": "", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}

// not is true of exactly the packets of which c is false. A test is false without its field, so that case is added.
func (c *condition) not() *condition {
	switch {
	case c.parts != nil:
		parts := make([]*condition, len(c.parts))
		for i, part := range c.parts {
			parts[i] = part.not()
		}
		return join(!c.any, parts...)
	case c.right == "*":
		return test(c.left, "", "absent")
	case c.right == "absent" && c.op == "":
		return test(c.left, "", "*")
	case c.left == "packet.len":
		return test(c.left, opposite[c.op], c.right)
	}
	return join(true, test(c.left, opposite[c.op], c.right), test(c.left, "", "absent"))
}

func (c *condition) text(outermost bool) string {
	if c.parts == nil {
		if c.op == "" || c.op == "!" {
			return "(" + c.left + ", " + c.op + c.right + ")"
		}
		return "(" + c.left + ", " + c.op + " " + c.right + ")"
	}
	texts, separator := make([]string, len(c.parts)), ", "
	for i, part := range c.parts {
		texts[i] = part.text(false)
	}
	if c.any {
		separator = "; "
	}
	if outermost {
		return strings.Join(texts, separator)
	}
	return "(" + strings.Join(texts, separator) + ")"
}

// formula takes conditions with connectives between them. Two that stand side by side must both be met, as in nftables.
func (p *parser) formula() *condition {
	first := p.literal()
	if first == nil {
		return nil
	}
	alternatives, all := []*condition(nil), []*condition{first}
	for !p.done() && !p.at(")", "]") {
		isOr := p.accept("or", "||", ";")
		if !isOr {
			p.accept("and", "&&", ",")
		}
		next := p.literal()
		switch {
		case next == nil:
			return nil
		case isOr && p.tcpdump: // which gives "and" and "or" one precedence
			all = []*condition{join(true, join(false, all...), next)}
		case isOr:
			alternatives, all = append(alternatives, join(false, all...)), []*condition{next}
		default:
			all = append(all, next)
		}
	}
	return join(true, append(alternatives, join(false, all...))...)
}

func (p *parser) literal() *condition {
	if p.accept("not", "!") {
		if c := p.literal(); c != nil {
			return c.not()
		}
		return nil
	}
	start := p.next
	for _, form := range []func() *condition{p.pair, p.comparison, p.group, p.primitive} {
		if c := form(); c != nil {
			return c
		}
		p.next = start
	}
	return nil
}

func (p *parser) group() *condition {
	if !p.accept("(") {
		return nil
	}
	if c := p.formula(); p.accept(")") {
		return c
	}
	return nil
}

// pair takes (Field, Test), in which several values may stand without their brackets.
func (p *parser) pair() *condition {
	if !p.accept("(") {
		return nil
	}
	left := p.expression()
	if !isOperand(left) || !p.accept(",") {
		return nil
	}
	op, _ := p.operator()
	values := []string{p.value()}
	for (op == "" || op == "!") && p.accept(",", "or", "||") {
		values = append(values, p.value())
	}
	if slices.Contains(values, "") || !p.accept(")") {
		return nil
	}
	if len(values) > 1 {
		return compare(left, op, "["+strings.Join(values, ", ")+"]")
	}
	return compare(left, op, values[0])
}

// comparison takes `tcp.dport == 23`, `tcp.dport 23` or `tcp[13] & 2 != 0`.
func (p *parser) comparison() *condition {
	left := p.expression()
	if !isOperand(left) {
		return nil
	}
	return p.testOf(left)
}

func (p *parser) testOf(left string) *condition {
	op, _ := p.operator()
	if right := p.value(); right != "" {
		return compare(left, op, right)
	}
	return nil
}

// isOperand reports whether an expression starts with a field, or with bytes.
func isOperand(expression string) bool {
	first, _, _ := strings.Cut(strings.TrimLeft(expression, "("), " ")
	return first != "" && isLetter(first[0]) && strings.ContainsAny(first, ".[")
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// compare spells out Wireshark's names for either of two fields.
func compare(left, op, right string) *condition {
	protocol, field, _ := strings.Cut(left, ".")
	switch field {
	case "port":
		return either(op, right, protocol+".sport", protocol+".dport")
	case "addr":
		return either(op, right, protocol+".src", protocol+".dst")
	}
	return test(left, op, right)
}

// either tests that one of some fields has a value or, with "!", that none has.
func either(op, value string, fields ...string) *condition {
	parts := make([]*condition, len(fields))
	for i, f := range fields {
		parts[i] = test(f, op, value)
	}
	return join(op != "!", parts...)
}
