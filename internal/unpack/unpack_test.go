package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/internal/testenv/images"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Path(t, "testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// executable has the header of a program for x86-64, and then the parts with some padding.
func executable(parts ...[]byte) []byte {
	header := append([]byte("\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x03\x00\x3e\x00"), make([]byte, 60)...)
	return append(header, bytes.Join(append(parts, nil), []byte("\x7fELF\x02\x01\x01 \x1f\x8b\x08"))...)
}

func skeleton(object []byte) []byte {
	text := []byte("/* SPDX */\nreturn (const void *)\"\\\n")
	for i, b := range object {
		text = fmt.Appendf(text, `\x%02x`, b)
		if i%20 == 19 {
			text = append(text, "\\\r\n"...)
		}
	}
	return append(text, "\";\n}\n"...)
}

func image(layers ...[]byte) []byte {
	files := images.Files{}
	return files.Layout(files.Manifest(layers...)).Tar()
}

type form struct {
	name string
	data []byte
	want string // the objects' names, and which each is
}

func forms(a, b []byte) []form {
	layer := func(f images.Files) []byte { return images.Gzip(f.Tar()) }
	several := images.Files{}
	several.Layout(several.Index(images.Files{
		"amd64": several.Manifest(layer(images.Files{"nf.o": a})), "arm64": several.Manifest(layer(images.Files{"nf.o": b})),
		"s390x": []byte("not read"), "unknown": []byte("nor this"),
	}))
	return []form{
		{"plain", a, "=a"},
		{"gzipped", images.Gzip(a), "=a"},
		{"skeleton", skeleton(a), "1=a"},
		{"executable", executable(images.Gzip(b), a, a), "1=b 2=a"},
		{"gzipped executable", images.Gzip(executable(a)), "1=a"},
		{"tar", layer(images.Files{"../../x/nf.o": a, "bin/agent": executable(b), "README": []byte("text")}), "bin/agent=b x/nf.o=a"},
		{"layout", image(layer(images.Files{"nf.o": a})), "nf.o=a"},
		{"bare layers", image(a, images.Gzip(b)), "1=a 2=b"},
		{"architectures", several.Tar(), "nf.o=a"},
		{"a replaced file", image(layer(images.Files{"nf.o": a}), layer(images.Files{"./nf.o": b})), "nf.o=b"},
		{"a deleted file", image(layer(images.Files{"d/old.o": a, "d/old.o2": b}), layer(images.Files{"d/.wh.old.o": nil})), "d/old.o2=b"},
		{"an emptied folder", image(layer(images.Files{"d/old.o": a}), layer(images.Files{"d/-new.o": b, "d/.wh..wh..opq": nil})), "d/-new.o=b"},
		{"docker save", images.Files{
			"manifest.json": []byte(`[{"Config":"c.json","Layers":["1/layer.tar","2/layer.tar"]}]`),
			"1/layer.tar":   images.Files{"nf.o": a, "broken.gz": []byte("\x1f\x8b\x08")}.Tar(),
			"2/layer.tar":   images.Files{"usr/bin/agent": executable(a, b)}.Tar(),
		}.Tar(), "nf.o=a usr/bin/agent#2=b"},
	}
}

func TestForms(t *testing.T) {
	a, b := fixture(t, "acceptance/firewall.o"), fixture(t, "acceptance/router.o")
	for _, f := range forms(a, b) {
		objects, err := File(f.data)
		var got []string
		for _, o := range objects {
			got = append(got, o.Name+"="+map[string]string{string(a): "a", string(b): "b"}[string(o.Data)])
		}
		if err != nil || strings.Join(got, " ") != f.want {
			t.Errorf("%s: got %q, %v; want %s", f.name, got, err, f.want)
		}
	}
}

