package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
)

// version is set by the linker in a release.
var version string

// exitStatus is the error of a command that has already printed its message. Only the status is left to report.
type exitStatus int

const (
	statusFinding exitStatus = 1 // an assertion does not hold, or the like
	statusError   exitStatus = 2 // an error in a spec, an object or the call
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	// Nearly every command needs the built-in table, so another core reads it while this one takes in the arguments.
	go analyzer.Builtin()
	growStack()
	os.Exit(int(statusOf(withProfiles(newRoot().Execute))))
}

// statusOf returns the exit status that err stands for, after printing it if it has not been.
func statusOf(err error) exitStatus {
	if status, said := errors.AsType[exitStatus](err); said || err == nil {
		return status
	}
	p := newPrinter(os.Stderr)
	printError(p, err.Error())
	_ = p.Flush() // there is nowhere left to report to
	return statusError
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   programName(),
		Short: "Tell what an eBPF network function does, from its bytecode",
		Long: `Yaksha tells what an eBPF network function (NF) does, from its bytecode alone.

Write what must be true in a .yq spec, and check it here, in CI or in an editor.`,
		Example: examples(
			"facts vendor.o      # what does it do?",
			"init vendor.o       # write vendor.yq, which pins that",
			"check vendor.yq     # does it still hold?"),
		Args:          cobra.ArbitraryArgs,
		RunE:          runRoot,
		SilenceErrors: true,
		SilenceUsage:  true,

		SuggestionsMinimumDistance: 2,
	}
	// Cobra's own flag needs text/template, which keeps the linker from dropping unused methods, and so slows every start.
	root.Flags().BoolP("version", "v", false, "print the version")
	root.SetFlagErrorFunc(usageError)
	addColorFlag(root)
	addOfflineFlag(root)
	root.AddCommand(newCheck(), newQuery(), newFacts(), newDisasm(), newGraph(), newChain(), newInit(), newDiff(), newPolicy(), newAudit(), newSnapshot(), newFmt(), newLSP())
	makeBuiltinsStrict(root)
	return root
}

// makeBuiltinsStrict makes cobra's help and completion fail on a word that they do not know, as the other commands do.
func makeBuiltinsStrict(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				if topic, _, _ := root.Find(args); topic == root && len(args) > 0 {
					return runRoot(root, args)
				}
				return nil
			}
		case "completion":
			cmd.Args = cobra.ArbitraryArgs
			cmd.Example = examples("completion bash > ~/.local/share/bash-completion/completions/" + root.Name())
			cmd.RunE = func(cmd *cobra.Command, _ []string) error {
				return usageError(cmd, errors.New("completion takes bash, zsh, fish or powershell"))
			}
		}
	}
}

// runRoot fails, so that a script that has lost its subcommand does not pass.
func runRoot(root *cobra.Command, args []string) error {
	if root.Flags().Changed("version") {
		_, err := fmt.Fprintln(root.OutOrStdout(), "Yaksha", buildVersion())
		return err
	}
	if len(args) == 0 {
		root.SetOut(os.Stderr)
		return errors.Join(root.Help(), statusError)
	}
	if hasSpecExtension(args[0]) {
		return fmt.Errorf("unknown command %q; did you mean `%s check %[1]s`?", args[0], root.Name())
	}
	if isObject(args[0]) {
		return fmt.Errorf("unknown command %q; did you mean `%s facts %[1]s`?", args[0], root.Name())
	}
	if similar := root.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %q; did you mean %s?", args[0], strings.Join(similar, " or "))
	}
	return usageError(root, fmt.Errorf("unknown command %q", args[0]))
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
}

// takes checks the number of a command's arguments. A negative most means any number.
func takes(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return usageError(cmd, fmt.Errorf("%s takes %s", cmd.Name(), what))
		}
		return nil
	}
}

func printError(p *term.Printer, message string) {
	p.Line(programName(), ": ", term.Red.Of("error: "), message)
}

func examples(lines ...string) string {
	prefix := "  " + programName() + " "
	return prefix + strings.Join(lines, "\n"+prefix)
}

// programName is what help and completion call this program: yq, or the alias that it was started by.
func programName() string {
	if name := strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"); name == "yaksha" {
		return name
	}
	return "yq"
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "devel"
}
