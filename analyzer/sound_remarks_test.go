package analyzer_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
)

// remark is something that is true of a concrete run.
type remark struct {
	verb, subject string
	claim         analyzer.Claim
}

func (r remark) String() string { return "(" + r.verb + " " + r.subject + ")" }

// observer makes remarks from what the interpreter did, and from the packets as package wire parses them.
type observer struct {
	sample.Run
	t       *testing.T
	m       *analyzer.Model
	remarks []remark
}

func remarksOn(t *testing.T, m *analyzer.Model, run sample.Run) []remark {
	t.Helper()
	o := &observer{Run: run, t: t, m: m}
	o.verdict()
	o.callsAndMaps()
	o.packet("arrives with", run.In.Packet, false)
	o.packet("leaves with", run.Out.Packet, true)
	o.context()
	o.accesses()
	return o.remarks
}

func (o *observer) facts(p analyzer.Pattern) *analyzer.Matches {
	found, err := o.m.Facts(o.t.Context(), p)
	if err != nil {
		o.t.Fatal(err)
	}
	return found
}

func (o *observer) say(is bool, verb, subject string, claim analyzer.Claim) {
	if !is {
		verb, claim = "never "+verb, o.m.Not(claim)
	}
	o.remarks = append(o.remarks, remark{verb, subject, claim})
}

func (o *observer) fact(is bool, verb string, p analyzer.Pattern) {
	o.say(is, verb, p.Field.Name()+p.Map+p.Name, o.facts(p).Any)
}

func (o *observer) did(is func(s interp.Step) bool) bool { return slices.ContainsFunc(o.Out.Steps, is) }

func (o *observer) field(name string) analyzer.Field {
	f, ok := analyzer.Builtin().Field(name)
	if !ok {
		o.t.Fatalf("there is no field %s", name)
	}
	return f
}

func (o *observer) verdict() {
	index := int(int32(o.Out.Verdict))
	if o.In.Hook == object.TC {
		index++ // from TC_ACT_UNSPEC
	} else if o.Out.Verdict > 4 {
		index = 0
	}
	for i, name := range analyzer.Verdicts(o.m.Hook()) {
		o.fact(i == index, "returns", analyzer.Pattern{Kind: analyzer.Returns, Name: name})
	}
}

