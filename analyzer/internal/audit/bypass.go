package audit

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/classes"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/witness"
)

// bypassKind is a harmless addition to a packet, which should not get it past a filter.
type bypassKind struct {
	code  string
	edit  func(a *auditor, count int) exec.Splice
	added []string // in words, for a count of 1 and so on
	// edited has, for each IP version that it applies to, the conditions that an edited packet meets.
	edited map[int][]string
}

const vlanCode = "vlan-bypass"

var bypasses = []bypassKind{
	{vlanCode, (*auditor).tags, []string{"a VLAN tag", "two VLAN tags"}, map[int][]string{
		4: {"(vlan.*, *)", "(ipv4.ihl, 5)"}, 6: {"(vlan.*, *)", "(ipv6.nexthdr, [tcp, udp, icmpv6])"},
	}},
	{"ip-options-bypass", (*auditor).options, []string{"IP options"}, map[int][]string{4: {"(eth.type, ipv4)", "(ipv4.ihl, > 5)"}}},
	{"ipv6-extension-bypass", (*auditor).extensions, []string{"an IPv6 extension header", "two IPv6 extension headers"}, map[int][]string{
		6: {"(eth.type, ipv6)", "(ipv6.nexthdr, [hopopts, routing, fragment, dstopts])"},
	}},
}

// editedFields are those that an edit may change, so that they cannot say which packets it is about.
var editedFields = []string{
	"packet.len", "eth.type", "sk_buff.protocol", "sk_buff.len", "ipv4.ihl", "ipv4.totlen", "ipv4.csum", "ipv6.len", "ipv6.nexthdr",
}

func (a *auditor) bypass(kind bypassKind, where term.Term) []Finding {
	var tries []func() *Finding
	for i, added := range kind.added {
		var edited *execution.Step
		for _, version := range []int{4, 6} {
			if kind.edited[version] == nil || kind.code == vlanCode && a.missing > 0 {
				continue
			}
			tries = append(tries, func() *Finding {
				plain := a.B.All(where, a.plain(version == 6), succeed(a.Step))
				dropped := claim.Certain(a.B.And(plain, a.B.Not(a.Forwards())))
				if a.Ask(dropped, a.budget).Truth == claim.False {
					return nil
				} else if edited == nil {
					edited = a.edited(kind.edit(a, i+1))
				}
				escapes := a.And(dropped, claim.Certain(a.B.All(edited.Forwards(), succeed(edited), sameRoutes(a.Step, edited))))
				f := a.decide(kind.code, escapes, a.valid())
				if f == nil || f.Doubt != nil {
					return f
				}
				if a.show(f, a.And(escapes, a.valid()), a.Step, edited); f.Run == nil {
					return f
				}
				why := classes.WhyDropped(classes.Subject{Name: a.name, Facts: a.facts}, plain, witness.Values(f.Run), editedFields,
					classes.Options{Budget: a.budget})
				f.Message, f.Edited = "forwards a packet that it drops, once that has "+added, true
				f.Pin = a.bypassPin(why, kind.edited[version], version)
				if len(f.Run.Runs) > 0 {
					last := f.Run.Runs[len(f.Run.Runs)-1]
					f.Notes = []Note{{last.Member, "returns " + last.Verdict, witness.Deciding(edited.Members[last.Member], last)}}
				}
				return f
			})
		}
	}
	return first(tries...)
}

// bypassPin claims that the edited packets are blocked too. If the drop rests on state, it takes a sequence to say so.
func (a *auditor) bypassPin(why classes.Reason, edited []string, version int) string {
	onDevice := func(conditions ...string) []string {
		return slices.DeleteFunc(slices.Clone(conditions), func(c string) bool { return a.missing > 0 && strings.HasPrefix(c, "(eth.") })
	}
	conditions := onDevice(edited...)
	if why.When != nil {
		for _, l := range why.When {
			conditions = append(conditions, l.String())
		}
		if !slices.ContainsFunc(why.When, func(l classes.Literal) bool { return !strings.HasPrefix(l.Left, "ipv") }) {
			conditions = append(conditions, "(packet, valid)")
		}
		return fmt.Sprintf("!forwards(%s, %s)", a.name, list(conditions...))
	}
	for _, field := range why.Fields {
		conditions = append(conditions, fmt.Sprintf("(%s, prev.%[1]s)", field))
	}
	plain := onDevice("(eth.type, ipv4)", "(ipv4.ihl, 5)", "(packet, valid)")
	if version == 6 {
		plain = onDevice("(eth.type, ipv6)", "(ipv6.nexthdr, [tcp, udp, icmpv6])", "(packet, valid)")
	}
	return fmt.Sprintf("all(%s, %s), !forwards(%[1]s) then all(%[1]s, %[3]s) => !forwards(%[1]s)", a.name, list(plain...), list(conditions...))
}

// sameRoutes is true where two runs get the same answer from bpf_fib_lookup. Its question has the packet's length and
// protocol in it, which an edit changes, so the model alone would let the routes differ.
func sameRoutes(one, other *execution.Step) term.Term {
	b, same := one.B, term.True
	for i, x := range one.Members {
		for _, e := range routeLookups(x.Machine) {
			for _, f := range routeLookups(other.Members[i].Machine) {
				if e.Site != f.Site {
					continue
				}
				equal := b.Eq(e.Choice.Result, f.Choice.Result)
				for arg, pieces := range e.Choice.Out {
					for k, piece := range pieces[:min(len(pieces), len(f.Choice.Out[arg]))] {
						equal = b.And(equal, b.Eq(piece, f.Choice.Out[arg][k]))
					}
				}
				same = b.And(same, b.Or(equal, b.Not(b.And(e.Path.All, f.Path.All))))
			}
		}
	}
	return same
}

func routeLookups(m *exec.Machine) (calls []*exec.Event) {
	for _, e := range m.Events {
		if e.Kind == exec.Call && e.Loop == nil && e.Name == "bpf_fib_lookup" {
			calls = append(calls, e)
		}
	}
	return calls
}
