package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/unpack"
	"yaksha/kb"
	"yaksha/lang"
)

const standardOutput = "-"

// specWriter writes a spec that pins what an object does. It checks each claim before it writes it.
type specWriter struct {
	loader
	path          string // of the spec
	text          strings.Builder
	held, unknown int
	declared      *kb.Spec // the last NF that was declared
	explained     []string // why the NF's last unknown claim is unknown
}

func newInit() *cobra.Command {
	var w specWriter
	cmd := &cobra.Command{
		Use:   "init OBJECT",
		Short: "Write a spec that pins what an object does today",
		Long: `Write a spec that holds today, and fails when the NF gains a behaviour: a field updated, a map
written, a helper, a verdict or a whole program. A claim that is unknown today is written as a
comment, with the clause that would settle it.

The spec of NAME.o is NAME.yq, beside it. No file is ever overwritten.`,
		Example: examples(
			"init vendor.o",
			"init --program balancer -o specs/lb.yq vendor/lb.o",
			"init -o - vendor.o   # print it"),
		Args:              takes(1, 1, "one object"),
		ValidArgsFunction: completeFiles("o"),
		RunE:              func(cmd *cobra.Command, paths []string) error { return w.run(cmd.Context(), paths[0]) },
	}
	cmd.Flags().StringVarP(&w.path, "output", "o", "", "write the spec to this `file`, or to standard output for -")
	w.addFlags(cmd)
	return cmd
}

func (w *specWriter) run(ctx context.Context, object string) error {
	if w.path == "" {
		w.path = specBeside(object)
	}
	spec, err := w.openObject(object)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(w.path); err == nil && w.path != standardOutput {
		return fmt.Errorf("%s: %w; name another with -o, or print the spec with -o -", w.path, fs.ErrExist)
	}
	w.comment("What " + filepath.Base(object) + " does today. An assertion fails when a new build does more.")
	status := startProgress()
	for _, nf := range spec.NFs {
		status.show("analyzing %s", nf.Name)
		if err = w.pin(ctx, nf, w.declaration(nf, w.objectPath(spec, nf, object))); err != nil {
			break
		}
	}
	status.stop()
	if err != nil {
		return err
	}
	if w.held == 0 {
		return fmt.Errorf("no program of %s can be pinned; `%s facts %[1]s` says what could not be seen", object, programName())
	}
	if err := w.claim(ctx, w.declared, programsClaim(w.declared.NFs[0], filepath.Base(object))); err != nil {
		return err
	}
	return w.save()
}

// relativePath is path as seen from folder. Links are resolved first, since ".." leads to the real parent.
func relativePath(folder, path string) string {
	path = filepath.Join(realPath(filepath.Dir(path)), filepath.Base(path))
	relative, err := filepath.Rel(realPath(folder), path)
	top := filepath.VolumeName(path) + string(filepath.Separator)
	if fromTop, _ := filepath.Rel(realPath(folder), top); err != nil || fromTop != "." && strings.HasPrefix(relative, fromTop) {
		return filepath.ToSlash(path) // they have no folder in common
	}
	return filepath.ToSlash(relative)
}

// specBeside names the spec of an object. That of an image in a registry goes in the working folder.
func specBeside(object string) string {
	object, _ = unpack.SplitPart(object)
	if ref, err := unpack.ParseReference(object); err == nil && unpack.IsReference(object) {
		return filepath.Base(ref.Repository) + specExtension
	}
	object = filepath.Clean(object)
	for _, suffix := range []string{".gz", ".tgz", ".tar", ".h", ".skel", ".o", ".bpf"} {
		object = strings.TrimSuffix(object, suffix)
	}
	return object + specExtension
}

// objectPath is the path by which the spec names the object of nf. A container with several objects is named alone
// where the program's name picks one, since an object's number can change in the next build.
func (w *specWriter) objectPath(spec *kb.Spec, nf *kb.NF, object string) string {
	if slices.ContainsFunc(spec.NFs, func(other *kb.NF) bool { return other != nf && other.Program.Name == nf.Program.Name }) {
		object = nf.Path
	}
	container, part := unpack.SplitPart(object)
	if unpack.IsReference(object) {
		return object
	}
	return relativePath(filepath.Dir(w.path), filepath.Clean(container)) + part
}

