// Package lang turns the text of a Yaksha spec into a syntax tree and back. It knows no eBPF: whether a name is a
// predicate, a field or a variable is for its caller to say.
//
//	text, err := lang.Decode(data)
//	file := lang.Parse(text)
//	for _, d := range file.Diagnostics {
//		line, column := file.Position(d.Start)
//		fmt.Println(line, column, d.Message)
//	}
//
// Text goes through a scanner (lex.go), then a splitter that cuts it into statements (split.go), so that an error in
// one cannot reach the next, then a recursive-descent parser (parser.go, formula.go, term.go), whose comments have the
// grammar. The parser only finds the first token that cannot be right. explain.go matches that failure against common
// mistakes, and repair.go makes the fix complete. [Format] works on tokens, so that it keeps comments.
//
// Invariants:
//   - [Parse] takes any text. A statement with a syntax error is a [Bad], and the others are parsed as usual.
//   - No tree is nested more than [MaxNesting] deep in brackets and operators, so it is safe to walk by recursion.
//   - The [Fix] of a syntax error leaves a statement that parses.
package lang
