package bind

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/unpack"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// objectFile is an object, or a container of several, as one spec sees it.
type objectFile struct {
	path, real string
	object     *analyzer.Object // nil if it has parts
	err        error

	parts  []*objectFile // the objects of a container that has several
	part   string        // of one of those: what follows the container's path, from the #
	pinned string        // of an image that is named by a tag: the reference to its digest
}

// all lists the objects of f.
func (f *objectFile) all() []*objectFile {
	if f.object != nil {
		return []*objectFile{f}
	}
	return f.parts
}

// locateObject is locate for the path of an object, which may be an image's reference, or end in #PART.
func locateObject(u *ir.Unit, written string) string {
	if unpack.IsReference(written) {
		return written
	}
	whole := locate(u, written)
	for i, r := range written {
		if r == '#' && !source.Exists(whole) {
			if container := locate(u, written[:i]); source.Exists(container) {
				return container + written[i:]
			}
		}
	}
	return whole
}

func (b *binder) openObject(path string) *objectFile {
	if b.opened[path] == nil {
		if container, part := unpack.SplitPart(path); part != "" {
			b.opened[path] = b.openObject(container).pick(part)
		} else {
			b.opened[path] = b.readObjects(path)
		}
	}
	return b.opened[path]
}

// pick returns the object that a path ending in part names.
func (f *objectFile) pick(part string) *objectFile {
	picked := objectFile{path: f.path + part, err: f.err}
	if i := slices.IndexFunc(f.parts, func(p *objectFile) bool { return p.part == part }); i >= 0 {
		picked = *f.parts[i]
		picked.part, picked.pinned = "", strings.TrimPrefix(f.pinned+part, part)
	} else if f.object != nil {
		picked.err = fmt.Errorf("there is only one object in it; leave out %s", part)
	} else if f.err == nil {
		picked.err = fmt.Errorf("there is no such object in it; it has %s", describeParts(f.parts))
	}
	return &picked
}

// describeParts is "#1 (xdp_fw) and #2 (ingress, egress)".
func describeParts(parts []*objectFile) string {
	return diag.ListOf(diag.NamesOf(parts, func(p *objectFile) string {
		if p.err != nil {
			return p.part + " (unreadable)"
		}
		return p.part + " (" + diag.ListOf(programNames(p.object), "and") + ")"
	}), "and")
}

func (b *binder) readObjects(path string) *objectFile {
	f := &objectFile{path: path, real: source.RealPath(path)}
	var objects []unpack.Object
	switch {
	case unpack.IsReference(path):
		objects, f.err = b.readImage(f)
	case unpack.IsLayout(path):
		objects, f.err = unpack.Layout(func(name string) ([]byte, error) { return b.readBlob(filepath.Join(path, name)) })
	default:
		var data []byte
		if data, f.err = b.readFile(path, unpack.Limit(path)); f.err == nil {
			objects, f.err = b.Recipe.Cache.Unpack(data)
		}
	}
	switch {
	case f.err != nil:
	case len(objects) == 1:
		f.object, f.err = b.Recipe.Cache.Object(f.real, objects[0].Data)
	default:
		for _, o := range objects {
			part := &objectFile{path: path + "#" + o.Name, real: f.real + "#" + o.Name, part: "#" + o.Name}
			part.object, part.err = b.Recipe.Cache.Object(part.real, o.Data)
			f.parts = append(f.parts, part)
		}
	}
	return f
}

func (b *binder) readBlob(path string) ([]byte, error) {
	data, err := b.readFile(path, unpack.MaxSize)
	if errors.Is(err, source.ErrNoFile) {
		err = fs.ErrNotExist
	}
	return data, err
}

// readImage takes an image from the cache, after the caller has had the chance to put it there.
func (b *binder) readImage(f *objectFile) ([]unpack.Object, error) {
	ref, err := unpack.ParseReference(f.path)
	if err == nil && b.Recipe.Fetch != nil {
		err = b.Recipe.Fetch(ref.String())
	}
	if err != nil {
		return nil, err
	}
	cache, err := unpack.UserCache()
	if err != nil {
		return nil, err
	}
	objects, digest, err := cache.Open(ref, b.readBlob)
	f.real = (unpack.Reference{Repository: ref.Repository, Digest: digest}).String()
	if ref.Tag != "" && err == nil {
		f.pinned = f.real
	}
	return objects, err
}

