package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/bpfman"
	"yaksha/internal/unpack"
	"yaksha/kb"
	"yaksha/lang"
)

// readSpec returns the text of a spec, however it was saved.
func readSpec(path string) (savedSpec, error) {
	file, err := os.Open(path)
	if err != nil {
		return savedSpec{}, fileError(err)
	}
	defer file.Close()
	return decodeSpec(file)
}

// savedSpec is the text of a spec, and the bytes that it was saved as.
type savedSpec struct {
	text string
	raw  []byte
}

// decodeSpec reads no more than it takes to see that a spec is too large.
func decodeSpec(r io.Reader) (savedSpec, error) {
	raw, err := io.ReadAll(io.LimitReader(r, lang.MaxSize+1))
	if err != nil {
		return savedSpec{}, fileError(err)
	}
	text, err := lang.Decode(raw)
	return savedSpec{text, raw}, err
}

// loader opens the objects and specs that a command is about.
type loader struct {
	program string
	hook    choice
	limits  limits
	cache   *kb.Cache
	fetch   func(reference string) error
}

func (l *loader) addFlags(cmd *cobra.Command) {
	l.hook.words = []string{"xdp", "tc"}
	cmd.Flags().StringVarP(&l.program, "program", "p", "", "only the program with this function or section `name`")
	cmd.Flags().Var(&l.hook, "hook", "the `hook` of a program that does not show it: "+l.hook.list())
	l.hook.complete(cmd, "hook")
	l.limits.addFlags(cmd)
	_ = cmd.RegisterFlagCompletionFunc("program", completePrograms) // fails only for a flag that does not exist
}

func completePrograms(_ *cobra.Command, paths []string, _ string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, nf := range kb.Open(slices.DeleteFunc(paths, hasSpecExtension), kb.Options{}).NFs {
		names = append(names, term.Safe(nf.Name))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func (l *loader) options() kb.Options {
	if l.cache == nil {
		l.cache, l.fetch = kb.NewCache(false), newFetcher(context.Background())
	}
	return l.limits.applied(kb.Options{Cache: l.cache, Fetch: l.fetch})
}

// openObject is open for a command that takes no spec.
func (l *loader) openObject(path string) (*kb.Spec, error) {
	if hasSpecExtension(path) {
		return nil, fmt.Errorf("%s is a spec, and this command takes an object", path)
	} else if bpfman.IsManifest(path) {
		return nil, fmt.Errorf("%s is a manifest, and this command takes an object", path)
	}
	return l.open(path)
}

// open loads paths, and fails after showing their errors if there are any.
func (l *loader) open(paths ...string) (*kb.Spec, error) {
	spec, err := l.load(paths)
	if err != nil {
		return nil, err
	}
	if err := showErrors(spec.Diagnostics); err != nil {
		return nil, err
	}
	if len(spec.NFs) == 0 {
		return nil, fmt.Errorf("there is no NF in %s", strings.Join(paths, ", "))
	}
	return spec, nil
}

// load leaves what is wrong inside the files to the Spec's Diagnostics.
func (l *loader) load(paths []string) (*kb.Spec, error) {
	for _, path := range paths {
		if path, _ = unpack.SplitPart(path); unpack.IsReference(path) {
			continue
		}
		if info, err := os.Stat(path); err != nil {
			return nil, fileError(err)
		} else if info.IsDir() && !unpack.IsLayout(path) {
			return nil, fmt.Errorf("%s is a folder; name an object or a spec in it", path)
		}
	}
	options := l.options()
	if l.program != "" || l.hook.value != "" {
		if slices.ContainsFunc(paths, hasSpecExtension) || slices.ContainsFunc(paths, bpfman.IsManifest) {
			return nil, errors.New("--program and --hook are for objects; a spec has `program` and `hook` clauses")
		}
		declarations, err := l.declarations(paths, options)
		return kb.Load("", declarations, options), err
	}
	if len(paths) == 1 && hasSpecExtension(paths[0]) {
		return loadSpec(paths[0], options)
	}
	return kb.Open(paths, options), nil
}

func loadSpec(path string, options kb.Options) (*kb.Spec, error) {
	if bpfman.IsManifest(path) {
		return kb.Open([]string{path}, options), nil
	}
	saved, err := readSpec(path)
	if err != nil {
		return nil, showErrors([]kb.Diagnostic{unreadable(path, err)})
	}
	return kb.Load(path, saved.text, options), nil
}

// declarations declares the programs of the objects at paths that the flags choose.
func (l *loader) declarations(paths []string, options kb.Options) (string, error) {
	all := kb.Open(paths, options)
	var text strings.Builder
	var others []string
	for _, nf := range all.NFs {
		switch {
		case nf.Program == nil:
			return "", cmp.Or(showErrors(all.Diagnostics), fs.ErrInvalid)
		case l.program == "" || l.program == nf.Program.Name || l.program == nf.Program.Section:
			text.WriteString(l.declaration(nf, nf.Path) + "\n")
		default:
			others = append(others, nf.Program.Name)
		}
	}
	if text.Len() == 0 {
		return "", cmp.Or(showErrors(all.Diagnostics), fmt.Errorf("no program %q in %s; there is %s",
			l.program, strings.Join(paths, ", "), strings.Join(others, ", ")))
	}
	return text.String(), nil
}

// declaration is the `nf` statement of a program of the object at path.
func (l *loader) declaration(nf *kb.NF, path string) string {
	text := "nf " + specName(nf.Name) + " = " + lang.Quote(path)
	if _, part := unpack.SplitPart(nf.Path); len(nf.Object.Programs) > 1 || part != "" {
		text += " program " + specName(nf.Program.Name)
	}
	if l.hook.value != "" {
		text += " hook " + l.hook.value
	}
	return text + "."
}

// specName writes a name from an object so that a spec takes it for that name, and not for a variable or a keyword.
func specName(name string) string {
	plain := name != "" && 'a' <= name[0] && name[0] <= 'z' && !strings.ContainsFunc(name, func(r rune) bool {
		return r != '_' && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9')
	})
	if plain && !slices.Contains(strings.Fields("var in nf chain const import assert external program hook set tail none"), name) {
		return name
	}
	return lang.Quote(name)
}
