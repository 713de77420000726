package lsp

import (
	"context"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"unicode"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/internal/describe"
	"yaksha/internal/text"
	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

const listingSuffix = ".yqasm"

// listings are annotated disassemblies. They are temporary files, because every editor can open those.
type listings struct {
	mu     sync.Mutex
	folder string
	made   map[listingKey]*listing
}

type listingKey struct {
	doc *document
	nf  string
}

type listing struct {
	model *analyzer.Model
	uri   string
	lines map[instruction]protocol.Range
}

type instruction struct {
	program, function string
	number            int
}

func instructionAt(s analyzer.Site) instruction { return instruction{s.Program, s.Function, s.Insn} }

func (l *listing) locate(site analyzer.Site) (protocol.Location, bool) {
	if l == nil {
		return protocol.Location{}, false
	}
	r, ok := l.lines[instructionAt(site)]
	return protocol.Location{URI: l.uri, Range: r}, ok
}

// ready returns the listing of an NF if it has been made and is up to date.
func (ls *listings) ready(ctx context.Context, d *document, nf *kb.NF) *listing {
	model, err := nf.Model(ctx)
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l := ls.made[listingKey{d, nf.Name}]; err == nil && l != nil && l.model == model {
		return l
	}
	return nil
}

// of returns the listing of an NF, and writes it if need be.
func (ls *listings) of(ctx context.Context, d *document, nf *kb.NF) (*listing, error) {
	if l := ls.ready(ctx, d, nf); l != nil {
		return l, nil
	}
	model, err := nf.Model(ctx)
	if err != nil {
		return nil, err
	}
	lines, err := model.Listing(ctx)
	if err != nil {
		return nil, err
	}
	content, ranges := renderListing(nf, lines)

	ls.mu.Lock()
	defer ls.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return nil, err // the file may by now hold a newer listing
	}
	path, err := ls.write(d.uri, nf.Name, listingSuffix, content)
	if err != nil {
		return nil, fmt.Errorf("cannot write the disassembly of %s: %w", nf.Name, err)
	}
	l := &listing{model, text.URI(path), ranges}
	ls.made[listingKey{d, nf.Name}] = l
	return l, nil
}

// writeReport puts another text about an NF beside its listing.
func (ls *listings) writeReport(spec, nf, suffix, content string) (path string, err error) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.write(spec, nf, suffix, content)
}

// write keeps one path for each NF of a spec, so that an editor which shows the listing follows a rebuild.
func (ls *listings) write(spec, nf, suffix, content string) (path string, err error) {
	if ls.folder == "" {
		if ls.folder, err = os.MkdirTemp("", "yaksha-"); err != nil {
			return "", err
		}
		ls.made = map[listingKey]*listing{}
	}
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%q%q", spec, nf)
	name := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return '_'
		}
		return r
	}, nf)
	path = filepath.Join(ls.folder, fmt.Sprintf("%x", hash.Sum64()), name[:min(len(name), 64)]+suffix)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	return path, os.WriteFile(path, []byte(content), 0o600)
}

// forget drops the listings of a document, and so their models. If keep is not nil, those of its NFs stay.
func (ls *listings) forget(d *document, keep *kb.Spec) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	maps.DeleteFunc(ls.made, func(key listingKey, _ *listing) bool {
		return key.doc == d && (keep == nil || keep.NF(key.nf) == nil)
	})
}

func (ls *listings) remove() {
	if ls.folder != "" {
		_ = os.RemoveAll(ls.folder)
	}
}

func renderListing(nf *kb.NF, lines []analyzer.Line) (string, map[instruction]protocol.Range) {
	var b strings.Builder
	count := uint32(0)
	add := func(format string, args ...any) string {
		line := markup.OneLine(fmt.Sprintf(format, args...))
		b.WriteString(line + "\n")
		count++
		return line
	}
	add("; %s: %s, on %s. Yaksha rewrites this file.", nf.Name, nf.Written, nf.Hook)
	ranges := make(map[instruction]protocol.Range, len(lines))
	var previous analyzer.Site
	for i, line := range lines {
		site := line.Site
		if i == 0 || site.Function != previous.Function || site.Program != previous.Program {
			add("")
			add("%s:", site.Function)
		}
		if site.Block != previous.Block && site.Block != "" {
			add("  %s:", site.Block)
		}
		if site.Line != 0 && (site.Line != previous.Line || site.File != previous.File) {
			add("        ; %s  %s", describe.Place(site), site.Text)
		}
		written := line.Text
		if notes := describe.Notes(line); len(notes) > 0 {
			written = fmt.Sprintf("%-40s ; %s", written, strings.Join(notes, ", "))
		}
		written = add("%6d: %s", site.Insn, written)
		ranges[instructionAt(site)] = protocol.Range{
			Start: protocol.Position{Line: count - 1, Character: 8},
			End:   protocol.Position{Line: count - 1, Character: text.New(written).Position(len(written)).Character},
		}
		previous = site
	}
	return b.String(), ranges
}
