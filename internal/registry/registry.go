// Package registry fetches images from OCI registries into the cache that package unpack reads.
//
// It is the only part of Yaksha that opens a connection. It takes only the manifests and layers that unpack asks for,
// and keeps nothing whose digest is wrong. An image that is named by its digest and is in the cache costs no request.
package registry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/errdef"
	"oras.land/oras-go/v2/registry/remote"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"yaksha/internal/unpack"
)

// Client fetches images. The zero value uses the user's cache and the usual time-outs.
type Client struct {
	Cache unpack.Cache
	// Patience is how long a registry may stay silent.
	Patience time.Duration
}

const (
	defaultPatience = 20 * time.Second
	longestFetch    = 10 * time.Minute
)

var (
	errSilent = errors.New("the registry did not answer in time")
	errSlow   = fmt.Errorf("the image did not arrive within %v", longestFetch)
)

// Fetch brings the image that a reference names into the cache, and finds out what a tag stands for now.
func (c Client) Fetch(ctx context.Context, reference string) error {
	ref, err := unpack.ParseReference(reference)
	if err == nil && c.Cache == "" {
		c.Cache, err = unpack.UserCache()
	}
	if err != nil {
		return err
	}
	if c.Patience == 0 {
		c.Patience = defaultPatience
	}
	ctx, stop := context.WithTimeoutCause(ctx, longestFetch, errSlow)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	f := &fetch{Client: c, ctx: ctx, ref: ref, watchdog: time.AfterFunc(c.Patience, func() { cancel(errSilent) })}
	defer f.close()

	root := ref.Digest
	if ref.Tag != "" {
		if root, err = f.resolve(); err != nil {
			return err
		}
	}
	if _, err = unpack.Image(root, f.blob); err == nil && ref.Tag != "" {
		err = save(c.Cache.TagPath(ref), []byte(root))
	}
	return err
}

// fetch is the fetching of one image.
type fetch struct {
	Client
	ctx       context.Context
	ref       unpack.Reference
	watchdog  *time.Timer
	remote    *remote.Repository // nil until something is not in the cache
	transport *http.Transport
}

func (f *fetch) close() {
	f.watchdog.Stop()
	if f.transport != nil {
		f.transport.CloseIdleConnections()
	}
}

func (f *fetch) connect() (err error) {
	if f.remote != nil {
		return nil
	}
	store, err := credentials.NewStoreFromDocker(credentials.StoreOptions{})
	if err != nil {
		return fmt.Errorf("cannot read Docker's credentials: %w", err)
	}
	if f.remote, err = remote.NewRepository(f.ref.Repository); err != nil {
		return err
	}
	f.transport = &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true}
	client := &auth.Client{Client: &http.Client{Transport: f.transport}, Cache: auth.NewCache(), Credential: credentials.Credential(store)}
	client.SetUserAgent("yaksha")
	f.remote.Client = client
	return nil
}

// resolve returns the digest of what the tag names, which it takes from the content and not from the registry's word.
func (f *fetch) resolve() (digest.Digest, error) {
	data, err := f.download(unpack.MaxManifest, func() (io.ReadCloser, error) {
		_, body, err := f.remote.FetchReference(f.ctx, f.ref.Tag)
		return body, err
	})
	if err != nil {
		return "", err
	}
	root := digest.FromBytes(data)
	return root, save(f.Cache.BlobPath(root), data)
}

func (f *fetch) blob(d oci.Descriptor, isManifest bool) ([]byte, error) {
	path, matches := f.Cache.BlobPath(d.Digest), func(data []byte) bool { return d.Digest.Algorithm().FromBytes(data) == d.Digest }
	if data, err := os.ReadFile(path); err == nil && matches(data) {
		return data, nil
	}
	limit := d.Size
	if isManifest {
		limit = unpack.MaxManifest
	}
	data, err := f.download(limit, func() (io.ReadCloser, error) {
		if isManifest {
			_, body, err := f.remote.FetchReference(f.ctx, d.Digest.String())
			return body, err
		}
		return f.remote.Blobs().Fetch(f.ctx, d)
	})
	if err != nil {
		return nil, err
	} else if !matches(data) {
		return nil, fmt.Errorf("what the registry sent for %s does not have that digest; do not trust this registry or the way to it", d.Digest)
	}
	return data, save(path, data)
}

