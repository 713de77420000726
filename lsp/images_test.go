package lsp

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/internal/testenv/images"
)

func TestOnlyAnActionFetchesAnImage(t *testing.T) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "DOCKER_CONFIG"} {
		t.Setenv(name, t.TempDir())
	}
	e, files := start(t, modern), images.Files{}
	files["tags/v1"] = files.Manifest([]byte(e.readFile(e.path("edge.o"))))
	var requests atomic.Int32
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		files.ServeHTTP(w, r)
	}))
	defer registry.Close()

	image := "oci://" + registry.Listener.Addr().String() + "/edge"
	b := e.open("a.yq", "nf fw = \""+image+":v1\".\npasses(fw).\n")
	wantIn(t, b.checked()[0].Message, "has not been fetched")
	fetch := b.action("oci:", "Fetch")
	want(t, requests.Load(), 0)

	e.call("workspace/executeCommand", fetch.Command, new(any))
	pin := b.action("oci:", "by its digest")
	wantIn(t, applyEdits(t, b.content, pin.Edit.Changes[b.uri]...), image+"@"+images.Digest(files["tags/v1"])+`".`)
	wantIn(t, b.hover("fw)"), "xdp")
}

func TestAManifestsProgramsAreFoundButNotRenamed(t *testing.T) {
	e := start(t, modern)
	e.borrow("deployed/deployed.o")
	e.writeFile("app.yaml", e.readFile(testenv.Path(t, "testdata", "deployed", "app.yaml")))
	b := e.open("a.yq", "import \"app.yaml\".\ntx(bounce), tx(eth0_xdp).\n")
	want(t, len(b.checked()), 0)
	wantIn(t, strings.ReplaceAll(b.hover("eth0_xdp"), "`", ""), "adviser -> filter", "adviser has verdicts of its own: XDP_DROP")
	params := b.at("bounce")
	params["newName"] = "other"
	wantIn(t, e.refusal("textDocument/rename", params).Message, "not declared in a spec")
}
