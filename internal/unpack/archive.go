package unpack

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

func isTar(head []byte) bool { return len(head) >= 262 && string(head[257:262]) == "ustar" }

// maxEntries is how many files an archive may have.
const maxEntries = 1 << 20

// eachEntry visits the entries of a tar. Their names are only ever keys, so one that leads outside does no harm.
func (u *unpacker) eachEntry(r io.Reader, visit func(name string, header *tar.Header, content io.Reader) error) error {
	entries := tar.NewReader(r)
	for range maxEntries {
		header, err := entries.Next()
		if err == io.EOF {
			// A gzip stream's checksum comes after the last entry.
			if _, err := io.Copy(io.Discard, r); err != nil {
				return damaged(err)
			}
			return nil
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return damaged(err)
		}
		var content io.Reader = entries
		if header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"]+header.PAXRecords["GNU.sparse.size"] != "" {
			content = metered{entries, u} // its holes come from nowhere
		}
		if err := visit(cleanName(header.Name), header, content); err != nil {
			return err
		}
	}
	return fmt.Errorf("it has more than %d files; take out the object, and name that", maxEntries)
}

func cleanName(name string) string { return path.Clean("/" + name)[1:] }

// archive finds the objects in a tar: an OCI layout, what `docker save` writes, or just some files.
func (u *unpacker) archive(r io.Reader, depth int) ([]Object, error) {
	files, links := map[string][]byte{}, map[string]string{}
	err := u.eachEntry(r, func(name string, header *tar.Header, content io.Reader) (err error) {
		switch header.Typeflag {
		case tar.TypeSymlink:
			links[name] = cleanName(path.Join(path.Dir(name), header.Linkname))
		case tar.TypeLink:
			links[name] = cleanName(header.Linkname)
		case tar.TypeDir:
		default:
			files[name], err = readAll(content, nil)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	read := func(name string) ([]byte, error) {
		if data, ok := files[cleanName(name)]; ok {
			return data, nil
		} else if data, ok := files[links[cleanName(name)]]; ok {
			return data, nil
		}
		return nil, fs.ErrNotExist
	}
	if saved := files[savedManifest]; isSavedManifest(saved) {
		return u.savedImages(saved, read, depth)
	} else if files[layoutMarker] != nil {
		return u.layout(read, depth)
	}
	tree := fileTree{}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := tree.add(u, name, files[name], depth); err != nil {
			return nil, err
		}
	}
	return tree.objects(), nil
}

// fileTree is the objects of a file system, by the path of the file that holds them.
type fileTree map[string][]Object

func (t fileTree) add(u *unpacker, name string, data []byte, depth int) error {
	objects, err := u.bytes(data, depth+1)
	if _, isDamaged := errors.AsType[damagedError](err); isDamaged && !strings.Contains(path.Base(name), ".o.") {
		return nil // an image may hold any file, such as another tool's test of a broken archive
	} else if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	if len(objects) > 0 {
		t[name] = within(name, objects)
	}
	return nil
}

func (t fileTree) objects() (all []Object) {
	for _, name := range slices.Sorted(maps.Keys(t)) {
		all = append(all, t[name]...)
	}
	return all
}

// remove drops a file, or a folder and all in it. The empty name is the root.
func (t fileTree) remove(name string) {
	maps.DeleteFunc(t, func(held string, _ []Object) bool {
		return name == "" || held == name || strings.HasPrefix(held, name+"/")
	})
}

// apply puts one layer of an image on top. A layer hides the files below that it replaces or marks as deleted.
func (t fileTree) apply(u *unpacker, layer []byte, name string, depth int) error {
	if bytes.HasPrefix(layer, []byte("\x28\xb5\x2f\xfd")) {
		return errors.New("a layer is compressed with zstd, which is not supported; build or copy the image with gzip layers")
	}
	r, head, err := u.decompress(layer)
	if err != nil {
		return err
	} else if !isTar(head) { // a bare object, gzipped or not
		objects, err := u.bytes(layer, depth+1)
		t[name] = within(name, objects)
		return err
	}
	added := fileTree{}
	err = u.eachEntry(r, func(name string, header *tar.Header, content io.Reader) error {
		folder, base := path.Split(name)
		if deleted, isMark := strings.CutPrefix(base, ".wh."); isMark {
			t.remove(cleanName(folder + strings.TrimPrefix(deleted, ".wh..opq")))
			return nil
		} else if header.Typeflag == tar.TypeDir {
			return nil
		}
		t.remove(name)
		content, head, err := peek(content)
		if err != nil || !isObject(head) && !IsContainer(head) {
			return err
		}
		data, err := readAll(content, head)
		if err != nil {
			return err
		}
		return added.add(u, name, data, depth)
	})
	maps.Copy(t, added)
	return err
}
