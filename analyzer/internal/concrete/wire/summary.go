package wire

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer/internal/table"
)

// maxSummarised is the number of headers that a summary spells out.
const maxSummarised = 16

// Summary describes a packet in one line: "eth / vlan 1 / ipv4 192.0.2.1 > 192.0.2.2 / tcp 1024 > 23".
func Summary(t *table.Table, packet []byte) string {
	headers := Parse(t, packet)
	headers = headers[:min(len(headers), maxSummarised)]
	var parts []string
	for _, h := range headers {
		text := strings.Join(h.words(packet), " ")
		if notes := h.notes(packet); notes != nil {
			text += " (" + strings.Join(notes, ", ") + ")"
		}
		parts = append(parts, text)
	}
	if rest := len(packet) - headers[len(headers)-1].End(); rest > 0 {
		parts = append(parts, countBytes(rest))
	}
	return strings.Join(parts, " / ")
}

func countBytes(n int) string {
	if n == 1 {
		return "1 byte"
	}
	return fmt.Sprintf("%d bytes", n)
}

// Text writes the value of one of the header's fields.
func (h Header) Text(packet []byte, f *table.Field) string {
	at, high := 8*h.Start+f.Offset, max(f.Width-64, 0)
	return f.Format.Text(f.Width, bits(packet, at, high), bits(packet, at+high, f.Width-high))
}

func (h Header) words(packet []byte) []string {
	p := h.Protocol
	words := []string{p.Name}
	if h.Length < p.Size {
		return words
	}
	for _, w := range p.Summary {
		if w.Field != nil {
			w.Text = h.Text(packet, w.Field)
		}
		words = append(words, w.Text)
	}
	// Where no header follows, the selector is all that tells what the packet carries.
	selector := h.selector()
	if selector != nil && h.link(packet) == nil && !slices.Contains(p.Summary, table.Word{Field: selector}) {
		words = append(words, strings.TrimPrefix(selector.Name, p.Name+"."), h.Text(packet, selector))
	}
	return words
}

func (h Header) notes(packet []byte) []string {
	var notes []string
	for _, note := range h.Protocol.Notes {
		if h.holds(note.Field) && h.Value(packet, note.Field) != 0 {
			notes = append(notes, note.Text)
		}
	}
	switch {
	case h.Truncated:
		notes = append(notes, fmt.Sprintf("truncated: %d of %s", h.Length, countBytes(h.wanted(packet))))
	case h.Malformed:
		notes = append(notes, "malformed: declares "+countBytes(h.declared(packet)))
	case h.Length > h.Protocol.Size:
		notes = append(notes, countBytes(h.Length-h.Protocol.Size)+" of options")
	}
	return notes
}
