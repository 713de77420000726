package bind

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/bpfman"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

//go:embed std.yq
var stdText string

func (b *binder) loadSource(src ir.Input) *ir.Unit {
	u := &ir.Unit{Path: src.Path, Beside: src.Beside, File: src.File, Given: true}
	if u.Path == u.Beside {
		if known := b.imported[source.RealPath(u.Path)]; known != nil {
			known.Given = true
			return known
		}
		b.imported[source.RealPath(u.Path)] = u
	}
	if u.File == nil {
		text, err := b.readText(u.Path)
		if err != nil {
			b.errorf(diag.Location{Path: u.Path}, "unreadable-spec", "cannot read %s: %v", u.Path, err)
		}
		if err == nil && bpfman.IsManifest(u.Path) {
			b.loadManifest(u, text)
			return u
		}
		u.File = lang.Parse(text)
	}
	b.loadUnit(u)
	return u
}

func (b *binder) loadUnit(u *ir.Unit) {
	for _, d := range u.File.Diagnostics {
		found := diag.Diagnostic{Location: u.At(d), Warning: d.Warning, Code: d.Code, Message: d.Message}
		if d.Fix != nil {
			found.Fixes = []lang.Fix{*d.Fix}
		}
		b.report(found)
	}
	u.Loading = true
	for _, stmt := range u.File.Stmts {
		if imp, ok := stmt.(*lang.Import); ok {
			if p := b.loadImport(u, imp.Path); p != nil {
				b.reportProblem(u.At(imp.Path), p)
				b.lostTable = b.lostTable || isTable(imp.Path.Text)
				b.LostNF = diag.BrokenBy("an import", u.At(imp))
			}
		}
	}
	u.Loading = false
	b.units = append(b.units, u)
}

func (b *binder) loadImport(from *ir.Unit, name *lang.Atom) *diag.Problem {
	u := &ir.Unit{Path: ir.StdName, Importer: from, ImportAt: from.At(name)}
	key := ir.StdName
	if name.Text != ir.StdName {
		u.Path = locate(from, name.Text)
		key = source.RealPath(u.Path)
		b.note(ir.Symbol{Location: u.ImportAt, Kind: ir.KindFile, Name: source.Absolute(u.Path)})
	}
	u.Beside = u.Path
	if known := b.imported[key]; known != nil {
		if known.Loading {
			return importCycle(known, from)
		}
		from.Imports = append(from.Imports, known)
		return nil
	}
	text := stdText
	if name.Text != ir.StdName {
		var err error
		if text, err = b.readText(u.Path); err != nil {
			p := diag.Problemf("bad-import", "cannot import %s: %v", name.Text, err)
			if errors.Is(err, source.ErrNoFile) {
				p.Suggest(name.Text, append(source.Neighbours(u.Path, name.Text, ".yq", ".yqt", ".yaml", ".yml"), ir.StdName), pathHint)
			}
			return p
		}
	}
	b.imported[key], from.Imports = u, append(from.Imports, u)
	if isTable(u.Path) {
		return b.loadTable(u, text)
	}
	if bpfman.IsManifest(u.Path) {
		b.loadManifest(u, text)
		return nil
	}
	u.File = lang.Parse(text)
	b.loadUnit(u)
	return nil
}

func isTable(path string) bool { return strings.EqualFold(filepath.Ext(path), ".yqt") }

func importCycle(first, last *ir.Unit) *diag.Problem {
	names := []string{filepath.Base(first.Path)}
	for u := last; u != nil; u = u.Importer {
		names = append(names, filepath.Base(u.Path))
		if u == first {
			break
		}
	}
	slices.Reverse(names)
	return diag.Problemf("import-cycle", "import cycle: %s; move what they share into a spec of its own", strings.Join(names, " -> "))
}

func (b *binder) loadTable(u *ir.Unit, text string) *diag.Problem {
	table, err := b.Recipe.Cache.Table(cmp.Or(b.Table, analyzer.Builtin()), u.Path, text)
	if err == nil {
		b.Table = table
		return nil
	}
	if fault := (*analyzer.TableError)(nil); errors.As(err, &fault) {
		start := 0
		for range fault.Line - 1 {
			start += strings.IndexByte(text[start:], '\n') + 1
		}
		start = min(start+max(fault.Column-1, 0), len(text))
		end := start + strings.IndexAny(text[start:]+"\n", " \t\r\n")
		b.errorf(diag.Location{Span: lang.Span{Start: start, End: end}, Path: u.Path, Source: &lang.File{Text: text}}, "bad-table", "%s", fault.Message)
	}
	return diag.Problemf("bad-import", "%v", err)
}

// reportImports repeats the first error of each imported file on the import, where its reader is looking.
func (b *binder) reportImports() {
	for _, u := range b.units {
		if u.Importer == nil {
			continue
		}
		if i := slices.IndexFunc(b.Diagnostics, func(d diag.Diagnostic) bool { return !d.Warning && d.Source == u.File }); i >= 0 {
			b.errorf(u.ImportAt, "bad-import", "%s: %s", b.Diagnostics[i].Place(), b.Diagnostics[i].Message)
		}
	}
}

const pathHint = "paths are relative to the spec"

// locate finds the file that u calls written. If there is none, it returns the likeliest place.
func locate(u *ir.Unit, written string) string {
	var first string
	for _, name := range slices.Compact([]string{written, strings.ReplaceAll(written, `\`, "/")}) {
		places := []string{name}
		if !filepath.IsAbs(name) {
			places[0] = filepath.Join(filepath.Dir(u.Beside), name)
			if strings.Contains(name, "..") { // it leads out of the real folder, not out of a link to it
				if real := filepath.Join(source.RealPath(filepath.Dir(u.Beside)), name); real != source.Absolute(places[0]) {
					places = []string{real, places[0]}
				}
			}
		}
		for _, place := range places {
			if first == "" {
				first = place
			}
			if source.Exists(place) {
				return place
			}
		}
		if linked := filepath.Join(filepath.Dir(source.RealPath(u.Beside)), name); u.Beside != "" && source.Exists(linked) {
			return linked
		}
	}
	return first
}

func (b *binder) readText(path string) (string, error) {
	if overlay := b.Recipe.Overlay; overlay != nil {
		if text, ok := overlay(source.Absolute(path)); ok {
			b.Files = append(b.Files, source.Absolute(path))
			return text, nil
		}
	}
	data, err := b.readFile(path, lang.MaxSize)
	if err != nil {
		return "", err
	}
	return lang.Decode(data)
}

// readFile refuses what is not a regular file, since reading a pipe or a device may never end.
func (b *binder) readFile(path string, limit int64) ([]byte, error) {
	whole := source.Absolute(path)
	b.Files = append(b.Files, whole)
	if reading := b.Recipe.Reading; reading != nil {
		reading(whole)
	}
	info, err := os.Stat(path)
	var data []byte
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, source.ErrNoFile
	case err != nil:
	case info.IsDir():
		return nil, errors.New("it is a folder; name a file in it")
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case info.Size() > limit:
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	default:
		data, err = os.ReadFile(path)
	}
	if cause := (*fs.PathError)(nil); errors.As(err, &cause) {
		err = cause.Err
	}
	return data, err
}
