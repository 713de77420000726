package lsp

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/text"
	"yaksha/lsp/internal/markup"
)

// client is the part of the initialize request that the server heeds.
type client struct {
	ProcessID             int
	RootURI               string
	WorkspaceFolders      []protocol.WorkspaceFolder
	InitializationOptions json.RawMessage
	Capabilities          struct {
		Window struct {
			WorkDoneProgress bool
			ShowDocument     struct{ Support bool }
		}
		Workspace struct {
			DidChangeWatchedFiles               struct{ DynamicRegistration bool }
			InlayHint, CodeLens, SemanticTokens struct{ RefreshSupport bool }
		}
		TextDocument struct {
			InlayHint      any
			Hover          struct{ ContentFormat []string }
			DocumentSymbol struct{ HierarchicalDocumentSymbolSupport bool }
			Completion     struct{ CompletionItem struct{ SnippetSupport bool } }
		}
	}
	options struct{ Budget, Memory int }
}

func (c *client) newPage() *markup.Page {
	formats := c.Capabilities.TextDocument.Hover.ContentFormat
	return &markup.Page{Plain: len(formats) > 0 && !slices.Contains(formats, "markdown")}
}

func (s *server) initialize(params json.RawMessage) (any, error) {
	if s.initialized {
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: "the server is already initialized"}
	}
	// Lua clients send [] for an empty object. Unmarshal skips what has the wrong type and still reads the rest.
	_ = json.Unmarshal(params, &s.client)
	_ = json.Unmarshal(s.client.InitializationOptions, &s.client.options)
	s.initialized = true
	// An editor outside the server's container names a process that cannot be seen from here.
	if editor := s.client.ProcessID; editor > 0 && isRunning(editor) {
		s.spawn(func() { s.exitWith(editor) })
	}

	var folders protocol.DidChangeWorkspaceFoldersParams
	folders.Event.Added = append(s.client.WorkspaceFolders, protocol.WorkspaceFolder{URI: s.client.RootURI})
	s.didChangeFolders(folders)
	return map[string]any{
		"capabilities": capabilities(),
		"serverInfo":   protocol.InitializeResultServerInfo{Name: "Yaksha", Version: &s.version},
	}, nil
}

// exitWith ends the server when a process does. The input need not end then: a child of the editor may hold it open.
func (s *server) exitWith(pid int) {
	for sleep(s.ctx, time.Second) {
		if !isRunning(pid) {
			_ = s.conn.Close() // it may be closed already
			return
		}
	}
}

// registerWatchers asks the client to report files too: it may see what this machine's own watcher cannot.
func (s *server) registerWatchers() {
	if !s.client.Capabilities.Workspace.DidChangeWatchedFiles.DynamicRegistration {
		return
	}
	s.ask("client/registerCapability", protocol.RegistrationParams{Registrations: []protocol.Registration{{
		ID: "yaksha.files", Method: "workspace/didChangeWatchedFiles",
		RegisterOptions: protocol.DidChangeWatchedFilesRegistrationOptions{
			Watchers: []protocol.FileSystemWatcher{{GlobPattern: "**/*.{o,yq,yqt}"}},
		},
	}}})
}

func (s *server) didChangeFolders(p protocol.DidChangeWorkspaceFoldersParams) {
	s.mu.Lock()
	defer s.mu.Unlock()
	roots := slices.Clone(s.roots)
	for _, folder := range p.Event.Removed {
		path, _ := text.Path(folder.URI)
		roots = slices.DeleteFunc(roots, func(root string) bool { return root == path })
	}
	for _, folder := range p.Event.Added {
		if path, ok := text.Path(folder.URI); ok && !slices.Contains(roots, path) {
			roots = append(roots, path)
		}
	}
	s.roots = roots
}

func (s *server) shutdown() {
	s.finishRequests()
	s.shutDown.Store(true)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.documents {
		d.current.cancel()
	}
	clear(s.documents)
}
