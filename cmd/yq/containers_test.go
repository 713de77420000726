package main

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/internal/testenv/images"
)

func TestContainers(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	edge, fixed := fixture(t, "editors/testdata/edge.o"), fixture(t, "editors/testdata/edge_fixed.o")
	write(t, folder, "edge.o.gz", images.Gzip(edge))
	layout := images.Files{}
	for name, data := range layout.Layout(layout.Manifest(images.Gzip(images.Files{"edge.o": edge}.Tar()))) {
		write(t, folder, "layout/"+name, data)
	}
	write(t, folder, "image.tar", layout.Tar())
	for _, path := range []string{"edge.o.gz", "layout", "image.tar"} {
		wantIn(t, yq(t, 0, folder, "facts", path), "tcp.dport")
		yq(t, 0, folder, "init", path)
	}
	yq(t, 0, folder, "check", "edge.yq", "layout.yq", "image.yq")

	// bpf2go embeds its objects so.
	write(t, folder, "src/go.mod", "module agent\ngo 1.22\n")
	write(t, folder, "src/1.o", edge)
	write(t, folder, "src/2.o", fixed)
	write(t, folder, "src/3.o", images.Gzip(fixture(t, "testdata/acceptance/router.o")))
	write(t, folder, "src/main.go", "package main\nimport \"embed\"\n//go:embed *.o\nvar objects embed.FS\nfunc main() { objects.ReadFile(\"1.o\") }\n")
	if built := runCommand(t, filepath.Join(folder, "src"), exec.Command("go", "build", "-o", "../agent")); built.status != 0 {
		t.Fatal(built.stderr)
	}
	write(t, folder, "bad.yq", "nf a = \"agent\".\nnf b = \"agent\" program edge.\nnf c = \"agent#4\".\nnf d = \"agent\" program ruoter.\n")
	errors := yq(t, 2, folder, "check", "bad.yq")
	wantIn(t, errors, "agent has 3 objects; add `program NAME` with a program of #1 (")
	wantIn(t, errors, "2 objects of agent have a program edge; end the path in one of #")
	wantIn(t, errors, "agent#4: there is no such object in it")
	wantIn(t, errors, "did you mean router")
	write(t, folder, "good.yq", "nf r = \"agent\" program router.\nupdatesField(r, ipv4.ttl).\n")
	yq(t, 0, folder, "check", "good.yq")
	wantIn(t, yq(t, 0, folder, "facts", "agent", "--program", "router"), "ipv4.ttl")
	yq(t, 0, folder, "init", "agent", "--program", "edge")
	yq(t, 0, folder, "check", "agent.yq")
}

// testRegistry is Debian's docker-registry on loopback, with one user.
type testRegistry struct {
	t    *testing.T
	host string
	stop func()
}

const (
	registryUser, registryPassword = "tester", "tester's password"
	registryPasswordHash           = "$2b$04$r16IOPuLCKKeGZQYFxsc7.FLfQqMmTLcYqhESSLJVDqmqFBhEza8W" // bcrypt
)

func startRegistry(t *testing.T) *testRegistry {
	t.Helper()
	folder := t.TempDir()
	write(t, folder, "users", registryUser+":"+registryPasswordHash+"\n")
	write(t, folder, "config.yml", "version: 0.1\nstorage: {filesystem: {rootdirectory: data}}\nhttp: {addr: '127.0.0.1:0'}\n"+
		"auth: {htpasswd: {realm: test, path: users}}\nlog: {accesslog: {disabled: true}}\n")
	server := exec.CommandContext(t.Context(), testenv.Tool(t, "docker-registry"), "serve", "config.yml")
	server.Dir = folder
	log, err := server.StderrPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	r := &testRegistry{t: t, stop: func() { _, _ = server.Process.Kill(), server.Wait() }}
	t.Cleanup(r.stop)
	for lines := bufio.NewScanner(log); r.host == "" && lines.Scan(); {
		if found := regexp.MustCompile(`listening on ([0-9.:]+)`).FindStringSubmatch(lines.Text()); found != nil {
			r.host = found[1]
		}
	}
	if r.host == "" {
		t.Fatal("the registry did not start")
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return r
}

func (r *testRegistry) send(method, url, mediaType string, body []byte) http.Header {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, url, bytes.NewReader(body))
	if err != nil {
		r.t.Fatal(err)
	}
	request.SetBasicAuth(registryUser, registryPassword)
	request.Header.Set("Content-Type", mediaType)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		r.t.Fatal(err)
	}
	defer reply.Body.Close()
	if text, _ := io.ReadAll(reply.Body); reply.StatusCode >= 300 {
		r.t.Fatalf("%s %s: %s %s", method, url, reply.Status, text)
	}
	return reply.Header
}

