package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/peterh/liner"

	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

const helpWidth = 76

// prompt answers what is typed, until the input ends.
func (s *session) prompt(ctx context.Context) error {
	editor := liner.NewLiner()
	defer editor.Close()
	editor.SetCtrlCAborts(true)
	editor.SetTabCompletionStyle(liner.TabPrints)
	editor.SetWordCompleter(func(line string, cursor int) (string, []string, string) {
		runes := []rune(line)
		head, words := completions(s.spec, string(runes[:cursor]))
		return head, words, string(runes[cursor:])
	})
	if saved, err := os.ReadFile(historyPath()); err == nil {
		_, _ = editor.ReadHistory(bytes.NewReader(saved)) // a damaged history is only shorter
	}
	if err := s.greet(); err != nil {
		return err
	}
	for {
		query, err := readQuery(editor)
		switch command := strings.TrimSuffix(query, "."); {
		case errors.Is(err, liner.ErrPromptAborted):
			continue
		case errors.Is(err, io.EOF):
			_, err = os.Stdout.WriteString("\n")
			return fileError(err)
		case err != nil:
			return err
		case command == "":
			continue
		case command == "quit" || command == "exit" || command == "halt":
			return nil
		case command == "help":
			err = s.help()
		case strings.HasPrefix(command, "help "):
			err = s.helpOn(strings.Trim(strings.TrimPrefix(command, "help"), " ("))
		default:
			editor.AppendHistory(strings.ReplaceAll(query, "\n", " "))
			saveHistory(editor)
			err = s.answerInterruptibly(ctx, query)
		}
		_ = statusOf(err) // it prints the error, and the prompt goes on
	}
}

// readQuery reads a line, and further ones while the statement is plainly unfinished.
func readQuery(editor *liner.State) (string, error) {
	query, err := editor.Prompt("?- ")
	for err == nil && unfinished(query) {
		var more string
		if more, err = editor.Prompt("|  "); strings.TrimSpace(more) == "" {
			break
		}
		query += "\n" + more
	}
	return strings.TrimSpace(query), err
}

func unfinished(query string) bool {
	query = strings.TrimSpace(query)
	for _, operator := range []string{",", ";", "=>", ":-", "->"} {
		if strings.HasSuffix(query, operator) {
			return true
		}
	}
	return !strings.HasSuffix(query, ".") && !strings.HasPrefix(query, "help ") && len(openBrackets(query)) > 0
}

func (s *session) answerInterruptibly(ctx context.Context, query string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	found, err := s.evaluate(ctx, query)
	if err != nil {
		return errors.New("interrupted")
	}
	return s.answer(found)
}

func (s *session) greet() error {
	p := newPrinter(os.Stdout)
	var names []string
	for _, nf := range s.spec.NFs {
		names = append(names, specName(nf.Name))
	}
	printList(p, "NFs: ", names)
	p.Line(term.Dim.Of("Try updatesField(" + names[0] + ", Fld). Tab completes, help lists the predicates, Ctrl-D leaves."))
	return fileError(p.Flush())
}

func (s *session) help() error {
	p := newPrinter(os.Stdout)
	for _, predicate := range s.spec.Predicates() {
		p.Line(term.Bold.Of(predicate.Signature()))
		if sentence := firstSentence(predicate); sentence != "" {
			p.Line("    ", sentence)
		}
	}
	p.Line(term.Dim.Of("help NAME says more about one."))
	return fileError(p.Flush())
}

func (s *session) helpOn(name string) error {
	predicates := s.spec.Predicates()
	i := slices.IndexFunc(predicates, func(p kb.Predicate) bool { return p.Name == name })
	if i < 0 {
		return fmt.Errorf("there is no predicate %q; help lists them", name)
	}
	p := newPrinter(os.Stdout)
	p.Line(term.Bold.Of(predicates[i].Signature()))
	for paragraph := range strings.SplitSeq(predicates[i].Doc, "\n\n") {
		for _, line := range term.WrapWords(strings.ReplaceAll(paragraph, "`", ""), helpWidth) {
			p.Line("    ", line)
		}
	}
	return fileError(p.Flush())
}

func firstSentence(predicate kb.Predicate) string {
	paragraph, _, _ := strings.Cut(predicate.Doc, "\n\n")
	sentence, _, _ := strings.Cut(strings.Join(strings.Fields(paragraph), " "), ". ")
	return strings.TrimSuffix(strings.ReplaceAll(sentence, "`", ""), ".")
}

// historyPath is empty where the user has no cache folder.
func historyPath() string {
	folder, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(folder, "yaksha", "history")
}

// saveHistory ignores errors: the prompt works as well without a history on disk.
func saveHistory(editor *liner.State) {
	var history bytes.Buffer
	if _, err := editor.WriteHistory(&history); err == nil && historyPath() != "" && os.MkdirAll(filepath.Dir(historyPath()), 0o700) == nil {
		_ = os.WriteFile(historyPath(), history.Bytes(), 0o600)
	}
}
