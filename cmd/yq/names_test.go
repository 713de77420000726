package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"yaksha/internal/testenv"
)

// Each of these would be obeyed by a terminal, or end a string in one of the formats.
var awkwardTexts = []string{
	"plain", "\x1b[2J\a\r", "\n::error::", `"];x->y//`, `\`, "'). a. %", "]]><b>&", "`[a](b){0}", "\u202e\u009b\xff", "%%{a}%%#",
}

const namesSpec = `nf fw = "fw.o" program xdp_fw.
nf again = "fw.o" program xdp_fw.
chain twice = fw -> again.
!mapWrite(fw, *).
!redirects(fw, [(xdp_md.ingress_ifindex, 2)]).
mapLookup(fw, Map).
`

// renamed returns a folder with an object that has text in the name of a map, a program, a file, and in a line of C.
func renamed(t *testing.T, text string) (folder, mapName string) {
	t.Helper()
	object := fixture(t, "testdata/examples/firewall/firewall.o")
	fit := func(old string) string { return strings.Repeat(old[:1], len(old)-len(text)) + text }
	for _, old := range []string{"flow_ctx_table", "xdp_fw_one_port", "./firewall.c", "bpf_map_update_elem"} {
		if !bytes.Contains(object, []byte(old)) {
			t.Fatalf("the object has no %q", old)
		}
		object = bytes.ReplaceAll(object, []byte(old), []byte(fit(old)))
	}
	folder = t.TempDir()
	write(t, folder, "fw.o", object)
	write(t, folder, "fw.yq", namesSpec)
	return folder, fit("flow_ctx_table")
}

func TestNamesInAnObjectStayText(t *testing.T) {
	t.Parallel()
	plain, _ := renamed(t, awkwardTexts[0])
	commands := []string{
		"check fw.yq", "check -f json fw.yq", "check -f sarif fw.yq", "check -f junit fw.yq", "check -v -f github fw.yq",
		"facts fw.o", "facts -f json fw.o", "facts -f prolog fw.o", "disasm fw.o", "graph fw.o", "graph -f mermaid fw.o",
		"graph fw.yq", "graph -f mermaid fw.yq", "chain fw.yq", "chain -f json fw.yq", "query fw.o -e mapLookup(N,M)",
	}
	for _, command := range commands {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			args := strings.Fields(command)
			want := runCommand(t, plain, exec.Command(binary, args...))
			wantIn(t, want.stdout, "plain")
			for _, text := range awkwardTexts[1:] {
				folder, _ := renamed(t, text)
				got := yq(t, want.status, folder, args...)
				if err := stillText(args, got, want.stdout); err != nil {
					t.Errorf("with %q: %v:\n%s", text, err, got)
				}
			}
		})
	}
}

// stillText checks the output for an awkward name against that for a plain one.
func stillText(args []string, got, plain string) error {
	has := func(word string) bool { return slices.Contains(args, word) }
	differs := func(part string) bool { return strings.Count(got, part) != strings.Count(plain, part) }
	switch {
	case !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }):
		return errors.New("there is a control character")
	case has("json"):
		return json.Unmarshal([]byte(got), new(any))
	case has("sarif"):
		return validSARIF(got)
	case has("junit") && differs("<"), has("mermaid") && slices.ContainsFunc([]string{`"`, "<", "`", "%%"}, differs):
		return errors.New("there is more markup")
	case has("junit"):
		return validXML(got)
	case differs("\n::"), (has("github") || has("disasm")) && differs("\n"):
		return errors.New("there are more lines")
	}
	return nil
}

func TestNamesSurviveTheToolsThatReadThem(t *testing.T) {
	t.Parallel()
	each := func(name string, test func(t *testing.T, folder, mapName string)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, text := range awkwardTexts {
				folder, mapName := renamed(t, text)
				test(t, folder, mapName)
			}
		})
	}
	each("init", func(t *testing.T, folder, _ string) {
		yq(t, 0, folder, "init", "-o", "pinned.yq", "fw.o")
		yq(t, 0, folder, "check", "pinned.yq")
	})
	each("Graphviz", func(t *testing.T, folder, mapName string) {
		write(t, folder, "fw.dot", yq(t, 0, folder, "graph", "fw.yq"))
		got := runCommand(t, folder, exec.Command(testenv.Tool(t, "dot"), "-Tplain", "fw.dot"))
		if got.stderr != "" || strings.Count(got.stdout, "\nnode ") != 2 || strings.Count(got.stdout, "\nedge ") != 2 {
			t.Errorf("with %q, want 2 nodes and 2 edges: %+v", mapName, got)
		}
	})
	each("Prolog", func(t *testing.T, folder, mapName string) {
		write(t, folder, "fw.pl", yq(t, 0, folder, "facts", "-f", "prolog", "fw.yq"))
		goal := "mapWrite(fw, M), atom_codes(M, Codes), print(Codes)"
		got := runCommand(t, folder, exec.Command(testenv.Tool(t, "swipl"), "-q", "-g", goal, "-t", "halt", "fw.pl"))
		if want := strings.ReplaceAll(fmt.Sprint([]rune(mapName)), " ", ","); got.stderr != "" || got.stdout != want {
			t.Errorf("with %q, want %s: %+v", mapName, want, got)
		}
	})
}
