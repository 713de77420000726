package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/witness"
	"yaksha/internal/uint128"
)

const (
	fragmentCode = "fragment-misread"
	// transportSize is how much of a fragment's data may be taken for a header.
	transportSize      = 20
	fragmentHeaderSize = 8
)

var transports = []string{"tcp.*", "udp.*", "icmp.*", "icmpv6.*", "sctp.*"}

// laterFragment is a kind of packet that starts in the middle of a datagram.
type laterFragment struct {
	is        term.Term
	dataAt    int
	condition string
}

func (a *auditor) laterFragments(where term.Term) []laterFragment {
	b := a.B
	long := func(dataAt int) term.Term {
		return b.All(where, succeed(a.Step), b.Ule(b.Const(b.Width(a.Input.Length), uint64(dataAt+2*transportSize-a.missing)), a.Input.Length))
	}
	// An offset of 1 or 2 lies within a TCP header, and filters are right to take an interest in that (RFC 1858).
	beyondHeader := func(offset term.Term) term.Term { return b.Ult(b.Const(13, 2), offset) }
	ipv4 := b.All(a.datagram(false), long(ipv4End), beyondHeader(b.Extract(a.bytesAt(ipv4FragmentAt, 2), 0, 13)),
		a.oneOf(a.bytesAt(ipv4ProtocolAt, 1), tcp, udp, icmp, sctp))
	ipv6 := b.All(a.datagram(true), long(ipv6End+fragmentHeaderSize), b.Is(a.bytesAt(ipv6NextAt, 1), fragment),
		beyondHeader(b.Extract(a.bytesAt(ipv6End+2, 2), 3, 13)), b.Is(a.bytesAt(ipv6End+1, 1), 0), a.oneOf(a.bytesAt(ipv6End, 1), tcp, udp, icmpv6, sctp))
	return []laterFragment{{ipv4, ipv4End, "(ipv4.frag.offset, > 0)"}, {ipv6, ipv6End + fragmentHeaderSize, "(fragment.frag.offset, > 0)"}}
}

// fragments looks for a later fragment whose data the program takes for a transport header.
func (a *auditor) fragments(where term.Term) []Finding {
	var tries []func() *Finding
	for _, later := range a.laterFragments(where) {
		tries = append(tries, func() *Finding { return a.changesData(later) }, func() *Finding { return a.goesByData(later) })
	}
	return first(tries...)
}

// accesses lists the facts of one kind about transport headers.
func (a *auditor) accesses(kind facts.Kind) (all []facts.Fact, happens claim.Claim) {
	for _, name := range transports {
		header, _ := a.Schema.Field(name)
		found := a.facts.Find(facts.Pattern{Kind: kind, Field: header})
		all, happens = append(all, found.Facts...), a.Or(happens, found.Any)
	}
	return all, happens
}

func (a *auditor) changesData(later laterFragment) *Finding {
	stores, happens := a.accesses(facts.Updates)
	_, arrived, _ := a.scope.Terms(cond.FrameLength{})
	_, leaves, _ := a.scope.Terms(cond.FrameLength{Out: true})
	changed := a.B.Not(a.B.Eq(arrived, leaves))
	for i := range transportSize {
		_, now, _ := a.scope.Terms(cond.BytesAt{Out: true, Offset: literal(later.dataAt + i - a.missing), Size: 1})
		changed = a.B.Or(changed, a.B.Not(a.B.Eq(a.B.Extract(now, 0, 8), a.bytesAt(later.dataAt+i, 1))))
	}
	c := a.And(claim.Certain(a.B.All(later.is, a.Forwards(), changed)), happens)
	f := a.decide(fragmentCode, c, a.valid())
	if f == nil || f.Doubt != nil {
		return f
	}
	return a.blame(a.show(f, a.And(c, a.valid()), a.Step), stores, later, "updatesField", "and changes it")
}

func (a *auditor) goesByData(later laterFragment) *Finding {
	loads, happens := a.accesses(facts.Reads)
	c := a.And(claim.Certain(later.is), happens)
	if a.Ask(c, a.budget).Truth == claim.False {
		return nil
	}
	edit := exec.Splice{Replaced: map[int]term.Term{}}
	for at := later.dataAt; at < later.dataAt+transportSize; at++ {
		edit.Replaced[at] = a.B.Xor(a.bytesAt(at, 1), a.B.NewVar(term.Var{Width: 8}))
	}
	other := a.edited(edit)
	c = a.And(c, claim.Certain(succeed(other)))
	// A verdict that differs is the plainer story, so it is tried first.
	var doubt *Finding
	for _, differs := range []claim.Claim{claim.Certain(a.B.Not(a.B.Eq(a.Verdict(), other.Verdict()))), a.sentElsewhere(other)} {
		if f := a.decide(fragmentCode, a.And(c, differs), a.valid()); f != nil && f.Doubt == nil {
			return a.blame(a.show(f, a.And(c, differs, a.valid()), a.Step, other), loads, later, "readsField", "which decides its fate")
		} else if f != nil {
			doubt = f
		}
	}
	return doubt
}

// sentElsewhere is true where both packets are forwarded, but to different ports or addresses.
func (a *auditor) sentElsewhere(other *execution.Step) claim.Claim {
	places := []cond.Expr{cond.OutPort{}}
	for _, name := range []string{"eth.dst", "ipv4.dst", "ipv6.dst"} {
		f, _ := a.Schema.Field(name)
		places = append(places, cond.FieldAt{Field: f, Out: true})
	}
	b := a.B
	var differs claim.Claim
	for _, place := range places {
		hi, lo, here := a.scope.Terms(place)
		otherHi, otherLo, there := (&cond.Scope{Step: other}).Terms(place)
		differs = a.Or(differs, a.And(here, there, claim.Certain(b.Not(b.And(b.Eq(hi, otherHi), b.Eq(lo, otherLo))))))
	}
	return a.And(differs, claim.Certain(b.And(a.Forwards(), other.Forwards())))
}

// blame names the first of some accesses that the finding's run makes.
func (a *auditor) blame(f *Finding, accesses []facts.Fact, later laterFragment, predicate, effect string) *Finding {
	i := slices.IndexFunc(accesses, func(fact facts.Fact) bool { return a.shows(f, fact.When) })
	if i < 0 {
		f.Doubt = cmp.Or(f.Doubt, &claim.Doubt{What: "an access to a fragment's data could not be placed"})
		return f
	}
	header := accesses[i].Field.Protocol()
	f.Notes = []Note{{accesses[i].Member, strings.TrimSuffix(predicate, "Field") + " " + accesses[i].Field.Name(), accesses[i].Site}}
	f.Message = fmt.Sprintf("takes the data of a later fragment for its %s header, %s", header, effect)
	f.Pin = fmt.Sprintf("all(%s, %s) => !%s(%[1]s, %[4]s.*)", a.name, list(later.condition), predicate, header)
	return f
}

func (a *auditor) shows(f *Finding, c claim.Claim) bool { return witness.Shows(a.Space, f.Run, c) }

func literal(n int) cond.Expr { return cond.Literal{Value: uint128.From64(uint64(n))} }
