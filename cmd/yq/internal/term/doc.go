// Package term writes text for a terminal: colour, aligned tables and wrapped lists.
//
//	p := term.NewPrinter(os.Stdout, screen)
//	p.Line(term.Red.Of("error: "), message)
//	err := p.Flush()
//
// Invariant: a [Printer] passes all text through [Safe]. So its own colours are the only escape sequences in its
// output, whatever the names in a spec or an object hold.
package term
