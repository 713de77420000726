package unpack

import (
	"bytes"
	"cmp"
	_ "crypto/sha256" // for digests
	_ "crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

const (
	layoutMarker  = oci.ImageLayoutFile
	savedManifest = "manifest.json"

	// MaxManifest is the size that registries allow a manifest.
	MaxManifest = 4 << 20
	maxBlobs    = 512
)

var errNoObject = errors.New("the image holds no little-endian eBPF object; name one that does")

// Blobs returns the content that a descriptor names. Whoever calls it checks the digest.
type Blobs func(blob oci.Descriptor, isManifest bool) ([]byte, error)

// Image returns the objects of the image, or the index of images, with that digest.
func Image(root digest.Digest, blobs Blobs) ([]Object, error) {
	r := &imageReader{unpacker: &unpacker{allowance: MaxSize}, blobs: blobs}
	return someObjects(r.images([]oci.Descriptor{{Digest: root}}, 0))
}

func someObjects(objects []Object, err error) ([]Object, error) {
	if err == nil && len(objects) == 0 {
		err = errNoObject
	}
	return distinct(objects), err
}

// IsLayout reports whether a folder is an OCI layout.
func IsLayout(folder string) bool {
	_, err := os.Stat(filepath.Join(folder, layoutMarker))
	return err == nil
}

// Layout returns the objects of an OCI layout, whose files read gives by their paths in it.
func Layout(read func(name string) ([]byte, error)) ([]Object, error) {
	return someObjects((&unpacker{allowance: MaxSize}).layout(read, 0))
}

func (u *unpacker) layout(read func(name string) ([]byte, error), depth int) ([]Object, error) {
	read = orDamaged(read)
	r := &imageReader{unpacker: u, blobs: func(blob oci.Descriptor, _ bool) ([]byte, error) {
		return read(oci.ImageBlobsDir + "/" + blob.Digest.Algorithm().String() + "/" + blob.Digest.Encoded())
	}}
	index, err := read(oci.ImageIndexFile)
	if err != nil {
		return nil, err
	}
	return r.manifest(index, depth)
}

func orDamaged(read func(name string) ([]byte, error)) func(name string) ([]byte, error) {
	return func(name string) ([]byte, error) {
		data, err := read(name)
		if errors.Is(err, fs.ErrNotExist) {
			err = damaged(fmt.Errorf("the image lacks its file %q", name))
		}
		return data, err
	}
}

type imageReader struct {
	*unpacker
	blobs Blobs
	read  int
}

func (r *imageReader) blob(d oci.Descriptor, isManifest bool) ([]byte, error) {
	if r.read++; r.read > maxBlobs {
		return nil, fmt.Errorf("the image has more than %d manifests and layers; take out the object, and name that", maxBlobs)
	} else if d.Digest.Validate() != nil || d.Size < 0 {
		return nil, damaged(fmt.Errorf("%.80q of %d bytes is no digest and size", d.Digest, d.Size))
	} else if d.Size > r.allowance {
		return nil, errTooLarge
	}
	data, err := r.blobs(d, isManifest)
	if err != nil {
		return nil, err
	} else if d.Digest.Algorithm().FromBytes(data) != d.Digest {
		return nil, damaged(fmt.Errorf("the content of %s does not have that digest", d.Digest))
	}
	if r.allowance -= int64(len(data)); r.allowance < 0 {
		return nil, errTooLarge
	}
	return data, nil
}

func (r *imageReader) images(manifests []oci.Descriptor, depth int) (all []Object, err error) {
	for _, d := range manifests {
		data, err := r.blob(d, true)
		if err != nil {
			return nil, err
		}
		objects, err := r.manifest(data, depth+1)
		if err != nil {
			return nil, err
		}
		all = append(all, objects...)
	}
	return all, nil
}

// manifest reads an image's manifest or an index, in OCI's form or in Docker's.
func (r *imageReader) manifest(data []byte, depth int) ([]Object, error) {
	var m struct{ Manifests, Layers []oci.Descriptor }
	if depth > maxDepth {
		return nil, errTooDeep
	} else if err := decode(data, &m); err != nil {
		return nil, err
	}
	if len(m.Manifests) > 0 {
		return r.images(forOnePlatform(m.Manifests), depth)
	}
	tree := fileTree{}
	for i, d := range m.Layers {
		layer, err := r.blob(d, false)
		if err == nil {
			err = tree.apply(r.unpacker, layer, cmp.Or(cleanName(d.Annotations[oci.AnnotationTitle]), strconv.Itoa(i+1)), 0)
		}
		if err != nil {
			return nil, err
		}
	}
	return tree.objects(), nil
}

func decode(manifest []byte, into any) error {
	if len(manifest) > MaxManifest {
		return damaged(fmt.Errorf("a manifest is larger than %d MiB", MaxManifest>>20))
	} else if err := json.Unmarshal(manifest, into); err != nil {
		return damaged(fmt.Errorf("a manifest cannot be read: %w", err))
	}
	return nil
}

// forOnePlatform keeps the images for the best architecture that there is, and those that name none.
// The choice does not depend on this machine, so that a digest gets the same verdicts everywhere.
func forOnePlatform(manifests []oci.Descriptor) []oci.Descriptor {
	rank := func(d oci.Descriptor) int {
		if d.Platform == nil {
			return -2
		}
		// Attestations are "unknown", and the objects for s390x and ppc64 are big-endian.
		return map[string]int{"amd64": 2, "arm64": 1, "s390x": -1, "ppc64": -1, "unknown": -2}[d.Platform.Architecture]
	}
	best := slices.MaxFunc(manifests, func(a, b oci.Descriptor) int { return cmp.Compare(rank(a), rank(b)) }).Platform
	return slices.DeleteFunc(manifests, func(d oci.Descriptor) bool {
		return d.Platform != nil && best != nil && d.Platform.Architecture != best.Architecture
	})
}

func isSavedManifest(data []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")) && bytes.Contains(data, []byte(`"Layers"`))
}

// savedImages reads what `docker save` writes. Its own manifest lists the layers that are there, whereas an OCI index
// beside it may name other platforms' too.
func (u *unpacker) savedImages(manifest []byte, read func(name string) ([]byte, error), depth int) (all []Object, err error) {
	var images []struct{ Layers []string }
	if err := decode(manifest, &images); err != nil {
		return nil, err
	}
	for _, image := range images {
		tree := fileTree{}
		for i, name := range image.Layers {
			layer, err := orDamaged(read)(name)
			if err == nil {
				err = u.checkSavedLayer(cleanName(name), layer)
			}
			if err == nil {
				err = tree.apply(u, layer, strconv.Itoa(i+1), depth)
			}
			if err != nil {
				return nil, err
			}
		}
		all = append(all, tree.objects()...)
	}
	return all, nil
}

// checkSavedLayer checks a layer's digest, where its name gives one, and counts it each time that it is listed.
func (u *unpacker) checkSavedLayer(name string, layer []byte) error {
	if u.allowance -= int64(len(layer) + headSize); u.allowance < 0 {
		return errTooLarge
	}
	if encoded, named := strings.CutPrefix(name, "blobs/sha256/"); named && digest.FromBytes(layer).Encoded() != encoded {
		return damaged(fmt.Errorf("the content of %q does not have that digest", name))
	}
	return nil
}
