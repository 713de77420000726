// Package lsp is the Yaksha language server.
package lsp

import (
	"context"
	"io"
)

// Serve speaks the Language Server Protocol until the client exits or ctx ends, and returns the process's exit code.
func Serve(ctx context.Context, in io.Reader, out io.Writer, version string) int { return 1 }
