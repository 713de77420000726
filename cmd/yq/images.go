package main

import (
	"context"
	"sync"

	"github.com/spf13/cobra"

	"yaksha/internal/registry"
)

var offlineFlag bool

func addOfflineFlag(root *cobra.Command) {
	root.PersistentFlags().BoolVar(&offlineFlag, "offline", false, "take oci:// images from the cache, and never from a registry")
}

// newFetcher returns the Fetch of kb.Options. It asks about each image once, so that all of one command sees one digest
// for a tag.
func newFetcher(ctx context.Context) func(reference string) error {
	if offlineFlag {
		return nil
	}
	var fetches sync.Map
	return func(reference string) error {
		fetch, _ := fetches.LoadOrStore(reference, sync.OnceValue(func() error { return registry.Client{}.Fetch(ctx, reference) }))
		return fetch.(func() error)()
	}
}