// push gives the tag v1 to an image of one object, in an index as bpfman makes it, and returns its digest.
func (r *testRegistry) push(object []byte) string {
	r.t.Helper()
	files, base := images.Files{}, "http://"+r.host+"/v2/vendor/edge/"
	manifest := files.Manifest(images.Gzip(images.Files{"edge.o": object}.Tar()))
	for blob := range maps.Values(files) {
		upload := r.send("POST", base+"blobs/uploads/", "application/octet-stream", nil).Get("Location")
		r.send("PUT", upload+"&digest="+images.Digest(blob), "application/octet-stream", blob)
	}
	index := files.Index(images.Files{"amd64": manifest})
	r.send("PUT", base+"manifests/"+images.Digest(manifest), images.ManifestType, manifest)
	r.send("PUT", base+"manifests/v1", images.IndexType, index)
	return images.Digest(index)
}

func TestRegistry(t *testing.T) {
	t.Parallel()
	r, folder, home := startRegistry(t), t.TempDir(), t.TempDir()
	run := func(status int, args ...string) string {
		t.Helper()
		cmd := exec.Command(binary, args...)
		cmd.Env = append(os.Environ(), "HOME="+home, "XDG_CACHE_HOME="+home, "DOCKER_CONFIG="+home)
		got := runCommand(t, folder, cmd)
		if got.status != status {
			t.Fatalf("yq %q exited with %d, want %d:\n%s%s", args, got.status, status, got.stdout, got.stderr)
		}
		return got.stdout + got.stderr
	}
	const claim = "!forwards(edge, [(eth.type, ipv4), (tcp.dport, 23)]).\n"
	image := r.host + "/vendor/edge"
	leaky := r.push(fixture(t, "editors/testdata/edge.o"))
	write(t, folder, "digest.yq", fmt.Sprintf("nf edge = \"oci://%s@%s\".\n%s", image, leaky, claim))
	write(t, folder, "tag.yq", fmt.Sprintf("nf edge = \"oci://%s:v1\".\n%s", image, claim))

	wantIn(t, run(2, "check", "digest.yq"), "log in with `docker login "+r.host)
	secret := base64.StdEncoding.EncodeToString([]byte(registryUser + ":" + registryPassword))
	write(t, home, "config.json", fmt.Sprintf(`{"auths": {%q: {"auth": %q}}}`, r.host, secret))
	wantIn(t, run(2, "check", "--offline", "digest.yq"), "has not been fetched")
	wantIn(t, run(1, "check", "digest.yq"), "assertion fails")
	wantIn(t, run(1, "check", "tag.yq"), "write oci://"+image+"@"+leaky)
	wantIn(t, run(2, "facts", "oci://"+image+":v2"), "has no such image")

	// The tag moves.
	fixed := r.push(fixture(t, "editors/testdata/edge_fixed.o"))
	wantIn(t, run(1, "check", "--offline", "tag.yq"), leaky)
	wantIn(t, run(0, "check", "tag.yq"), fixed)
	write(t, folder, "app.yaml", "apiVersion: bpfman.io/v1alpha1\nkind: BpfApplication\nmetadata: {name: a}\n"+
		"spec:\n  programs: [{name: edge, type: XDP}]\n  byteCode:\n    image: {url: '"+image+":v1'}\n")
	write(t, folder, "app.yq", "import \"app.yaml\".\n"+claim)
	wantIn(t, run(0, "check", "app.yq"), "app.yaml:7:19: warning: a tag can be moved to another image; to check what you deploy, write "+image+"@"+fixed)
	run(0, "init", "oci://"+image+"@"+fixed)

	r.stop()
	run(1, "check", "digest.yq")
	run(0, "check", "edge.yq")
	run(0, "check", "--offline", "tag.yq")
	wantIn(t, run(2, "check", "tag.yq"), "cannot reach "+r.host)
}
