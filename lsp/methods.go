package lsp

import (
	"context"
	"encoding/json"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

type request func(context.Context, *workspace, json.RawMessage) (any, error)

func requestTable() map[string]request {
	return map[string]request{
		"textDocument/codeAction":           onSpec((*view).codeActions),
		"textDocument/codeLens":             onSpec((*view).codeLenses),
		"textDocument/completion":           onSpec((*view).completion),
		"textDocument/definition":           onSpec((*view).definition),
		"textDocument/documentHighlight":    onSpec((*view).highlights),
		"textDocument/documentLink":         onSpec((*view).links),
		"textDocument/documentSymbol":       onSpec((*view).documentSymbols),
		"textDocument/foldingRange":         onSpec((*view).foldingRanges),
		"textDocument/formatting":           onSpec((*view).formatting),
		"textDocument/hover":                onSpec((*view).hover),
		"textDocument/inlayHint":            onSpec((*view).inlayHints),
		"textDocument/prepareRename":        onSpec((*view).prepareRename),
		"textDocument/references":           onSpec((*view).references),
		"textDocument/rename":               onSpec((*view).rename),
		"textDocument/semanticTokens/full":  onSpec((*view).semanticTokens),
		"textDocument/semanticTokens/range": onSpec((*view).semanticTokens),
		"textDocument/signatureHelp":        onSpec((*view).signatureHelp),
		"workspace/executeCommand":          executeCommand,
		"workspace/symbol":                  workspaceSymbols,
	}
}

func capabilities() map[string]any {
	type object = map[string]any
	return object{
		"positionEncoding":           "utf-16",
		"textDocumentSync":           object{"openClose": true, "change": protocol.TextDocumentSyncKindIncremental, "save": object{}},
		"codeActionProvider":         object{"codeActionKinds": []string{protocol.CodeActionKindQuickFix}},
		"codeLensProvider":           object{},
		"completionProvider":         object{"triggerCharacters": []string{"(", "[", ".", " ", `"`, "/"}},
		"definitionProvider":         true,
		"documentFormattingProvider": true,
		"documentHighlightProvider":  true,
		"documentLinkProvider":       object{},
		"documentSymbolProvider":     true,
		"executeCommandProvider":     object{"commands": commands},
		"foldingRangeProvider":       true,
		"hoverProvider":              true,
		"inlayHintProvider":          true,
		"referencesProvider":         true,
		"renameProvider":             object{"prepareProvider": true},
		"semanticTokensProvider":     object{"legend": tokenLegend(), "full": true, "range": true},
		"signatureHelpProvider":      object{"triggerCharacters": []string{"(", ","}},
		"workspaceSymbolProvider":    true,
		"workspace":                  object{"workspaceFolders": object{"supported": true, "changeNotifications": true}},
	}
}

func (s *server) handleNotification(method string, params json.RawMessage) error {
	if method == "exit" {
		return s.conn.Close()
	}
	if !s.initialized || s.shutDown.Load() {
		return nil
	}
	switch method {
	case "initialized":
		s.registerWatchers()
	case "$/cancelRequest":
		return withParams(params, s.cancelRequest)
	case "textDocument/didOpen":
		return withParams(params, s.didOpen)
	case "textDocument/didChange":
		return withParams(params, s.didChange)
	case "textDocument/didSave":
		return withParams(params, s.didSave)
	case "textDocument/didClose":
		return withParams(params, s.didClose)
	case "workspace/didChangeWatchedFiles":
		return withParams(params, s.didChangeFiles)
	case "workspace/didChangeWorkspaceFolders":
		return withParams(params, s.didChangeFolders)
	}
	return nil
}

func withParams[P any](params json.RawMessage, handle func(P)) error {
	var p P
	if err := decode(params, &p); err != nil {
		return err
	}
	handle(p)
	return nil
}

func decode(params json.RawMessage, into any) error {
	if err := json.Unmarshal(params, into); err != nil {
		return invalidParams(err.Error())
	}
	return nil
}

func invalidParams(message string) error {
	return &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: message}
}

// specParams has the parameters of all the requests about one document.
type specParams struct {
	TextDocument protocol.TextDocumentIdentifier
	Position     protocol.Position
	Range        *protocol.Range
	NewName      string
	Context      struct {
		IncludeDeclaration bool
		Only               []string
		TriggerCharacter   string
	}
}

// onSpec adapts a method of view to a request handler. For a document that is not an open spec, the answer is null.
func onSpec[R any](method func(*view, context.Context, specParams) (R, error)) request {
	return func(ctx context.Context, w *workspace, params json.RawMessage) (any, error) {
		var p specParams
		if err := decode(params, &p); err != nil {
			return nil, err
		}
		if p.TextDocument.URI == "" {
			return nil, invalidParams("textDocument.uri is missing")
		}
		v := w.view(p.TextDocument.URI)
		if v == nil {
			return nil, nil
		}
		return method(v, ctx, p)
	}
}
