package lsp

import (
	"context"
	"errors"
	"fmt"
	"slices"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/registry"
	"yaksha/kb"
)

// fetchImagesCommand is the only way in which the server comes to use the network.
const fetchImagesCommand = "yaksha.fetchImages"

// imageActions offers to fetch the spec's images on a diagnostic that a fetch can change.
func (v *view) imageActions(d kb.Diagnostic) []protocol.CodeAction {
	isMissing := func(d kb.Diagnostic) bool { return d.Code == "missing-image" }
	if !isMissing(d) && d.Code != "image-tag" && (d.Code != "bad-import" || !slices.ContainsFunc(v.spec().Diagnostics, isMissing)) {
		return nil
	}
	command := &protocol.Command{Title: "Fetch this spec's images", Command: fetchImagesCommand, Arguments: []any{v.doc.uri, v.Position(d.Start)}}
	return []protocol.CodeAction{{
		Title: command.Title, Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: []protocol.Diagnostic{v.diagnostic(d)}, Command: command,
	}}
}

// fetchImages brings the images that the spec and its manifests name into the cache.
func (v *view) fetchImages(ctx context.Context) error {
	var failures []error
	tried, options := map[string]error{}, v.options()
	options.Fetch = func(reference string) error {
		if _, done := tried[reference]; !done {
			if tried[reference] = (registry.Client{}).Fetch(ctx, reference); tried[reference] != nil {
				failures = append(failures, fmt.Errorf("%s: %w", reference, tried[reference]))
			}
		}
		return tried[reference]
	}
	kb.Load(v.doc.path, v.Content, options)
	v.server.rescan(nil)
	return errors.Join(failures...)
}
