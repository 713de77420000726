package unpack

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// Scheme starts the path of an object that is in a registry.
const Scheme = "oci://"

// Reference names an image in a registry.
type Reference struct {
	Repository string // with the registry's host in front
	Tag        string // empty if there is a Digest
	Digest     digest.Digest
}

// IsReference reports whether a path names an image in a registry.
func IsReference(path string) bool { return strings.HasPrefix(path, Scheme) }

// ParseReference reads oci://HOST/NAME[:TAG][@DIGEST].
func ParseReference(text string) (Reference, error) {
	name, pinned, hasDigest := strings.Cut(strings.TrimPrefix(text, Scheme), "@")
	r := Reference{Repository: name, Tag: "latest"}
	if colon := strings.LastIndexByte(name, ':'); colon > strings.LastIndexByte(name, '/') {
		r.Repository, r.Tag = name[:colon], name[colon+1:]
	}
	host, path, _ := strings.Cut(r.Repository, "/")
	const lower = "abcdefghijklmnopqrstuvwxyz0123456789._-"
	if parsed, err := url.Parse("//" + host); err != nil || parsed.Host != host || host == "" || path == "" || r.Tag == "" ||
		strings.Trim(path, lower+"/") != "" || strings.Trim(strings.ToLower(r.Tag), lower) != "" {
		return r, errors.New("that names no image; write oci://HOST/NAME@sha256:DIGEST or oci://HOST/NAME:TAG, with NAME in lower case")
	}
	if hasDigest {
		r.Tag, r.Digest = "", digest.Digest(pinned)
		if r.Digest.Validate() != nil {
			return r, fmt.Errorf("%q is no digest; write sha256: and 64 hex digits in lower case", pinned)
		}
	}
	return r, nil
}

func (r Reference) String() string {
	if r.Tag == "" {
		return Scheme + r.Repository + "@" + r.Digest.String()
	}
	return Scheme + r.Repository + ":" + r.Tag
}

// Cache is a folder of what was fetched from registries: manifests and layers by their digests, and the digest that
// each tag had last.
type Cache string

// UserCache returns the user's Cache, which need not exist yet.
func UserCache() (Cache, error) {
	folder, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no folder to keep images in: %w; set XDG_CACHE_HOME", err)
	}
	return Cache(filepath.Join(folder, "yaksha", "images")), nil
}

// BlobPath is the file of the content with a valid digest.
func (c Cache) BlobPath(d digest.Digest) string {
	return filepath.Join(string(c), "blobs", d.Algorithm().String(), d.Encoded())
}

// TagPath is the file that holds the digest of a tag.
func (c Cache) TagPath(r Reference) string {
	return filepath.Join(string(c), "tags", digest.FromString(r.String()).Encoded())
}

// ErrNotCached is the error for an image that has not been fetched, or not all of it.
var ErrNotCached = errors.New("the image has not been fetched")

// Open returns the objects of a cached image, and its digest. It gets each of the cache's files from read.
func (c Cache) Open(r Reference, read func(path string) ([]byte, error)) ([]Object, digest.Digest, error) {
	var err error
	if r.Tag != "" {
		var text []byte
		text, err = read(c.TagPath(r))
		r.Digest = digest.Digest(text)
	}
	var objects []Object
	if err == nil {
		objects, err = Image(r.Digest, func(blob oci.Descriptor, _ bool) ([]byte, error) {
			data, err := read(c.BlobPath(blob.Digest))
			if err == nil && blob.Digest.Algorithm().FromBytes(data) != blob.Digest {
				return nil, fs.ErrNotExist // a fetch replaces it
			}
			return data, err
		})
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = ErrNotCached
	}
	return objects, r.Digest, err
}
