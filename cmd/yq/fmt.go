package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"yaksha/kb"
	"yaksha/lang"
)

const standardInput = "-"

type formatter struct{ write, check bool }

func newFmt() *cobra.Command {
	var f formatter
	cmd := &cobra.Command{
		Use:   "fmt [PATH...]",
		Short: "Lay out specs in the standard way",
		Long: `Lay out specs in the standard way, keeping their comments. A spec with a syntax error is left alone.

A PATH is a spec, a folder, or - for standard input. Without one, -w and --check take the
current folder, and otherwise standard input is read.

Exit status: 0; 1 if --check finds a spec that would change; 2 on an error.`,
		Example: examples(
			"fmt edge.yq          # print it",
			"fmt -w specs/        # rewrite the files",
			"fmt --check specs/   # list the files that would change"),
		ValidArgsFunction: completeFiles("yq"),
		RunE:              func(cmd *cobra.Command, paths []string) error { return f.run(cmd, paths) },
	}
	cmd.Flags().BoolVarP(&f.write, "write", "w", false, "rewrite the files instead of printing them")
	cmd.Flags().BoolVar(&f.check, "check", false, "only list the files that would change")
	return cmd
}

func (f formatter) run(cmd *cobra.Command, paths []string) error {
	piped := len(paths) == 1 && paths[0] == standardInput
	switch {
	case f.write && f.check:
		return usageError(cmd, errors.New("use -w or --check, not both"))
	case f.write && piped:
		return usageError(cmd, errors.New("-w cannot rewrite standard input"))
	case piped, len(paths) == 0 && !f.write && !f.check && !isTerminal(os.Stdin):
		return f.format("<stdin>", func(string) (savedSpec, error) { return decodeSpec(os.Stdin) })
	case len(paths) == 0 && !f.write && !f.check:
		return usageError(cmd, errors.New("fmt takes a spec, or -w or --check for the current folder"))
	}
	specs, err := findSpecs(paths)
	if err != nil {
		return err
	}
	var worst exitStatus
	for _, path := range specs {
		worst = max(worst, statusOf(f.format(path, readSpec)))
	}
	if worst != 0 {
		return worst
	}
	return nil
}

func (f formatter) format(path string, read func(string) (savedSpec, error)) error {
	saved, err := read(path)
	if err != nil {
		return showErrors([]kb.Diagnostic{unreadable(path, err)})
	}
	formatted, err := lang.Format(saved.text)
	switch {
	case err != nil:
		return syntaxErrors(path, saved.text, err)
	case !f.write && !f.check:
		_, err = io.WriteString(os.Stdout, formatted)
		return fileError(err)
	case formatted == saved.text:
		return nil
	case f.write:
		return rewrite(path, saved.raw, formatted)
	}
	p := newPrinter(os.Stdout)
	p.Line(path)
	if err := p.Flush(); err != nil {
		return fileError(err)
	}
	return statusFinding
}

// rewrite keeps a file's CRLF. It refuses one in a legacy code page: which page that is, Decode can only guess.
func rewrite(path string, old []byte, text string) error {
	if isUTF16 := bytes.Contains(old, []byte{0}); !isUTF16 && !utf8.Valid(old) {
		return fmt.Errorf("%s is not in UTF-8, and rewriting it could garble its comments; save it as UTF-8", path)
	}
	if bytes.Contains(old, []byte("\r\n")) {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	return replaceFile(path, []byte(text))
}

// syntaxErrors shows all the errors of a spec, of which Format has returned the first.
func syntaxErrors(path, text string, first error) error {
	file := lang.Parse(text)
	var all []kb.Diagnostic
	for _, d := range file.Diagnostics {
		all = append(all, kb.Diagnostic{Location: kb.Location{Span: d.Span, Path: path, Source: file}, Warning: d.Warning, Message: d.Message})
	}
	if err := showErrors(all); err != nil {
		return err
	}
	return first
}