func (o *observer) callsAndMaps() {
	called := map[string]bool{}
	for _, f := range o.facts(analyzer.Pattern{Kind: analyzer.Calls}).Facts {
		if _, known := analyzer.Builtin().Helper(f.Name); known {
			called[f.Name] = false
		}
	}
	for _, s := range o.Out.Steps {
		if s.Helper != nil {
			called[s.Helper.Name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(called)) {
		o.fact(called[name], "calls", analyzer.Pattern{Kind: analyzer.Calls, Name: name})
	}
	walks := called["bpf_for_each_map_elem"]
	for _, m := range o.In.Object.Maps {
		step := func(kind interp.StepKind, taken bool) bool {
			return o.did(func(s interp.Step) bool { return s.Kind == kind && s.Map == m && s.Taken == taken })
		}
		if m.Section {
			continue
		}
		o.fact(step(interp.WriteMap, false), "writes", analyzer.Pattern{Kind: analyzer.MapWrite, Map: m.Name})
		o.fact(step(interp.DeleteMap, false), "deletes from", analyzer.Pattern{Kind: analyzer.MapDelete, Map: m.Name})
		if hits, misses := step(interp.Lookup, true), step(interp.Lookup, false); !walks && (hits || misses) {
			o.fact(hits, "hits", analyzer.Pattern{Kind: analyzer.Hit, Map: m.Name})
			o.fact(misses, "misses", analyzer.Pattern{Kind: analyzer.Miss, Map: m.Name})
		}
	}
}

func (o *observer) equals(verb string, left analyzer.Operand, v analyzer.Value) {
	c := analyzer.Condition{Left: left, Op: analyzer.Equal, Right: []analyzer.Operand{{Value: v}}}
	o.say(true, verb, left.Field.Name()+" = "+left.Field.Text(v), o.m.Meets(c))
}

// outerHeaders lists the whole headers on the ordinary route into a packet, and says whether all the rest is payload.
func outerHeaders(packet []byte) (headers []wire.Header, complete bool) {
	tags, extensions := 0, 0
	for _, h := range wire.Parse(table.Builtin(), packet) {
		switch h.Protocol.Name {
		case "vlan":
			tags++
		case "hopopts", "routing", "dstopts", "fragment":
			extensions++
		}
		if h.Truncated || h.Malformed || h.Inner || h.Protocol.Opaque || h.Protocol.Name == "mpls" || tags > 2 || extensions > 2 {
			return headers, false
		}
		headers = append(headers, h)
	}
	return headers, true
}

func bitsAt(packet []byte, offset, width int) (v analyzer.Value) {
	for i := offset; i < offset+width; i++ {
		v = analyzer.Value{Hi: v.Hi<<1 | v.Lo>>63, Lo: v.Lo<<1 | uint64(packet[i/8]>>(7-i%8)&1)}
	}
	return v
}

func (o *observer) packet(verb string, packet []byte, out bool) {
	headers, complete := outerHeaders(packet)
	seen := map[string]bool{}
	for _, h := range headers {
		for _, f := range h.Protocol.Fields {
			if !seen[h.Protocol.Name] {
				o.equals(verb, analyzer.Operand{Field: o.field(f.Name), Out: out}, bitsAt(packet, 8*h.Start+f.Offset, f.Width))
			}
		}
		seen[h.Protocol.Name] = true
	}
	for _, name := range []string{"vlan", "arp", "ipv4", "ipv6", "tcp", "udp", "icmp"} {
		if complete && !seen[name] {
			o.say(false, verb, name, o.m.Meets(analyzer.Condition{Left: analyzer.Operand{Field: o.field(name + ".*"), Out: out}}))
		}
	}
}

func (o *observer) context() {
	names := []string{"xdp_md.ingress_ifindex", "xdp_md.rx_queue_index"}
	if o.In.Hook == object.TC {
		names = []string{"sk_buff.mark", "sk_buff.priority", "sk_buff.tc_index", "sk_buff.vlan_tci", "sk_buff.vlan_proto"}
		o.equals("arrives with", analyzer.Operand{Field: o.field("sk_buff.len")}, analyzer.Value{Lo: uint64(len(o.In.Packet))})
	}
	for _, name := range names {
		f, before, after := o.field(name), o.In.Context[name], o.Out.Context[name]
		o.equals("arrives with", analyzer.Operand{Field: f}, analyzer.Value{Lo: before})
		o.equals("leaves with", analyzer.Operand{Field: f, Out: true}, analyzer.Value{Lo: after})
		if before != after {
			o.fact(true, "updates", analyzer.Pattern{Kind: analyzer.Updates, Field: f})
		}
		changed := *o.In
		changed.Context = maps.Clone(o.In.Context)
		changed.Context[name] ^= 2
		if !strings.Contains(name, "vlan") && o.steers(&changed) {
			o.fact(true, "reads", analyzer.Pattern{Kind: analyzer.Reads, Field: f})
		}
	}
}

// steers reports whether another input takes other branches, uses other keys or gets another verdict.
func (o *observer) steers(in *interp.Input) bool {
	other, err := interp.Run(o.t.Context(), in)
	return err == nil && (other.Verdict != o.Out.Verdict || !slices.EqualFunc(other.Steps, o.Out.Steps, func(x, y interp.Step) bool {
		return x.Insn == y.Insn && x.Taken == y.Taken && bytes.Equal(x.Key, y.Key)
	}))
}

// keepsLayout reports whether a run leaves every header in its place. Only then do the names of its accesses follow from the packet.
func (o *observer) keepsLayout(headers []wire.Header) bool {
	after, _ := outerHeaders(o.Out.Packet)
	return slices.Equal(headers, after) && !o.did(func(s interp.Step) bool {
		return s.Kind == interp.Call && (s.Helper == nil || s.Helper.ReadsPacket || len(s.Helper.Reads)+len(s.Helper.Updates) > 0 ||
			strings.Contains(s.Helper.Name, "print") || strings.Contains(s.Helper.Model, "adjust") || strings.Contains(s.Helper.Model, "change") || strings.Contains(s.Helper.Model, "vlan"))
	})
}

// accesses remarks on the fields that a run must have read or updated, and on the headers that it kept away from.
func (o *observer) accesses() {
	headers, complete := outerHeaders(o.In.Packet)
	if !o.keepsLayout(headers) {
		return
	}
	touches := func(kind interp.StepKind, from, to int) bool {
		return o.did(func(s interp.Step) bool { return s.Kind == kind && s.Offset < to && from < s.Offset+s.Size })
	}
	for i, h := range headers {
		for _, f := range h.Protocol.Fields {
			at, field := 8*h.Start+f.Offset, o.field(f.Name)
			before, after := bitsAt(o.In.Packet, at, f.Width), bitsAt(o.Out.Packet, at, f.Width)
			if mask := (analyzer.Value{Hi: before.Hi ^ after.Hi, Lo: before.Lo ^ after.Lo}); before != after {
				o.say(true, "updates", fmt.Sprintf("%s mask %#x", field, mask), o.facts(analyzer.Pattern{Kind: analyzer.Updates, Field: field, Mask: mask}).Any)
			}
			// On TC the EtherType also gets into the context.
			if touches(interp.ReadPacket, at/8, (at+f.Width+7)/8) && (o.In.Hook == object.XDP || f.Name != "eth.type") && o.steers(o.flipped(at, f.Width)) {
				o.fact(true, "reads", analyzer.Pattern{Kind: analyzer.Reads, Field: field})
			}
		}
		repeats := slices.ContainsFunc(slices.Delete(slices.Clone(headers), i, i+1), func(g wire.Header) bool { return g.Protocol == h.Protocol })
		if whole := o.field(h.Protocol.Name + ".*"); complete && !repeats && h.Protocol.Length == nil {
			if !touches(interp.ReadPacket, h.Start, h.End()) {
				o.fact(false, "reads", analyzer.Pattern{Kind: analyzer.Reads, Field: whole})
			}
			if !touches(interp.WritePacket, h.Start, h.End()) {
				o.fact(false, "updates", analyzer.Pattern{Kind: analyzer.Updates, Field: whole})
			}
		}
		if h.Length != h.Protocol.Size {
			return // what follows is named by the length that the program takes this header to have
		}
	}
}

func (o *observer) flipped(offset, width int) *interp.Input {
	in := *o.In
	in.Packet = slices.Clone(in.Packet)
	for i := offset; i < offset+width; i++ {
		in.Packet[i/8] ^= 0x80 >> (i % 8)
	}
	return &in
}
