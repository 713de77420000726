package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/kb"
)

type checker struct {
	format  *choice
	limits  limits
	verbose bool
	strict  bool
	pattern string
	witness witnessFlags

	cache  *kb.Cache
	filter func(kb.Statement) bool
}

func newCheck() *cobra.Command {
	var c checker
	var watching bool
	cmd := &cobra.Command{
		Use:   "check [PATH...]",
		Short: "Check the assertions of specs",
		Long: `Check the assertions of specs, and show the rows of their retrievals.

A PATH is a spec, or a folder that is searched for *.yq. The default is the current folder.

Exit status: 0 if every assertion holds; 1 if one fails or is unknown, or with --strict on a
warning; 2 on an error in a spec, an object or the call, and when no statement was evaluated.`,
		Example: examples(
			"check edge.yq",
			"check -v --run telnet specs/",
			"check --pcap packets/ edge.yq",
			"check --format sarif specs/ > yaksha.sarif"),
		ValidArgsFunction: completeFiles("yq"),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := c.prepare(); err != nil {
				return err
			}
			if watching {
				return c.watch(cmd.Context(), paths)
			}
			return c.run(cmd.Context(), paths, nil)
		},
	}
	c.format = addFormatFlag(cmd, report.Formats()...)
	c.limits.addFlags(cmd)
	c.witness.add(cmd)
	cmd.Flags().BoolVarP(&c.verbose, "verbose", "v", false, "also list the assertions that hold")
	cmd.Flags().BoolVar(&c.strict, "strict", false, "exit 1 on a warning too")
	cmd.Flags().StringVar(&c.pattern, "run", "", "evaluate only the statements whose name or text matches this `regexp`")
	cmd.Flags().BoolVar(&watching, "watch", false, "check again whenever a spec or an object changes")
	return cmd
}

func (c *checker) prepare() error {
	c.cache = kb.NewCache(false)
	if c.pattern == "" {
		return nil
	}
	pattern, err := regexp.Compile(c.pattern)
	if err != nil {
		return fmt.Errorf("--run: %w", err)
	}
	c.filter = func(s kb.Statement) bool {
		return s.Name != "" && pattern.MatchString(s.Name) || pattern.MatchString(s.Text())
	}
	return nil
}

// run checks the specs in paths once, and writes the report. It notes what it reads in read, which may be nil.
func (c *checker) run(ctx context.Context, paths []string, read *inputs) error {
	specs, err := findSpecs(paths)
	read.noteSpecs(specs)
	found := report.Report{Err: err}
	if found.Err == nil {
		found.Specs, found.Err = c.checkAll(ctx, specs, read)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if found.Err == nil {
		found.Err = c.witness.savePackets(&found)
	}
	if totals := found.Totals(); found.Err == nil && totals.Statements()+totals.Errors == 0 {
		found.Err = errors.New("nothing was checked: there is no assertion or retrieval")
		if c.filter != nil {
			found.Err = fmt.Errorf("nothing was checked: no statement matches --run %q", c.pattern)
		}
	}
	err = writeReport(&found, c.format.value, c.verbose)
	if err == nil && c.strict && found.Totals().Warnings > 0 {
		return statusFinding
	}
	return err
}

// checkAll checks specs side by side.
func (c *checker) checkAll(ctx context.Context, paths []string, read *inputs) ([]report.Spec, error) {
	specs := make([]report.Spec, len(paths))
	status := startProgress()
	defer status.stop()
	fetch := newFetcher(ctx)
	workers := newWorkerPool()
	for i, path := range paths {
		workers.Go(func() error {
			saved, err := readSpec(path)
			if err != nil {
				specs[i] = report.Spec{Path: path, Diagnostics: []kb.Diagnostic{unreadable(path, err)}}
				return nil
			}
			spec := kb.Load(path, saved.text, c.limits.applied(kb.Options{Cache: c.cache, Reading: read.note, Fetch: fetch}))
			specs[i], err = c.witness.check(ctx, spec, kb.CheckOptions{
				Filter:   c.filter,
				Progress: func(done, total int, what string) { status.show("%s: %d of %d: %s", path, done+1, total, what) },
			})
			return err
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	for i := range specs {
		if c.format.value != "json" {
			specs[i].Diagnostics = withoutImportCopies(specs[i].Diagnostics)
		}
	}
	dropRepeatedDiagnostics(specs)
	return specs, nil
}

// writeReport writes found to standard output, and returns how the command ends.
func writeReport(found *report.Report, format string, verbose bool) error {
	options := report.Options{Verbose: verbose, Screen: screenOf(os.Stdout), Version: buildVersion()}
	if err := report.For(format)(os.Stdout, found, options); err != nil {
		return fileError(err)
	}
	return outcome(found)
}

func outcome(found *report.Report) error {
	switch totals := found.Totals(); {
	case found.Err != nil:
		return found.Err
	case totals.Errors > 0:
		return statusError
	case totals.Fails+totals.Unknown > 0:
		return statusFinding
	}
	return nil
}
