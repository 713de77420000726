package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	xterm "golang.org/x/term"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// choice is a flag that takes one of a few words.
type choice struct {
	value string
	words []string
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return "word" }

func (c *choice) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("use %s", c.list())
	}
	c.value = word
	return nil
}

func (c *choice) list() string {
	last := len(c.words) - 1
	return strings.Join(c.words[:last], ", ") + " or " + c.words[last]
}

// complete offers the words to the shell, for the flag of that name.
func (c *choice) complete(cmd *cobra.Command, name string) {
	// It fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
}

// addFormatFlag adds --format, whose default is the first of formats.
func addFormatFlag(cmd *cobra.Command, formats ...string) *choice {
	format := &choice{formats[0], formats}
	cmd.Flags().VarP(format, "format", "f", "output `format`: "+format.list())
	format.complete(cmd, "format")
	return format
}

// count is a flag that takes a positive number.
type count int

func (c *count) String() string { return strconv.Itoa(int(*c)) }
func (c *count) Type() string   { return "number" }

func (c *count) Set(text string) error {
	n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 32)
	if err != nil || n < 1 {
		return errors.New("use a whole number from 1 to 2000000000")
	}
	*c = count(n)
	return nil
}

// limits are the flags that bound the work of an analysis.
type limits struct{ budget, megabytes count }

func (l *limits) addFlags(cmd *cobra.Command) {
	l.budget, l.megabytes = analyzer.DefaultBudget, analyzer.DefaultMemoryLimit>>20
	cmd.Flags().Var(&l.budget, "budget", "solver `conflicts` that one question may take before it is unknown")
	cmd.Flags().Var(&l.megabytes, "memory", "`megabytes` that the analysis of one NF may take before the rest is unknown")
}

// applied is o with the limits.
func (l *limits) applied(o kb.Options) kb.Options {
	o.Budget, o.MemoryLimit = int(l.budget), int64(l.megabytes)<<20
	return o
}

var colorFlag = choice{value: "auto", words: []string{"auto", "always", "never"}}

func addColorFlag(root *cobra.Command) {
	root.PersistentFlags().Var(&colorFlag, "color", "`when` to use colour: "+colorFlag.list())
	colorFlag.complete(root, "color")
}

func useColor(file *os.File) bool {
	if colorFlag.value == "auto" {
		return os.Getenv("NO_COLOR") == "" && understandsEscapes(file)
	}
	return colorFlag.value == "always"
}

func isTerminal(file *os.File) bool { return xterm.IsTerminal(int(file.Fd())) }

func understandsEscapes(file *os.File) bool {
	return isTerminal(file) && os.Getenv("TERM") != "dumb" && enableEscapes(file)
}

func screenOf(file *os.File) term.Screen {
	columns, _, _ := xterm.GetSize(int(file.Fd())) // it fails where there is no terminal
	return term.Screen{Color: useColor(file), Columns: max(columns, 0)}
}

func newPrinter(file *os.File) *term.Printer { return term.NewPrinter(file, screenOf(file)) }

// completeFiles offers the shell the files with these extensions.
func completeFiles(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}
