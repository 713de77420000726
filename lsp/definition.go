package lsp

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/internal/csource"
	"yaksha/kb"
)

// definition leads to a declaration in a spec, or else into the NF: to the C that declares a map or a program,
// or to the places that use a field or a helper.
func (v *view) definition(ctx context.Context, p specParams) ([]protocol.Location, error) {
	s, ok := v.symbolAt(v.Offset(p.Position))
	switch {
	case !ok:
		return nil, nil
	case s.Kind == kb.KindFile && isSpecOrTable(s.Name):
		return []protocol.Location{{URI: v.uriOf(s.Name)}}, nil
	case s.Declared != nil && (s.Kind != kb.KindNF || !s.Declares):
		if location, ok := v.locate(*s.Declared); ok {
			return []protocol.Location{location}, nil
		}
	case s.NF != nil && s.NF.Program != nil:
		return v.insideNF(ctx, s)
	}
	return nil, nil
}

func isSpecOrTable(path string) bool {
	return filepath.Ext(path) == ".yq" || filepath.Ext(path) == ".yqt"
}

func (v *view) insideNF(ctx context.Context, s kb.Symbol) ([]protocol.Location, error) {
	nf := s.NF
	summary := v.summary(ctx, nf)
	isProgram := s.Kind == kb.KindNF || s.Kind == kb.KindFile || s.Kind == kb.KindProgram
	if isProgram && (s.Kind != kb.KindProgram || s.Name == nf.Program.Section) {
		s.Name = nf.Program.Name
	}
	if isProgram || s.Kind == kb.KindMap || s.Kind == kb.KindGlobal {
		if place, ok := v.c.Declaration(s.Name, sourceFiles(nf, summary), v.sourceFolders(nf)); ok {
			return []protocol.Location{v.locatePlace(place)}, nil
		}
	}
	if isProgram {
		l, err := v.server.listings.of(ctx, v.doc, nf)
		if err != nil {
			return nil, err
		}
		return []protocol.Location{{URI: l.uri}}, nil
	}
	var sites []analyzer.Site
	v.eachUse(summary, s, func(_ string, use kb.Use) { sites = append(sites, use.Sites...) })
	var locations []protocol.Location
	for _, site := range sites {
		location, ok := v.sourceOf(nf, site)
		if !ok {
			l, err := v.server.listings.of(ctx, v.doc, nf)
			if err != nil {
				return nil, err
			}
			location, ok = l.locate(site)
		}
		if ok && !slices.Contains(locations, location) {
			locations = append(locations, location)
		}
	}
	return locations, nil
}

// sourceFiles lists the files that an NF's instructions come from, after the C file of its object's name.
func sourceFiles(nf *kb.NF, summary *kb.Summary) []string {
	files := []string{strings.TrimSuffix(filepath.Base(nf.Path), ".o") + ".c"}
	for _, u := range usages(summary) {
		for _, use := range u.uses {
			for _, site := range use.Sites {
				if site.File != "" && !slices.Contains(files, site.File) {
					files = append(files, site.File)
				}
			}
		}
	}
	return files
}

// sourceFolders lists where the C of an NF may be, for an object that was built elsewhere.
func (v *view) sourceFolders(nf *kb.NF) []string {
	own := filepath.Dir(nf.Path)
	return slices.Compact(append([]string{own, filepath.Dir(v.doc.path), filepath.Dir(own)}, v.roots...))
}

func (v *view) sourceOf(nf *kb.NF, site analyzer.Site) (protocol.Location, bool) {
	place, ok := v.c.Line(site.File, site.Line, site.Text, v.sourceFolders(nf))
	if !ok {
		return protocol.Location{}, false
	}
	return v.locatePlace(place), true
}

func (v *view) locatePlace(p csource.Place) protocol.Location {
	return protocol.Location{URI: v.uriOf(p.Path), Range: p.Text.Range(p.Span)}
}

// links make the paths of files that exist clickable.
func (v *view) links(context.Context, specParams) ([]protocol.DocumentLink, error) {
	links := []protocol.DocumentLink{}
	for _, s := range v.symbols() {
		if s.Kind != kb.KindFile || s.Path != v.doc.path {
			continue
		}
		if _, err := os.Stat(s.Name); err == nil {
			links = append(links, protocol.DocumentLink{Range: v.Range(unquoted(s.Location).Span), Target: new(v.uriOf(s.Name))})
		}
	}
	return links, nil
}
