// Package images makes archives, OCI images and a stand-in for a registry, for tests.
//
// All three are built in memory from [Files], which is also an http.Handler. So no test needs a container tool or the
// network.
package images

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Files is the contents of an archive or a folder, by path.
type Files map[string][]byte

// The media types.
const (
	ManifestType = "application/vnd.oci.image.manifest.v1+json"
	IndexType    = "application/vnd.oci.image.index.v1+json"
)

// Tar archives the files. Writing to memory cannot fail.
func (f Files) Tar() []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		_ = w.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(f[name]))})
		_, _ = w.Write(f[name])
	}
	_ = w.Close()
	return b.Bytes()
}

// Gzip compresses data.
func Gzip(data []byte) []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}

// Digest is "sha256:" and the hash of data.
func Digest(data []byte) string { return fmt.Sprintf("sha256:%x", sha256.Sum256(data)) }

// BlobPath is where a layout has the content with a digest.
func BlobPath(digest string) string { return "blobs/" + strings.Replace(digest, ":", "/", 1) }

// add adds a blob, and returns the members of its descriptor.
func (f Files) add(mediaType string, data []byte) string {
	f[BlobPath(Digest(data))] = data
	return fmt.Sprintf(`"mediaType":%q,"digest":%q,"size":%d`, mediaType, Digest(data), len(data))
}

// Manifest adds the blobs of an image, and returns its manifest.
func (f Files) Manifest(layers ...[]byte) []byte {
	var described []string
	for _, layer := range layers {
		described = append(described, "{"+f.add("application/vnd.oci.image.layer.v1.tar+gzip", layer)+"}")
	}
	manifest := fmt.Appendf(nil, `{"schemaVersion":2,"mediaType":%q,"config":{%s},"layers":[%s]}`,
		ManifestType, f.add("application/vnd.oci.image.config.v1+json", []byte("{}")), strings.Join(described, ","))
	f.add(ManifestType, manifest)
	return manifest
}

// Index adds and returns an index of manifests, which are given by architecture.
func (f Files) Index(manifests Files) []byte {
	var described []string
	for _, architecture := range slices.Backward(slices.Sorted(maps.Keys(manifests))) {
		described = append(described, fmt.Sprintf(`{%s,"platform":{"os":"linux","architecture":%q}}`, f.add(ManifestType, manifests[architecture]), architecture))
	}
	index := fmt.Appendf(nil, `{"schemaVersion":2,"mediaType":%q,"manifests":[%s]}`, IndexType, strings.Join(described, ","))
	f.add(IndexType, index)
	return index
}

// TypeOf tells a manifest from an index.
func TypeOf(manifest []byte) string {
	if bytes.Contains(manifest, []byte(IndexType)) {
		return IndexType
	}
	return ManifestType
}

// Layout makes the files an OCI layout of a manifest or an index.
func (f Files) Layout(root []byte) Files {
	f["oci-layout"] = []byte(`{"imageLayoutVersion":"1.0.0"}`)
	f["index.json"] = fmt.Appendf(nil, `{"schemaVersion":2,"manifests":[{%s}]}`, f.add(TypeOf(root), root))
	return f
}

// ServeHTTP answers as a registry that has the blobs in every repository. A tag is the file "tags/TAG".
func (f Files) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := path.Base(r.URL.Path)
	data, ok := f[BlobPath(name)]
	if !ok {
		data, ok = f["tags/"+name]
		name = Digest(data)
	}
	if !ok {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", TypeOf(data))
	w.Header().Set("Content-Length", strconv.Itoa(len(data)))
	w.Header().Set("Docker-Content-Digest", name)
	_, _ = w.Write(data) // the client may have gone
}
