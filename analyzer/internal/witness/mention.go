package witness

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/table"
)

const maxMentioned = 6

// Mention is the Summary of r with the values of some more fields: "eth / ipv4 … with ipv4.ttl 1 -> 0".
// It leaves out what the Summary shows anyway, unless the run changes it.
func Mention(r *Run, fields []schema.Field) string {
	var notes []string
	for _, f := range fields {
		if f.Width() == 0 || f.Hook() != "" || r.framing[0] == nil {
			continue
		}
		before, shown := valueIn(r.framing[0], r.Packet, f)
		after, _ := valueIn(r.framing[1], r.Out, f)
		note := f.Name() + " " + before
		switch {
		case before == "" && after != "":
			note = "out." + note + after
		case after != "" && after != before:
			note += " -> " + after
		case before == "" || shown:
			continue
		}
		if !slices.Contains(notes, note) && len(notes) < maxMentioned {
			notes = append(notes, note)
		}
	}
	if notes == nil {
		return r.Summary
	}
	return r.Summary + " with " + strings.Join(notes, ", ")
}

// valueIn writes the value of a field in a packet, or nothing. It reports whether a summary tells that value.
func valueIn(t *table.Table, packet []byte, f schema.Field) (text string, shown bool) {
	headers := wire.Parse(t, packet)
	if f.Quoted() {
		for _, h := range wire.Quoted(headers, packet) {
			if h.Protocol == f.Header() && f.Def().Offset+f.Width() <= 8*h.Length {
				return h.Text(packet, f.Def()), false
			}
		}
		return "", false
	}
	for i, h := range headers {
		if h.Protocol != f.Header() || h.Inner != f.Inner() || h.Truncated {
			continue
		}
		selects := i+1 < len(headers) && slices.ContainsFunc(h.Protocol.Links, func(l table.Link) bool { return l.Selector == f.Def() })
		summarized := slices.ContainsFunc(h.Protocol.Summary, func(word table.Word) bool { return word.Field == f.Def() })
		return h.Text(packet, f.Def()), selects || summarized
	}
	return "", false
}
