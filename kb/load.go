package kb

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/lang"
)

const stdName = "std"

//go:embed std.yq
var stdText string

// unit is one file of a spec.
type unit struct {
	path     string
	beside   string // the path that other files are relative to
	file     *lang.File
	given    bool     // by the caller: the NFs that its statements name count
	importer *unit    // the first file that imports it
	importAt Location // the path in that import
	imports  []*unit
	loading  bool
}

func (u *unit) at(n lang.Node) Location { return Location{n.Range(), u.path, u.file} }

// sees reports whether a declaration is in u or in what it imports. A spec that the caller gave sees all.
func (u *unit) sees(declared Location) bool {
	seen := map[*unit]bool{}
	var visit func(*unit) bool
	visit = func(u *unit) bool {
		first := !seen[u]
		seen[u] = true
		return first && (u.file == declared.Source || slices.ContainsFunc(u.imports, visit))
	}
	return u.given || visit(u)
}

func (b *binder) loadSource(src source) *unit {
	u := &unit{path: src.path, beside: src.beside, file: src.file, given: true}
	if u.path == u.beside {
		if known := b.imported[realPath(u.path)]; known != nil {
			known.given = true
			return known
		}
		b.imported[realPath(u.path)] = u
	}
	if u.file == nil {
		text, err := b.readText(u.path)
		if err != nil {
			b.errorf(Location{Path: u.path}, "unreadable-spec", "cannot read %s: %v", u.path, err)
		}
		u.file = lang.Parse(text)
	}
	b.loadUnit(u)
	return u
}

func (b *binder) loadUnit(u *unit) {
	for _, d := range u.file.Diagnostics {
		found := Diagnostic{Location: u.at(d), Warning: d.Warning, Code: d.Code, Message: d.Message}
		if d.Fix != nil {
			found.Fixes = []lang.Fix{*d.Fix}
		}
		b.report(found)
	}
	u.loading = true
	for _, stmt := range u.file.Stmts {
		if imp, ok := stmt.(*lang.Import); ok {
			if p := b.loadImport(u, imp.Path); p != nil {
				b.reportProblem(u.at(imp.Path), p)
				b.lostNF = brokenBy("an import", u.at(imp))
			}
		}
	}
	u.loading = false
	b.units = append(b.units, u)
}

func (b *binder) loadImport(from *unit, name *lang.Atom) *problem {
	u := &unit{path: stdName, importer: from, importAt: from.at(name)}
	key := stdName
	if name.Text != stdName {
		u.path = from.locate(name.Text)
		key = realPath(u.path)
		b.note(Symbol{Location: u.importAt, Kind: KindFile, Name: absolute(u.path)})
	}
	u.beside = u.path
	if known := b.imported[key]; known != nil {
		if known.loading {
			return importCycle(known, from)
		}
		from.imports = append(from.imports, known)
		return nil
	}
	text := stdText
	if name.Text != stdName {
		var err error
		if text, err = b.readText(u.path); err != nil {
			p := problemf("bad-import", "cannot import %s: %v", name.Text, err)
			if errors.Is(err, errNoFile) {
				p.suggest(name.Text, append(neighbours(u.path, name.Text, ".yq", ".yqt"), stdName), pathHint)
			}
			return p
		}
	}
	b.imported[key], from.imports = u, append(from.imports, u)
	if strings.EqualFold(filepath.Ext(u.path), ".yqt") {
		return b.loadTable(u, text)
	}
	u.file = lang.Parse(text)
	b.loadUnit(u)
	return nil
}

func importCycle(first, last *unit) *problem {
	names := []string{filepath.Base(first.path)}
	for u := last; u != nil; u = u.importer {
		if names = append(names, filepath.Base(u.path)); u == first {
			break
		}
	}
	slices.Reverse(names)
	return problemf("import-cycle", "import cycle: %s; move what they share into a spec of its own", strings.Join(names, " -> "))
}

func (b *binder) loadTable(u *unit, text string) *problem {
	table, err := b.recipe.Cache.table(b.Table, u.path, text)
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
		b.errorf(Location{lang.Span{Start: start, End: end}, u.path, &lang.File{Text: text}}, "bad-table", "%s", fault.Message)
	}
	return problemf("bad-import", "%v", err)
}

// reportImports repeats the first error of each imported file on the import, where its reader is looking.
func (b *binder) reportImports() {
	for _, u := range b.units {
		if u.importer == nil {
			continue
		}
		if i := slices.IndexFunc(b.Diagnostics, func(d Diagnostic) bool { return !d.Warning && d.Source == u.file }); i >= 0 {
			b.errorf(u.importAt, "bad-import", "%s: %s", b.Diagnostics[i].place(), b.Diagnostics[i].Message)
		}
	}
}

const pathHint = "paths are relative to the spec"

// locate finds the file that u calls written. If there is none, it returns the likeliest place.
func (u *unit) locate(written string) string {
	var first string
	for _, name := range slices.Compact([]string{written, strings.ReplaceAll(written, `\`, "/")}) {
		places := []string{name}
		if !filepath.IsAbs(name) {
			places[0] = filepath.Join(filepath.Dir(u.beside), name)
			if strings.Contains(name, "..") { // it leads out of the real folder, not out of a link to it
				if real := filepath.Join(realPath(filepath.Dir(u.beside)), name); real != absolute(places[0]) {
					places = []string{real, places[0]}
				}
			}
		}
		for _, place := range places {
			if first == "" {
				first = place
			}
			if exists(place) {
				return place
			}
		}
		if linked := filepath.Join(filepath.Dir(realPath(u.beside)), name); u.beside != "" && exists(linked) {
			return linked
		}
	}
	return first
}

// neighbours lists the files beside a missing one that have one of the extensions, spelt as written spells it.
func neighbours(missing, written string, extensions ...string) []string {
	entries, _ := os.ReadDir(filepath.Dir(missing))
	folder := written[:strings.LastIndexAny(written, `/\`)+1]
	var names []string
	for _, entry := range entries {
		if slices.Contains(extensions, filepath.Ext(entry.Name())) {
			names = append(names, folder+entry.Name())
		}
	}
	return names
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

func realPath(path string) string {
	path = absolute(path)
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	return path
}

var errNoFile = errors.New("there is no such file")

func (b *binder) readText(path string) (string, error) {
	if overlay := b.recipe.Overlay; overlay != nil {
		if text, ok := overlay(absolute(path)); ok {
			b.Files = append(b.Files, absolute(path))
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
	whole := absolute(path)
	b.Files = append(b.Files, whole)
	if reading := b.recipe.Reading; reading != nil {
		reading(whole)
	}
	info, err := os.Stat(path)
	var data []byte
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errNoFile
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

// objectFile is an object as one spec sees it.
type objectFile struct {
	path, real string
	object     *analyzer.Object
	err        error
}

func (b *binder) openObject(path string) *objectFile {
	f := b.opened[path]
	if f == nil {
		f = &objectFile{path: path, real: realPath(path)}
		b.opened[path] = f
		var data []byte
		if data, f.err = b.readFile(path, analyzer.MaxObjectSize); f.err == nil {
			f.object, f.err = b.recipe.Cache.object(f.real, data)
		}
	}
	return f
}
