package bind

import (
	"strings"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

const (
	ackNumber = "tcp.ack"
	ackFlag   = "tcp.flags.ack"
)

// warnOfFlags warns of two ways of writing TCP flags that are valid, but mean something else.
// They show only in the syntax: the compiled conditions look like any others.
func (b *binder) warnOfFlags(u *ir.Unit, stmt lang.Stmt) {
	var acks []*lang.Atom
	asNumber, asFlag, otherFlags := map[lang.Node]bool{}, map[lang.Node]bool{}, false
	notePair := func(left, right lang.Node) {
		value, _ := right.(*lang.Atom)
		asFlag[left] = value != nil && (value.Text == "0" || value.Text == "1")
		asNumber[left], asNumber[right] = !asFlag[left], true
	}
	lang.Walk(stmt, func(n lang.Node) bool {
		switch n := n.(type) {
		case *lang.Call:
			for _, arg := range n.Args {
				if list, ok := arg.(*lang.List); ok && len(list.Items) == 2 && !b.warnOfTwoFlags(u, list) {
					notePair(list.Items[0], list.Items[1])
				}
			}
		case *lang.Pair:
			notePair(n.Left, n.Right)
		case *lang.Arith:
			asNumber[n.Left], asNumber[n.Right] = true, true
		case *lang.Atom:
			if n.Text == ackNumber || strings.HasSuffix(n.Text, "."+ackNumber) {
				acks = append(acks, n)
			}
			otherFlags = otherFlags || b.isTCPFlag(n)
		}
		return true
	})
	for _, ack := range acks {
		if asFlag[ack] || otherFlags && !asNumber[ack] {
			prefix := strings.TrimSuffix(ack.Text, ackNumber)
			b.report(diag.Diagnostic{
				Location: u.At(ack), Warning: true, Code: "ack-number",
				Message: "tcp.ack is the acknowledgement number; the flag is tcp.flags.ack, and tcp.ack_seq names the number without this warning",
				Fixes: []lang.Fix{
					{Span: ack.Span, Title: "Change to " + prefix + ackFlag, NewText: prefix + ackFlag},
					{Span: ack.Span, Title: "Change to " + ack.Text + "_seq", NewText: ack.Text + "_seq"},
				},
			})
		}
	}
}

// warnOfTwoFlags warns of [tcp.syn, tcp.fin], which is the short form [Field, Value], and reports whether it did.
func (b *binder) warnOfTwoFlags(u *ir.Unit, list *lang.List) bool {
	var names, tests []string
	for _, item := range list.Items {
		a, _ := item.(*lang.Atom)
		if a == nil {
			return false
		}
		name := strings.Replace(a.Text+" ", ackNumber+" ", ackFlag, 1)
		if f, ok := b.Table.Field(strings.TrimPrefix(strings.TrimSpace(name), ir.OutPrefix)); !ok || f.Width() != 1 {
			return false
		}
		names, tests = append(names, a.Text), append(tests, "("+strings.TrimSpace(name)+", 1)")
	}
	both := "[" + strings.Join(tests, ", ") + "]"
	b.report(diag.Diagnostic{
		Location: u.At(list), Warning: true, Code: "compared-flags",
		Message: "this tests that " + names[0] + " equals " + names[1] + ", which is also true when neither is set; for both flags write " + both,
		Fixes:   []lang.Fix{{Span: list.Span, Title: "Test that both flags are set", NewText: both}},
	})
	return true
}

func (b *binder) isTCPFlag(a *lang.Atom) bool {
	f, _ := b.Table.Field(strings.TrimPrefix(a.Text, ir.OutPrefix))
	return strings.Contains(f.Name(), "tcp.flags.") && !strings.HasSuffix(f.Name(), ackFlag)
}
