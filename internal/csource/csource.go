// Package csource finds the C that an object was built from.
//
// BTF names each file by its path on the machine that built it, and keeps the text of each line. A [Finder] tries that
// path and its tails under some folders, and takes a line only if its text is still the same. So a link never leads to
// code that has been edited since.
package csource

import (
	"path/filepath"
	"strings"
	"text/scanner"

	"yaksha/internal/text"
	"yaksha/lang"
)

// maxParts is how many folders of a path are tried elsewhere.
const maxParts = 8

// Place is a span of a file.
type Place struct {
	Path string
	Text *text.Text
	Span lang.Span
}

// Finder reads each file once. The zero value is ready to use.
type Finder struct {
	files map[string]*text.Text
}

func (f *Finder) read(path string) *text.Text {
	t, ok := f.files[path]
	if !ok {
		t, _ = text.Read(path)
		if f.files == nil {
			f.files = map[string]*text.Text{}
		}
		f.files[path] = t
	}
	return t
}

// candidates lists where a file may be now that the compiler knew by the name given, most likely first.
func candidates(name string, folders []string) []string {
	var paths []string
	name = strings.ReplaceAll(name, `\`, "/")
	if filepath.IsAbs(name) && !strings.HasPrefix(name, "//") { // an object must not make us call another host
		paths = append(paths, filepath.Clean(name))
	}
	parts := strings.Split(name, "/")
	for i := max(0, len(parts)-maxParts); i < len(parts); i++ {
		for _, folder := range folders {
			paths = append(paths, filepath.Join(folder, filepath.Join(parts[i:]...)))
		}
	}
	return paths
}

// Line finds a line, counted from 1, of a file. The line must still read as it did when the object was built;
// if it has moved, the nearest that does is taken.
func (f *Finder) Line(name string, line int, was string, folders []string) (Place, bool) {
	const maxMove = 200
	if name == "" || line < 1 {
		return Place{}, false
	}
	for _, path := range candidates(name, folders) {
		t := f.read(path)
		for step := 0; t != nil && step <= 2*maxMove && (step == 0 || was != ""); step++ {
			n := line - 1 + (step+1)/2*(step%2*2-1)
			if n < 0 || n >= t.Lines() {
				continue
			}
			span := t.Line(n)
			if now := strings.TrimSpace(t.Slice(span)); now == was || was == "" {
				span.Start += strings.Index(t.Slice(span), now)
				span.End = span.Start + len(now)
				return Place{path, t, span}, true
			}
		}
	}
	return Place{}, false
}

// Declaration finds where a map, a function or a global is declared, in the named files or the headers that they
// include in quotes. BTF has no such lines, so it is the first use of the name outside all braces.
func (f *Finder) Declaration(symbol string, names, folders []string) (Place, bool) {
	const maxFiles = 200
	seen := map[string]bool{}
	for i := 0; i < len(names) && len(seen) < maxFiles; i++ {
		for _, path := range candidates(names[i], folders) {
			t := f.read(path)
			if t == nil {
				continue
			}
			if !seen[path] {
				seen[path] = true
				offset, includes := scan(t.Content, symbol)
				if offset >= 0 {
					return Place{path, t, lang.Span{Start: offset, End: offset + len(symbol)}}, true
				}
				for _, include := range includes {
					// "lib/bpf/maps.h" may be named from the root of the project, some folders up.
					for up := range min(strings.Count(include, "/"), maxParts) + 1 {
						names = append(names, filepath.Join(filepath.Dir(path), strings.Repeat("../", up), include))
					}
				}
			}
			break
		}
	}
	return Place{}, false
}

// scan returns the offset of a symbol at the top level of C text, or else -1 and the headers that the text includes.
func scan(content, symbol string) (offset int, includes []string) {
	var s scanner.Scanner
	s.Init(strings.NewReader(content))
	s.Mode = scanner.ScanIdents | scanner.ScanChars | scanner.ScanStrings | scanner.ScanComments | scanner.SkipComments
	s.Error = func(*scanner.Scanner, string) {} // C is close enough to Go for this
	depth, directive, previous := 0, 0, ""
	for token := s.Scan(); token != scanner.EOF; token = s.Scan() {
		switch word := s.TokenText(); {
		case token == '#':
			directive = s.Line
		case s.Line == directive:
			if token == '\\' {
				directive++
			} else if token == scanner.String && previous == "include" {
				includes = append(includes, strings.Trim(word, `"`))
			}
		case token == '{':
			depth++
		case token == '}':
			depth = max(depth-1, 0)
		case depth == 0 && word == symbol && previous != "struct" && previous != "enum" && previous != "union":
			return s.Offset, nil
		}
		previous = s.TokenText()
	}
	return -1, includes
}
