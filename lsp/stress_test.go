package lsp

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sourcegraph/jsonrpc2"
	"go.uber.org/goleak"
)

// stress is an editor that does anything, in any order, without waiting.
type stress struct {
	*editor
	random     *rand.Rand
	buffers    []*buffer
	originals  []string
	builds     []string
	methods    []string
	unanswered []int
}

func TestRandomStress(t *testing.T) {
	before := goleak.IgnoreCurrent()
	e, exitCode := connect(t, newServer("test"))
	e.initialize(modern)
	faulty, fixed := e.readFile(e.path("edge.o")), e.readFile(e.path("edge_fixed.o"))
	s := &stress{editor: e, random: rand.New(rand.NewPCG(20, 26)), methods: documentMethods(), builds: []string{fixed, fixed + "1", fixed[:900]}}
	e.writeFile("edge.o", fixed)
	s.buffers = []*buffer{e.open("shared.yq", sharedSpec), e.open("main.yq", mainSpec), e.openEdge()} // the imported one first
	s.originals = each(s.buffers, func(b *buffer) string { return b.content })
	for range 2000 {
		s.step()
	}
	s.collect(0)

	// Only the watcher sees the last build, which is unlike any before it, so the comparison waits for that.
	e.writeFile("edge.o", faulty)
	fresh := start(t, modern)
	wanted := make([][]diagnostic, len(s.buffers))
	for i, b := range s.buffers {
		wanted[i] = fresh.openURI(b.uri, b.content).checked()
		for !reflect.DeepEqual(b.checked(), wanted[i]) {
			continue
		}
	}
	// That match may have been an early publication, but one of a new version cannot be.
	for i, b := range s.buffers {
		b.splice(0, 0, "")
		if got := b.checked(); !reflect.DeepEqual(got, wanted[i]) {
			t.Errorf("%s ends with\n%+v\nand a fresh open with\n%+v", b.uri, got, wanted[i])
		}
	}
	edge := s.buffers[2]
	edge.splice(0, len(edge.content), s.originals[2])
	wantList(t, edge.marks(edge.checked()), telnetFails)

	for _, e := range []*editor{e, fresh} {
		e.call("shutdown", nil, nil)
		e.notify("exit", nil)
		<-e.ended
	}
	want(t, exitCode(), 0)
	goleak.VerifyNone(t, before)
}

func (s *stress) step() {
	which := s.random.IntN(len(s.buffers))
	b := s.buffers[which]
	switch roll := s.random.IntN(100); {
	case roll < 30:
		pieces := strings.Split("|(|)|[|,|.|!|\"|%|/*|\n|\r\n|\r|😀|é| |fw|X|ipv4.|=>|mapHit(fw, |\n!drops(fw).\n", "|")
		start := s.offset(b, 0, len(b.content))
		b.splice(start, s.offset(b, start, start+3), pieces[s.random.IntN(len(pieces))])
	case roll < 38:
		b.content = s.originals[which]
		b.change(object{"text": b.content})
	case roll < 41:
		b.save()
	case roll < 43:
		b.close()
		version := b.version
		*b = *s.openURI(b.uri, b.content)
		b.version = version
		b.splice(0, 0, "")
	case roll < 45:
		s.writeFile("edge.o", s.builds[s.random.IntN(len(s.builds))])
	case roll < 55:
		s.notify("$/cancelRequest", object{"id": s.lastID - s.random.IntN(min(s.lastID, 3))})
	case roll < 57:
		s.unanswered = append(s.unanswered, s.request("workspace/symbol", object{"query": "f"}))
	case roll < 60:
		name := []string{disassembleCommand, savePcapCommand}[s.random.IntN(2)]
		at := positionIn(b.content, s.offset(b, 0, len(b.content)))
		s.unanswered = append(s.unanswered, s.request("workspace/executeCommand", command{"", name, []any{b.uri, at}}))
	default:
		params := b.atOffset(s.offset(b, 0, len(b.content)))
		params["newName"] = "Other"
		s.unanswered = append(s.unanswered, s.request(s.methods[s.random.IntN(len(s.methods))], params))
	}
	if s.random.IntN(10) == 0 {
		s.collect(s.random.IntN(3))
	}
}

// offset picks a place that an editor can name: not inside a character or a CRLF.
func (s *stress) offset(b *buffer, least, most int) int {
	at := min(least+s.random.IntN(most-least+1), len(b.content))
	for at > least && at < len(b.content) && (!utf8.RuneStart(b.content[at]) || b.content[at-1:at+1] == "\r\n") {
		at--
	}
	return at
}

// collect waits until no more than a few requests are unanswered.
func (s *stress) collect(leave int) {
	for ; len(s.unanswered) > leave; s.unanswered = s.unanswered[1:] {
		if m := s.response(s.unanswered[0]); m.Error != nil && m.Error.Code >= jsonrpc2.CodeInternalError {
			s.t.Errorf("request %d: %v", s.unanswered[0], m.Error)
		}
	}
}
