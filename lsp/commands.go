package lsp

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/pcap"
	"yaksha/internal/text"
	"yaksha/kb"
)

// All commands take the URI of a spec and a position in it.
const (
	disassembleCommand = "yaksha.disassemble"
	savePcapCommand    = "yaksha.savePcap"
)

var commands = []string{disassembleCommand, savePcapCommand, fetchImagesCommand, policyCommand, auditCommand}

func executeCommand(ctx context.Context, w *workspace, params json.RawMessage) (any, error) {
	var uri string
	var position protocol.Position
	var show bool
	p := struct {
		Command   string
		Arguments []any
	}{Arguments: []any{&uri, &position, &show}}
	if err := decode(params, &p); err != nil {
		return nil, err
	}
	v := w.view(uri)
	switch {
	case !slices.Contains(commands, p.Command):
		return nil, invalidParams(fmt.Sprintf("unknown command %q", p.Command))
	case v == nil:
		return nil, invalidParams("the arguments are the URI of an open spec and a position in it")
	case p.Command == fetchImagesCommand: // an edit must not cancel a fetch
		return nil, v.fetchImages(ctx)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(v.ctx, cancel)()
	switch p.Command {
	case savePcapCommand:
		return v.savePcap(ctx, v.Offset(position))
	case policyCommand, auditCommand:
		return v.survey(ctx, p.Command, v.Offset(position), show)
	}
	return v.disassemble(ctx, v.Offset(position))
}

// disassemble returns a listing of the NF at an offset, at the instruction that explains the statement there.
func (v *view) disassemble(ctx context.Context, offset int) (*protocol.Location, error) {
	nf := v.nfAt(offset)
	if nf == nil {
		return nil, errors.New(`this spec has no program to disassemble: declare one, as in nf fw = "firewall.o"`)
	}
	l, err := v.server.listings.of(ctx, v.doc, nf)
	if err != nil {
		return nil, err
	}
	if r := v.resultAt(offset); r != nil {
		for _, e := range r.Evidence {
			if e.NF == nf.Name && e.Site != nil {
				location, _ := l.locate(*e.Site)
				return &location, nil
			}
		}
	}
	return &protocol.Location{URI: l.uri}, nil
}

// nfAt returns the NF under the cursor, or else the first of its statement, or else the first of the spec.
func (v *view) nfAt(offset int) *kb.NF {
	usable := func(nf *kb.NF) bool { return nf != nil && nf.Program != nil }
	if symbol, _ := v.symbolAt(offset); usable(symbol.NF) {
		return symbol.NF
	}
	if stmt := v.statementAt(offset); stmt != nil {
		for _, symbol := range v.symbols() {
			if symbol.Path == v.doc.path && stmt.Range().Contains(symbol.Start) && usable(symbol.NF) {
				return symbol.NF
			}
		}
	}
	for _, nf := range v.spec().NFs {
		if usable(nf) {
			return nf
		}
	}
	return nil
}

func hasPacket(r *kb.Result) bool {
	return r != nil && r.Counterexample != nil && r.Counterexample.Run != nil && len(r.Counterexample.Run.Packet) > 0
}

func (v *view) savePcapCommand(r *kb.Result, title string) *protocol.Command {
	return &protocol.Command{Title: title, Command: savePcapCommand, Arguments: []any{v.doc.uri, v.Position(r.End - 1)}}
}

// savePcap writes the counterexample of the statement at an offset beside the spec, and returns the file's URI.
func (v *view) savePcap(ctx context.Context, offset int) (string, error) {
	if err := v.awaitResults(ctx); err != nil {
		return "", err
	}
	r := v.resultAt(offset)
	if !hasPacket(r) {
		return "", errors.New("there is no counterexample here: put the cursor on an assertion that a packet makes fail")
	}
	var capture bytes.Buffer
	if err := pcap.Write(&capture, r.Counterexample.Packets()...); err != nil {
		return "", err
	}
	stem, err := v.pcapStem()
	if err != nil {
		return "", fmt.Errorf("cannot save the counterexample: %w", err)
	}
	stem += fmt.Sprintf("-%d", v.LineAt(r.Start)+1)
	path, err := createNew(stem, ".pcap", capture.Bytes())
	if err != nil {
		return "", fmt.Errorf("cannot save the counterexample: %w", err)
	}
	v.server.notify("window/showMessage", protocol.ShowMessageParams{Type: protocol.MessageTypeInfo, Message: "Saved the counterexample as " + path})
	return v.uriOf(path), nil
}

// pcapStem is the spec's path without its extension. A buffer that is no file has no folder, so it gets a temporary one.
func (v *view) pcapStem() (string, error) {
	if _, isFile := text.Path(v.doc.uri); isFile {
		return strings.TrimSuffix(v.doc.path, filepath.Ext(v.doc.path)), nil
	}
	folder, err := os.MkdirTemp("", "yaksha-pcap-")
	return filepath.Join(folder, "untitled"), err
}

// createNew writes data under the first free name, and overwrites nothing.
func createNew(stem, suffix string, data []byte) (string, error) {
	path := stem + suffix
	for n := 2; ; n++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			path = fmt.Sprintf("%s.%d%s", stem, n, suffix)
			continue
		}
		if err != nil {
			return "", err
		}
		_, err = file.Write(data)
		if err = errors.Join(err, file.Close()); err != nil {
			_ = os.Remove(path)
		}
		return path, err
	}
}
