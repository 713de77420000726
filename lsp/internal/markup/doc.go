// Package markup writes hovers, in Markdown or plain text, so that names from specs and objects stay text.
//
// As in html/template, the format is trusted and each argument is escaped for where it stands:
//
//	page.Line("%v: %v", markup.Code(name), description)
//
// Invariant: only a format and the argument of [Page.Trusted] can be Markdown, so neither may come from a user's file.
package markup