func (w *specWriter) save() error {
	text, err := lang.Format(w.text.String())
	if err != nil {
		return fmt.Errorf("the spec would not be valid: %w", err)
	}
	if w.path == standardOutput {
		_, err := os.Stdout.WriteString(text)
		return fileError(err)
	}
	if err := createFile(w.path, []byte(text)); err != nil {
		return err
	}
	p := newPrinter(os.Stdout)
	p.Line("wrote ", w.path, " with ", term.Count(w.held, "assertion"))
	if w.unknown > 0 {
		p.Line(term.Yellow.Of("warning: "), term.Count(w.unknown, "claim"), " could not be decided: see the comments in it")
	}
	return fileError(p.Flush())
}

func (w *specWriter) comment(text string) { w.text.WriteString("% " + term.Safe(text) + "\n") }

// pin writes the declaration of an NF, and the claims about it.
func (w *specWriter) pin(ctx context.Context, nf *kb.NF, declaration string) error {
	spec := kb.Load(w.path, declaration, w.options())
	if hasErrors(spec.Diagnostics) {
		w.unknown++
		w.text.WriteString("\n")
		w.comment(nf.Name + " cannot be declared: " + spec.Diagnostics[0].Message)
		return nil
	}
	summary, err := spec.NFs[0].Summary(ctx)
	if err != nil {
		return aboutNF(nf, err)
	}
	w.text.WriteString("\n" + declaration + "\n")
	heldBefore := w.held
	w.declared = spec
	w.explained = nil
	for _, c := range limitingClaims(nf, summary) {
		if err := w.claim(ctx, spec, c); err != nil {
			return err
		}
	}
	if w.held == heldBefore {
		if err := w.claim(ctx, spec, fallbackClaim(nf, summary)); err != nil {
			return err
		}
	}
	state, err := spec.NFs[0].State(ctx, false)
	w.offerKeys(spec.NFs[0], state)
	return err
}

// claim writes c as an assertion if it holds, and else as a comment that says why not.
func (w *specWriter) claim(ctx context.Context, spec *kb.Spec, c claim) error {
	statement := fmt.Sprintf("assert %s: %s.", lang.Quote(term.Safe(c.name)), c.body)
	found, err := spec.Extend(querySource, statement).Check(ctx, kb.CheckOptions{})
	if err != nil {
		return err
	}
	w.text.WriteString("\n")
	w.comment(c.comment)
	if len(found.Results) == 1 && found.Results[0].Verdict == kb.Holds {
		w.held++
		w.text.WriteString(statement + "\n")
		return nil
	}
	w.unknown++
	w.explainUnknown(found)
	for line := range strings.Lines(statement) {
		w.comment("  " + strings.TrimRight(line, " \n"))
	}
	return nil
}

func (w *specWriter) explainUnknown(found *kb.Report) {
	if hasErrors(found.Diagnostics) { // it needs a name that a spec cannot spell, such as one with a control character
		w.comment("Cannot be written: " + found.Diagnostics[0].Message)
		return
	}
	lines := unknownLines(found.Results[0].Reasons)
	if slices.Equal(lines, w.explained) {
		w.comment("Unknown today, for the same reason.")
		return
	}
	w.explained = lines
	for _, line := range lines {
		for _, part := range term.WrapWords(line, listWidth) {
			w.comment(part)
		}
	}
}

func unknownLines(reasons []kb.Reason) []string {
	var causes, fixes []string
	for _, reason := range reasons[:min(len(reasons), maxDoubtsShown)] {
		reason.NF = ""
		causes = append(causes, "Unknown today: "+report.ReasonText(reason))
		if fix := "To settle it: " + reason.Fix; reason.Fix != "" && !slices.Contains(fixes, fix) {
			fixes = append(fixes, fix)
		}
	}
	return append(causes, fixes...)
}
