package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/snapshot"
	"yaksha/internal/unpack"
)

func newSnapshot() *cobra.Command {
	var paths []string
	var folder string
	cmd := &cobra.Command{
		Use:   "snapshot DEVICE --objects PATH... -o FOLDER",
		Short: "Write a spec of what runs on a network device",
		Long: `Write a spec of the programs that are attached to a device, on XDP, tcx and tc, in their order, with
what their maps, globals and tail-call slots hold. The folder can be checked on another machine.

Each program is found among the objects by its tag or, with a note, by its name. It needs root, and
only reads. Maps can hold secrets, so only you can read the folder.

Exit status: 0; 1 if something that is attached has no chain in the spec; 2 on an error.`,
		Example: examples(
			"snapshot eth0 --objects /usr/lib/*/bpf -o edge",
			"snapshot eth0 --objects fw.o /usr/bin/agent -o edge"),
		Args: takes(1, -1, "a device"),
	}
	cmd.Flags().StringArrayVar(&paths, "objects", nil, "the objects, containers or folders at each `path` that the programs were loaded from")
	cmd.Flags().StringVarP(&folder, "output", "o", "", "write to this new or empty `folder`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(paths) == 0 || folder == "" {
			return usageError(cmd, errors.New("snapshot needs --objects and -o"))
		}
		objects, err := collectObjects(cmd.Context(), append(paths, args[1:]...))
		if err != nil {
			return err
		}
		taken, err := snapshot.Take(args[0], objects, folder)
		if err != nil {
			return fileError(err)
		}
		return printSnapshot(taken)
	}
	return cmd
}

func printSnapshot(taken *snapshot.Result) error {
	p := newPrinter(os.Stdout)
	for _, chain := range taken.Chains {
		p.Line("chain ", chain)
	}
	for _, note := range taken.Notes {
		p.Line(term.Yellow.Of("note: "), note)
	}
	p.Line("wrote ", taken.Spec)
	if err := p.Flush(); err != nil || taken.Complete {
		return fileError(err)
	}
	return statusFinding
}

// collectObjects reads the objects at paths. In a folder, it skips the files that hold none.
func collectObjects(ctx context.Context, paths []string) (all []snapshot.Object, err error) {
	add := func(path string) error {
		objects, err := unpack.Path(path)
		for _, o := range objects {
			found := snapshot.Object{Path: path, Data: o.Data}
			if len(objects) > 1 {
				found.Path += "#" + o.Name
			}
			if !slices.ContainsFunc(all, func(old snapshot.Object) bool { return slices.Equal(old.Data, o.Data) }) {
				all = append(all, found)
			}
		}
		return err
	}
	for _, path := range paths {
		if fetch := newFetcher(ctx); fetch != nil && unpack.IsReference(path) {
			err = fetch(path)
		}
		switch {
		case err != nil:
		case isFolder(path) && !unpack.IsLayout(path):
			err = filepath.WalkDir(path+string(filepath.Separator), func(file string, _ fs.DirEntry, err error) error {
				if err == nil && isObject(file) {
					_ = add(file) // most executables and archives hold no object
				}
				return err
			})
		default:
			err = add(path)
		}
		if _, named := errors.AsType[*fs.PathError](err); named {
			return nil, fileError(err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("there is no object in %s; name the files that the programs were loaded from", strings.Join(paths, ", "))
	}
	return all, nil
}
