// Package describe puts instructions and counterexamples into words, once for the terminal and the editor.
//
// It returns plain text and rows of cells, and knows nothing of colours, columns or Markdown. The text comes from
// objects and specs, so whoever shows it must escape it. A counterexample is a heading and some labelled rows:
//
//	IPv4 10.0.0.1 > 10.0.0.2, TCP 1024 > 23 (54 bytes)
//	context  xdp_md.ingress_ifindex = 1
//	branch   edge.c:28  blocklist misses  if (bpf_map_lookup_elem(&blocklist, &src))
//	verdict  XDP_PASS
package describe

import (
	"path"
	"strconv"
	"strings"
	"unicode/utf8"

	"yaksha/analyzer"
)

// MaxLineBytes is how much of a line of source is shown.
const MaxLineBytes = 200

// Ellipsis stands for what is left out.
const Ellipsis = "…"

// Sentence is "xdp_fw writes tcp.sport at instruction 41 (firewall.c:36)". The NF and the site may be missing.
func Sentence(nf, message string, site *analyzer.Site) string {
	if nf != "" {
		message = nf + " " + message
	}
	if site == nil {
		return message
	}
	message += " at instruction " + strconv.Itoa(site.Insn)
	if source := Source(*site); source != "" {
		return message + " (" + source + ")"
	}
	if site.Function != "" && site.Function != nf {
		return message + " (in " + site.Function + ")"
	}
	return message
}

// Source is "firewall.c:36", or empty where the object has no line information.
func Source(site analyzer.Site) string {
	if site.File == "" || site.Line == 0 {
		return ""
	}
	return path.Base(site.File) + ":" + strconv.Itoa(site.Line)
}

// Place is the Source of a site, or else its instruction.
func Place(site analyzer.Site) string {
	if source := Source(site); source != "" {
		return source
	}
	return "instruction " + strconv.Itoa(site.Insn)
}

// Code is the line of source at a site, fit to show in one line.
func Code(site analyzer.Site) string {
	return Shorten(strings.Join(strings.Fields(site.Text), " "), MaxLineBytes)
}

// HasCode reports whether a site has a line of source that says something, as a lone brace does not.
func HasCode(site *analyzer.Site) bool {
	return site != nil && Source(*site) != "" && strings.Trim(Code(*site), "{}; ") != ""
}

// Shorten cuts text to about limit bytes, between characters.
func Shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit] + Ellipsis
}
