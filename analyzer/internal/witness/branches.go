package witness

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

const (
	maxBranches = 8 // the last ones are shown
	maxCauses   = 3 // for one branch
)

// branches lists the jumps of the run that the packet, the context or a map decides, and its last one.
func (r *replay) branches(packet []byte) []Branch {
	var all []Branch
	var last Branch
	headers := wire.Parse(r.Framing(r.Evaluator, r.Machine.Arriving()), packet)
	for _, v := range r.visits() {
		// A jump is constant on an edited packet if it tests what was put in, and is of interest all the same.
		constant := v.Jump <= term.True && (r.Machine.AsArrived() || v.Tests == 0)
		if !v.Branches || constant || !r.on(exec.Point{Path: v.AtJump, Loop: v.Loop}) {
			continue
		}
		last = Branch{Site: r.Site(r.JumpOf(v)), Taken: r.Holds(v.Jump)}
		if r.checksLength(v.Jump) {
			last.Why = fmt.Sprintf("the packet has %d bytes", len(packet))
			continue
		}
		causes := r.causes(v, packet, headers)
		if last.Why = strings.Join(causes[:min(len(causes), maxCauses)], ", "); last.Why == "" {
			continue
		}
		// Of several tests of one value, the last is the one that it met.
		all = append(slices.DeleteFunc(all, func(b Branch) bool { return b.Why == last.Why }), last)
	}
	if last.Site.Program != "" && (len(all) == 0 || all[len(all)-1].Site != last.Site && len(headers) > 0 && headers[len(headers)-1].Truncated) {
		all = append(all, last)
	}
	return all[max(len(all)-maxBranches, 0):]
}

// visits lists the run's blocks in the order in which they end: one that calls a function ends after that function's blocks.
func (r *replay) visits() (ended []exec.Visit) {
	var open []exec.Visit // one for each function that has not been left
	end := func(from int) {
		slices.Reverse(open[from:])
		ended, open = append(ended, open[from:]...), open[:from]
	}
	for _, v := range r.Machine.Visits {
		if !r.on(v.Point) {
			continue
		}
		function := r.Site(v.Site).Function
		if i := slices.IndexFunc(open, func(o exec.Visit) bool { return o.Site.Unit == v.Site.Unit && r.Site(o.Site).Function == function }); i >= 0 {
			end(i)
		}
		open = append(open, v)
	}
	end(0)
	return ended
}

func (r *replay) checksLength(jump term.Term) bool {
	n := r.B.Node(jump)
	if n.Op == term.OpNot {
		n = r.B.Node(n.A)
	}
	return r.B.Has(n.A, term.Length) || r.B.Has(n.B, term.Length)
}

// causes says what a jump's condition is made from, on this run.
func (r *replay) causes(v exec.Visit, packet []byte, headers []wire.Header) []string {
	var causes []string
	if v.Tests == 0 || r.B.Node(v.Tests).Op == term.OpMix {
		for _, e := range r.Machine.Events {
			if e.Kind == exec.Lookup && e.Searches && e.Hit > term.True && r.on(e.Point) && r.mentions(v.Jump, e.Hit, 4) {
				return []string{e.Map.Name + map[bool]string{true: " hits", false: " misses"}[r.Holds(e.Hit)]}
			}
		}
	}
	r.Tracer.Want(v.Tests, ^uint64(0), term.True)
	sources, _ := r.Tracer.SourcesWithin(0)
	for _, source := range slices.Backward(sources) {
		var mask uint64
		for _, d := range source.Demands {
			if r.Holds(d.Cond) {
				mask |= d.Mask
			}
		}
		if mask != 0 {
			causes = appendNew(causes, r.loadText(source.Load, mask, packet, headers)...)
		}
	}
	return causes
}

func appendNew(list []string, texts ...string) []string {
	for _, text := range texts {
		if text != "" && !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	return list
}

// mentions reports whether part is among the nearest operands of t.
func (r *replay) mentions(t, part term.Term, depth int) bool {
	n := r.B.Node(t)
	if t == part || depth == 0 || n.Width != 1 || t <= term.True {
		return t == part
	}
	return r.mentions(n.A, part, depth-1) || r.mentions(n.B, part, depth-1) || r.mentions(n.C, part, depth-1)
}

// loadText says what a load saw. A packet's bytes are named as the packet has them, whatever the program takes them for.
func (r *replay) loadText(e *exec.Event, mask uint64, packet []byte, headers []wire.Header) []string {
	switch {
	case e.Kind == exec.MapLoad:
		return []string{fmt.Sprintf("%s holds %s", e.Map.Name, resultText(r.Eval(e.Value.Term)))}
	case e.Kind != exec.Read || e.Field != nil && strings.Contains(e.Field.Name, ".data"):
		return nil
	case e.Field != nil:
		value := schema.MemoryOrder(e.Field, r.Eval(e.Value.Term)<<max(e.Shift, 0))
		return []string{e.Field.Name + " is " + e.Field.Format.Text(e.Field.Width, 0, value)}
	}
	var texts []string
	for bit := range min(8*e.Size, 64) {
		if mask>>bit&1 != 0 {
			texts = appendNew(texts, fieldText(8*(int(int32(r.Eval(e.Offset)))+bit/8)+7-bit%8, packet, headers))
		}
	}
	return texts
}

// fieldText names the field or part that holds a bit of a packet, with its value.
func fieldText(bit int, packet []byte, headers []wire.Header) string {
	if bit < 0 || bit/8 >= len(packet) {
		return ""
	}
	byteText := func(within string) string { return fmt.Sprintf("byte %d (%s) is %#02x", bit/8, within, packet[bit/8]) }
	holds := func(h wire.Header) func(*table.Field) bool {
		return func(f *table.Field) bool { return bit-8*h.Start >= f.Offset && bit-8*h.Start < f.Offset+f.Width }
	}
	for _, h := range headers {
		if bit/8 < h.Start || bit/8 >= h.End() {
			continue
		}
		i := slices.IndexFunc(h.Protocol.Fields, holds(h))
		if i < 0 {
			return byteText(schema.NewField(h.Protocol.Options, h.Protocol, h.Inner).Name())
		}
		f := h.Protocol.Fields[i]
		if part := slices.IndexFunc(f.Parts, holds(h)); part >= 0 {
			f = f.Parts[part]
		}
		return schema.NewField(f, h.Protocol, h.Inner).Name() + " is " + h.Text(packet, f)
	}
	return byteText("payload")
}

// resultText writes a small number, perhaps negative, in decimal, and any other in hex.
func resultText(v uint64) string {
	if n := int64(v); n > -1<<16 && n < 1<<16 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%#x", v)
}
