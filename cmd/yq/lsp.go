package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"yaksha/lsp"
)

func newLSP() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lsp",
		Short: "Run the language server",
		Long:  "Run the language server on standard input and output. An editor starts it; docs/editors.md says how.",
		Example: examples(
			"lsp"),
		Args:              takes(0, 0, "no argument"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if isTerminal(os.Stdin) {
				fmt.Fprintln(os.Stderr, "The language server is waiting for an editor on standard input; Ctrl-C stops it.")
			}
			// Some editors stop a server with a signal, and it has temporary files to remove.
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			if status := lsp.Serve(ctx, os.Stdin, os.Stdout, buildVersion()); status != 0 {
				return exitStatus(status)
			}
			return nil
		},
	}
	cmd.Flags().Bool("stdio", true, "use standard input and output, which is the only transport")
	return cmd
}