func TestBpftoolsSkeletons(t *testing.T) {
	bpftool, path := testenv.Tool(t, "bpftool"), testenv.Path(t, "testdata", "acceptance", "firewall.o")
	header, err := exec.CommandContext(t.Context(), bpftool, "gen", "skeleton", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	if objects, err := File(header); err != nil || !bytes.Equal(objects[0].Data, fixture(t, "acceptance/firewall.o")) {
		t.Errorf("the skeleton does not give its object: %v", err)
	}
}

func TestErrors(t *testing.T) {
	a := fixture(t, "acceptance/firewall.o")
	gzipped, nested := images.Gzip(a), a
	for range maxDepth + 1 {
		nested = images.Gzip(nested)
	}
	altered, lacking := images.Files{}, images.Files{}
	altered.Layout(altered.Manifest(a))[images.BlobPath(images.Digest(a))] = gzipped
	delete(lacking.Layout(lacking.Manifest(a)), images.BlobPath(images.Digest(a)))
	index := func(text string) []byte {
		return images.Files{"oci-layout": []byte("{}"), "index.json": []byte(text)}.Tar()
	}
	wrongSum := slices.Clone(gzipped)
	wrongSum[len(wrongSum)-8]++
	for _, f := range []form{
		{"cut short", gzipped[:len(gzipped)/2], "damaged: it ends too early"},
		{"checksum", wrongSum, "damaged: gzip: invalid checksum"},
		{"short tar", images.Files{"nf.o": a}.Tar()[:1000], "damaged: it ends too early"},
		{"nested", nested, "one inside the other"},
		{"large object", slices.Concat(gzipped, bytes.Repeat(images.Gzip(make([]byte, 1<<20)), 65)), "larger than the limit of 64 MiB"},
		{"gzipped text", images.Gzip([]byte("text")), "holds no little-endian eBPF object"},
		{"bare executable", executable(a[:len(a)-200]), "embeds none"},
		{"light skeleton", []byte(`#include "skel_internal.h"`), "light skeleton"},
		{"short skeleton", skeleton(a)[:999], "does not end"},
		{"altered layer", altered.Tar(), "does not have that digest"},
		{"missing layer", lacking.Tar(), "lacks its file"},
		{"zstd", image([]byte("\x28\xb5\x2f\xfd")), "zstd"},
		{"no JSON", index("<html>"), "a manifest cannot be read"},
		{"a path for a digest", index(`{"manifests":[{"digest":"sha256:../../nf.o"}]}`), "is no digest"},
		{"huge blob", index(`{"manifests":[{"digest":"` + images.Digest(a) + `","size":9000000000}]}`), "more than the limit of 1024 MiB"},
	} {
		if _, err := File(f.data); err == nil || !strings.Contains(err.Error(), f.want) {
			t.Errorf("%s: got %v, want %q", f.name, err, f.want)
		}
	}
}

func TestOneAllowanceCoversAllLayers(t *testing.T) {
	layer := images.Gzip(images.Files{"zeroes": make([]byte, 600_000)}.Tar())
	if _, err := (&unpacker{allowance: 1 << 20}).bytes(image(layer), 0); err != nil {
		t.Fatal(err)
	}
	if _, err := (&unpacker{allowance: 1 << 20}).bytes(image(layer, layer), 0); !errors.Is(err, errTooLarge) {
		t.Errorf("two layers give %v", err)
	}
}

func TestReferences(t *testing.T) {
	digest := images.Digest(nil)
	for text, want := range map[string]string{
		"oci://registry.example/a/fw":             "oci://registry.example/a/fw:latest",
		"oci://localhost:5000/fw":                 "oci://localhost:5000/fw:latest",
		"oci://[::1]:5000/fw:V1.2":                "oci://[::1]:5000/fw:V1.2",
		"oci://registry.example/fw:v1@" + digest:  "oci://registry.example/fw@" + digest,
		"oci://fw":                                "",
		"oci://registry.example/Fw":               "",
		"oci://user@registry.example/fw":          "",
		"oci://registry.example/fw:a?b":           "",
		"oci://registry.example/fw@sha256:../../": "",
	} {
		if r, err := ParseReference(text); (err != nil) != (want == "") || err == nil && r.String() != want {
			t.Errorf("%s: got %v, %v; want %q", text, r, err, want)
		}
	}
}

func FuzzFile(f *testing.F) {
	// The least that passes for an object: a header, and a table of one section.
	tiny := make([]byte, 2*headerSize)
	copy(tiny, objectMagic)
	tiny[16], tiny[18], tiny[40], tiny[58], tiny[60] = 1, 247, headerSize, headerSize, 1
	for _, form := range forms(tiny, append(slices.Clone(tiny), 1)) {
		f.Add(form.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		objects, err := File(data)
		if err == nil && len(objects) == 0 {
			t.Error("neither an object nor an error")
		}
		names := map[string]bool{}
		for _, o := range objects {
			if names[o.Name] || IsContainer(data) && !isObject(o.Data) {
				t.Errorf("%q is there twice, or is no object", o.Name)
			}
			names[o.Name] = true
		}
	})
}

// FuzzManifest gets past the digests, which keep FuzzFile from changing a manifest or a layer.
func FuzzManifest(f *testing.F) {
	layer := images.Files{"d/nf.o": []byte("text"), "d/.wh.old": nil}.Tar()
	f.Add(images.Files{}.Manifest(layer), layer)
	f.Add(images.Files{}.Index(images.Files{"amd64": nil, "unknown": nil}), images.Gzip(layer))
	f.Fuzz(func(t *testing.T, manifest, layer []byte) {
		files := images.Files{}
		for _, root := range [][]byte{manifest, files.Manifest(layer)} {
			if objects, err := File(files.Layout(root).Tar()); err == nil && len(objects) == 0 {
				t.Error("neither an object nor an error")
			}
		}
	})
}
