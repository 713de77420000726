package registry

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"yaksha/internal/testenv"
	"yaksha/internal/testenv/images"
	"yaksha/internal/unpack"
)

// The tests of cmd/yq use a real registry. These are about one that misbehaves.

type setup struct {
	Client
	files  images.Files
	object []byte
	digest string
}

func newSetup(t *testing.T) *setup {
	t.Helper()
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	object, err := os.ReadFile(testenv.Path(t, "testdata", "acceptance", "firewall.o"))
	if err != nil {
		t.Fatal(err)
	}
	s := &setup{Client: Client{Cache: unpack.Cache(t.TempDir())}, files: images.Files{}, object: object}
	s.files["tags/v1"] = s.files.Manifest(object)
	s.digest = images.Digest(s.files["tags/v1"])
	return s
}

func serve(t *testing.T, handler http.Handler) (repository string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return "oci://" + server.Listener.Addr().String() + "/fw"
}

func (s *setup) open(reference string) error {
	ref, err := unpack.ParseReference(reference)
	if err == nil {
		_, _, err = s.Cache.Open(ref, os.ReadFile)
	}
	return err
}

func TestBadReplies(t *testing.T) {
	type handler = func(*setup, http.ResponseWriter, *http.Request)
	status := func(code int) handler {
		return func(_ *setup, w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
	}
	altering := func(digest func(*setup) string) handler {
		return func(s *setup, w http.ResponseWriter, r *http.Request) {
			s.files[images.BlobPath(digest(s))] = make([]byte, len(s.files[images.BlobPath(digest(s))]))
			s.files.ServeHTTP(w, r)
		}
	}
	for _, test := range []struct {
		want   string
		answer handler
	}{
		{"has no such image", status(404)},
		{"docker login", status(403)},
		{"answers 503 Service Unavailable", status(503)},
		{"does not have that digest", altering(func(s *setup) string { return s.digest })},
		{"does not have that digest", altering(func(s *setup) string { return images.Digest(s.object) })},
		{"digest mismatch", func(_ *setup, w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<html>Welcome")) }},
		{"sent more than", func(s *setup, w http.ResponseWriter, r *http.Request) {
			if !strings.Contains(r.URL.Path, "/blobs/") {
				s.files.ServeHTTP(w, r)
				return
			}
			for err := error(nil); err == nil; {
				_, err = w.Write(s.object)
			}
		}},
		{"unexpected EOF", func(_ *setup, w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "99")
			_, _ = w.Write([]byte("{"))
		}},
		{"did not answer in time", func(_ *setup, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }},
		{"did not answer in time", func(_ *setup, w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Length", "99")
			w.Header().Set("Content-Type", images.ManifestType)
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		}},
	} {
		t.Run(test.want, func(t *testing.T) {
			s := newSetup(t)
			if strings.Contains(test.want, "in time") {
				s.Patience = 100 * time.Millisecond
			}
			reference := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { test.answer(s, w, r) })) + "@" + s.digest
			if err := s.Fetch(t.Context(), reference); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("got %v", err)
			}
			if err := s.open(reference); !errors.Is(err, unpack.ErrNotCached) {
				t.Errorf("the cache gives %v", err)
			}
		})
	}
}

func TestADamagedCacheIsRepaired(t *testing.T) {
	s := newSetup(t)
	reference := serve(t, s.files) + ":v1"
	err := s.Fetch(t.Context(), reference)
	layer := string(s.Cache) + "/" + images.BlobPath(images.Digest(s.object))
	if err := errors.Join(err, s.open(reference), os.Truncate(layer, 10)); err != nil {
		t.Fatal(err)
	}
	if err := s.open(reference); !errors.Is(err, unpack.ErrNotCached) {
		t.Errorf("the damaged cache gives %v", err)
	}
	if err := errors.Join(s.Fetch(t.Context(), reference), s.open(reference)); err != nil {
		t.Error(err)
	}
}

func TestPlainHTTPIsForLoopback(t *testing.T) {
	for host, want := range map[string]bool{
		"localhost:5000": true, "127.0.0.1": true, "[::1]:5000": true, "localhost.example": false, "127.0.0.1.example:80": false, "192.0.2.1": false,
	} {
		if isLoopback(host) != want {
			t.Errorf("isLoopback(%q) is not %v", host, want)
		}
	}
}
