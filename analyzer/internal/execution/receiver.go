package execution

import (
	"fmt"

	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/sym/valid"
	"yaksha/analyzer/internal/table"
)

// receipt names one way to take a packet apart as a receiver does.
type receipt struct {
	sender  *Execution // nil for the packet that arrives
	through string
	asMeant bool
}

// Received is the packet that arrives at x, as a receiver takes it apart. Headers are also found behind those in through.
func (x *Execution) Received(through []*table.Protocol) *valid.Packet {
	return x.kept(receipt{through: names(through)}, func() *valid.Packet {
		frame := x.Machine.Arriving()
		return valid.Arriving(x.B, x.Space.Table, x.Machine.Image(frame), x.firstHeaders(frame), through)
	})
}

// Delivered is that packet as it leaves sender, which is x or comes after it.
func (x *Execution) Delivered(sender *Execution, through []*table.Protocol, asMeant bool) *valid.Packet {
	return x.kept(receipt{sender, names(through), asMeant}, func() *valid.Packet {
		frame := sender.Outcome.Frame
		return x.Received(through).Leaving(sender.Machine.Image(frame), sender.firstHeaders(frame), asMeant)
	})
}

func (x *Execution) kept(r receipt, build func() *valid.Packet) *valid.Packet {
	if x.receipts == nil {
		x.receipts = map[receipt]*valid.Packet{}
	}
	if x.receipts[r] == nil {
		x.receipts[r] = build()
	}
	return x.receipts[r]
}

func names(protocols []*table.Protocol) (all string) {
	for _, p := range protocols {
		all += fmt.Sprintf("%q", p.Name)
	}
	return all
}

func (x *Execution) firstHeaders(frame exec.Frame) (first []valid.First) {
	for _, h := range place.FirstHeaders(x.Table, x.RoutesOf(frame).View, frame) {
		first = append(first, valid.First{Protocol: h.Protocol, Cond: h.Cond})
	}
	return first
}
