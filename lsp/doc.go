// Package lsp is the Yaksha language server.
//
// Its design follows gopls. A document is an open file. A snapshot is a document, with all the files that it reads, at
// one moment. An edit, a rebuilt object or a change to an imported spec cancels the snapshot and makes a new one. A
// view is one snapshot among those of the other open documents, and each request is a method of it (methods.go has the
// table).
//
// Notifications are handled one at a time, in order. Each request runs in its own goroutine, on the snapshots that were
// current when it arrived. Each open spec has one more goroutine, which checks its latest snapshot with package kb and
// publishes in stages: errors in names, then verdicts, then links into disassemblies. A statement that is being typed
// rarely parses, so completion and signature help read tokens and not the syntax tree (cursor.go).
//
// Invariants:
//   - What is known of a snapshot is never updated, only dropped with it. So no verdict is shown for other text or
//     another object than the one that it was computed from.
//   - Only a document's own goroutine publishes its diagnostics, so they cannot overtake each other.
//   - A panic ends one request or one check, and never the server.
//   - Names from specs and objects reach Markdown only through package markup, which escapes them.
package lsp