func (b *binder) bindObject(u *ir.Unit, n *ir.NF, d *lang.NF) bool {
	written, ok := b.expand(u, d.Path)
	if !ok {
		return false
	}
	f := b.openObject(locateObject(u, written))
	if container, _ := unpack.SplitPart(f.path); !unpack.IsReference(container) {
		b.note(ir.Symbol{Location: u.At(d.Path), Kind: ir.KindFile, Name: source.Absolute(container), NF: n})
	}
	if f.pinned != "" {
		b.warnOfTag(u, d.Path, f)
	}
	if f.parts != nil {
		if f = b.choosePart(u, d, f, written); f == nil {
			return false
		}
	}
	b.useObject(n, f)
	if u == b.Root {
		n.Written = written + f.part
	}
	if f.err != nil {
		b.reportProblem(u.At(d.Path), objectProblem(f, written+f.part))
	}
	return f.err == nil
}

func (b *binder) warnOfTag(u *ir.Unit, path *lang.Atom, f *objectFile) {
	shown, text := f.pinned, lang.Quote(f.pinned)
	if b.manifests[u] != nil {
		shown = strings.TrimPrefix(f.pinned, unpack.Scheme)
		text = shown
	}
	b.report(diag.Diagnostic{
		Location: u.At(path), Warning: true, Code: "image-tag",
		Message: "a tag can be moved to another image; to check what you deploy, write " + shown,
		Fixes:   []lang.Fix{{Span: path.Span, Title: "Name the image by its digest", NewText: text}},
	})
}

// choosePart returns the object of a container that has the program that d names, or nil.
func (b *binder) choosePart(u *ir.Unit, d *lang.NF, f *objectFile, written string) *objectFile {
	var names []string
	var found []*objectFile
	for _, part := range f.parts {
		if part.err == nil {
			names = append(names, programNames(part.object)...)
			if d.Program != nil && len(programsNamed(part.object, d.Program.Text)) > 0 {
				found = append(found, part)
			}
		}
	}
	switch damaged := slices.IndexFunc(f.parts, func(part *objectFile) bool { return part.err != nil }); {
	case len(found) == 1:
		return found[0]
	case len(found) > 1:
		p := diag.Problemf("ambiguous-program", "%d objects of %s have a program %s; end the path in one of %s", len(found), written, d.Program.Text, describeParts(found))
		for _, part := range found[:min(len(found), diag.ListedNames)] {
			if b.manifests[u] == nil {
				p.Instead = append(p.Instead, written+part.part)
			}
		}
		b.reportProblem(u.At(d.Path), p)
	case damaged >= 0 && (d.Program != nil || names == nil): // it may be the one
		return f.parts[damaged]
	case d.Program != nil:
		b.reportProblem(u.At(d.Program), diag.Problemf("unknown-program", "%s has no program %s", written, d.Program.Text).
			Suggest(d.Program.Text, names, "it has "+describeParts(f.parts)))
	default:
		diagnostic := diag.Diagnostic{Location: u.At(d.Path), Code: "missing-program", Message: fmt.Sprintf(
			"%s has %d objects; add `program NAME` with a program of %s", written, len(f.parts), describeParts(f.parts))}
		for _, name := range names[:min(len(names), diag.ListedNames)] {
			diagnostic.Fixes = append(diagnostic.Fixes, diag.AddClause(d.Path.End, "program "+ir.Spell(name)))
		}
		b.report(diagnostic)
	}
	return nil
}

func (b *binder) useObject(n *ir.NF, f *objectFile) {
	n.Path, n.RealPath, n.Object, n.Written = f.path, f.real, f.object, f.path
	relative, err := filepath.Rel(source.Absolute(filepath.Dir(b.Root.Beside)), source.Absolute(f.path))
	if err == nil && b.Root.Beside != "" && !unpack.IsReference(f.path) {
		n.Written = filepath.ToSlash(relative)
	}
}

func objectProblem(f *objectFile, written string) *diag.Problem {
	switch {
	case errors.Is(f.err, unpack.ErrNotCached):
		return diag.Problemf("missing-image", "%s: %v; fetch it with `yq check`, without --offline", written, f.err)
	case !errors.Is(f.err, source.ErrNoFile):
		return diag.Problemf("bad-object", "%s: %v", written, f.err)
	}
	return diag.Problemf("missing-object", "%s: %v", written, f.err).Suggest(written, source.Neighbours(f.path, written, ".o"),
		"build it, or correct the path ("+pathHint+")")
}