// download reads at most limit bytes. As Docker does, it uses plain HTTP only for this machine's own registry.
func (f *fetch) download(limit int64, open func() (io.ReadCloser, error)) ([]byte, error) {
	if err := f.connect(); err != nil {
		return nil, err
	}
	f.watchdog.Reset(f.Patience)
	defer f.watchdog.Stop()
	body, err := open()
	if errors.Is(err, http.ErrSchemeMismatch) && isLoopback(f.remote.Reference.Registry) {
		f.remote.PlainHTTP = true
		body, err = open()
	}
	if err != nil {
		return nil, f.explain(err)
	}
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(watched{body, f}, limit+1))
	if err != nil {
		return nil, f.explain(err)
	} else if int64(len(data)) > limit {
		return nil, fmt.Errorf("the registry sent more than the %d bytes that were expected; check that the address is a registry's", limit)
	}
	return data, nil
}

// watched is a reader whose progress keeps the watchdog quiet.
type watched struct {
	io.Reader
	*fetch
}

func (w watched) Read(p []byte) (int, error) {
	w.watchdog.Reset(w.Patience)
	return w.Reader.Read(p)
}

func isLoopback(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	address, err := netip.ParseAddr(name)
	return name == "localhost" || err == nil && address.IsLoopback()
}

// explain says what went wrong and what to do.
func (f *fetch) explain(err error) error {
	const offline = "try again, or use what is cached with --offline"
	host, _, _ := strings.Cut(f.ref.Repository, "/")
	reply, _ := errors.AsType[*errcode.ErrorResponse](err)
	unreachable, _ := errors.AsType[*net.OpError](err)
	switch {
	case f.ctx.Err() != nil:
		return fmt.Errorf("%w; %s", context.Cause(f.ctx), offline)
	case errors.Is(err, errdef.ErrNotFound):
		return fmt.Errorf("%s has no such image, or lacks a part of it; check the name and the tag or digest", host)
	case errors.Is(err, auth.ErrBasicCredentialNotFound), reply != nil && (reply.StatusCode == http.StatusUnauthorized || reply.StatusCode == http.StatusForbidden):
		return fmt.Errorf("%s refuses access; check the name, and log in with `docker login %[1]s`", host)
	case errors.Is(err, http.ErrSchemeMismatch):
		return fmt.Errorf("%s answers in plain HTTP, which only a registry on this machine may; give it a certificate", host)
	case unreachable != nil:
		return fmt.Errorf("cannot reach %s: %v; %s", host, unreachable.Err, offline)
	case reply != nil:
		return fmt.Errorf("%s answers %d %s; %s", host, reply.StatusCode, http.StatusText(reply.StatusCode), offline)
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err // its URL may hold a token
	}
	return fmt.Errorf("cannot use what %s answers: %.300q; %s", host, err.Error(), offline)
}

// save writes a file of the cache all at once or not at all. Images may be private, and so is the cache.
func save(path string, data []byte) error {
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	var temp *os.File
	if err == nil {
		temp, err = os.CreateTemp(filepath.Dir(path), ".partial-*")
	}
	if err == nil {
		_, err = temp.Write(data)
		if err = errors.Join(err, temp.Close()); err == nil {
			err = os.Rename(temp.Name(), path)
		}
		if err != nil {
			_ = os.Remove(temp.Name())
		}
	}
	if err != nil {
		return fmt.Errorf("cannot keep the image in the cache: %w", err)
	}
	return nil
}
