package lang

// Span is a half-open range of byte offsets into the text that was parsed.
type Span struct{ Start, End int }

// Range returns s, so that every node that embeds a Span is a Node.
func (s Span) Range() Span { return s }

// Contains reports whether a cursor at offset touches s, at either end included.
func (s Span) Contains(offset int) bool { return s.Start <= offset && offset <= s.End }

// Node is any part of a syntax tree.
type Node interface{ Range() Span }

// File is a parsed spec.
type File struct {
	Text        string
	Stmts       []Stmt // in order; one that has a syntax error is a *Bad
	Comments    []Span
	Diagnostics []Diagnostic // in order

	lineStarts []int
}

// Diagnostic is a syntax error or a warning.
type Diagnostic struct {
	Span
	Warning bool
	Code    string // short and stable, such as "missing-period"
	Message string
	Fix     *Fix // nil when the right text cannot be told
}

// Fix replaces a span, which may be empty, with NewText.
type Fix struct {
	Span
	Title   string
	NewText string
}

// Stmt is *NF, *Chain, *Const, *Import, *Rule, *Query or *Bad. Its span includes the final period.
type Stmt interface {
	Node
	stmt()
}

// NF is `nf Name = "Path" clauses.` or `nf Name = external clauses.`
type NF struct {
	Span
	Name     *Atom
	Path     *Atom // nil when External
	External bool
	Program  *Atom // nil when not given
	Hook     *Atom // nil when not given
	Sets     []*Set
	Tails    []*Tail
	Accesses []*Access // only when External
	Link     *Atom     // nil when not given
	Assumes  []*Assume
	Maps     []*MapClause
}

// Assume is the clause `assume Conditions`.
type Assume struct {
	Span
	Conditions Expr // *List, or the *Atom that names one
}

// MapClause is `map Map = Value`, where Value is `none` or a file's name, or `map Map[Keys] = Value`.
type MapClause struct {
	Span
	Map       *Atom
	Keys      []Expr // as in an Index; nil for the whole map
	InnerKeys []Expr // of `map Map[Keys][InnerKeys]`, an entry of an inner map
	Value     Expr   // a term; `[a: X, b: Y]` is a *List of *Labeled
}

// Set is the clause `set Name = Value`. Both may be Compound: `set config.ports[2] = htons(443)`.
type Set struct {
	Span
	Name, Value *Atom
}

// Tail is the clause `tail Map[Slot] = Program`. Without a slot, Program is `*` or `none`.
type Tail struct {
	Span
	Map, Slot, Program *Atom
}

// Access is the clause `reads Field [mask Mask]` or `updates Field [mask Mask]`.
type Access struct {
	Span
	Updates     bool
	Field, Mask *Atom
}

// Chain is `chain Name = A -> B [via Via] [proceed on V1, V2].`
type Chain struct {
	Span
	Name    *Atom
	Members []*Atom
	Via     *Atom // nil when not given
	Proceed []*Atom
}

// Const is `const Name = Value.` A range, a list or an expression is a Compound value.
type Const struct {
	Span
	Name, Value *Atom
}

// Import is `import "Path".`, of another spec or of a protocol table (.yqt).
type Import struct {
	Span
	Path *Atom
}

// Rule is `Head :- Body.`
type Rule struct {
	Span
	Head *Call
	Body Expr
}

// Query is an assertion or a retrieval: `[assert ["Name":]] Body.`
type Query struct {
	Span
	Assert bool
	Name   *Atom // nil when not given
	Body   Expr
}

// Bad is a statement with a syntax error, which is among the file's diagnostics.
type Bad struct {
	Span
	// Keyword ("nf", "chain", "const", "import", or "rule") and Name say what the statement set out to
	// declare, if that can be told, so that its uses need not be reported as typos too.
	Keyword string
	Name    *Atom
}

// Expr is a formula or a term.
//
// A formula is *Call, *Compare, or *Not, *And, *Or, *Sequence, *Implies or *Group over formulas. The parser
// guarantees that the body of a Query or a Rule, and the one argument of somePath, is a formula.
//
// A term is *Atom, *List, *Range, *Arith, *Index, *Member, a *Call such as htons(53), or a *Group around a term.
// Any other argument of a predicate is *Atom or *List.
type Expr interface {
	Node
	expr()
}

// AtomKind is how an Atom was written.
type AtomKind uint8

// The kinds of Atom.
const (
	Name     AtomKind = iota // fw, ipv4.src, icmp.*, Fld, _, var, prev.out.ipv4.dst, config.u32@4
	Quoted                   // any text in quotes
	Number                   // starts with a digit or a minus: 80, 0x800, -1, 10.0.0.1, 10.0.0.0/8; not yet validated
	Star                     // *
	Compound                 // a larger term, in a place whose type is *Atom; see [Atom.Term]
)

// Atom is a name or a value. The span of a quoted one includes its quotes.
type Atom struct {
	Span
	Kind AtomKind
	Text string // without quotes

	term Expr // of a Compound
}

// Term returns what a Compound atom stands for, and any other atom itself. Only Pair.Left, Arith.Right, Const.Value
// and the two sides of a Set can be Compound.
func (a *Atom) Term() Expr {
	if a.term != nil {
		return a.term
	}
	return a
}

// Call is `Name(Args)`, or a name alone. `somePath(A, B)` has one argument, the *And of A and B.
type Call struct {
	Span
	Name *Atom
	Args []Expr
}

// Compare is `Left = Right`, `Left != Right`, or `Left in Right` with a *List, a *Range or a name on the right.
type Compare struct {
	Span
	Op    string
	Left  *Atom
	Right Expr
}

// Not is `!X`.
type Not struct {
	Span
	X Expr
}

// And is two or more operands joined by `,`.
type And struct {
	Span
	Operands []Expr
}

// Or is two or more operands joined by `;`.
type Or struct {
	Span
	Operands []Expr
}

// Sequence is two or more steps with `then` or `later` between them.
type Sequence struct {
	Span
	Steps []Expr
	Links []*Atom // Links[i] is the word between Steps[i] and Steps[i+1]
}

// Implies is `Left => Right`.
type Implies struct {
	Span
	Left, Right Expr
}

// Group is `(X)`.
type Group struct {
	Span
	X Expr
}

// List is `[Items]`, split at its commas. An item is a term, *Labeled, *Pair, or *Group, *And or *Or over pairs;
// `[a, b ; c]` has one item, an *Or.
type List struct {
	Span
	Items []Expr
}

// Pair is `(Left, Op Right)`: a condition, or two maps. Op is "" (plain), "!", "=", "!=", "<", "<=", ">" or ">=".
type Pair struct {
	Span
	Left  *Atom // may be Compound
	Op    string
	Right Expr // a term
}

// Arith is `Left Op Right`. The operators bind as in C: "*", then "+" and "-", "<<" and ">>", "&", and "|".
type Arith struct {
	Span
	Op    string
	Left  Expr  // a term
	Right *Atom // may be Compound
}

// Range is `Low..High`.
type Range struct {
	Span
	Low, High Expr
}

// Index is `X[Keys]`: an entry of a map, an element of an array, or bytes of a header.
// X is *Atom, *Index or *Member. There is at least one key, and each is a term or *Labeled.
type Index struct {
	Span
	X    Expr
	Keys []Expr
}

// Member is `X.Name` after an *Index. Name holds all the parts up to the next bracket: "a.b" in `m[k].a.b[2]`.
type Member struct {
	Span
	X    Expr
	Name *Atom
}

// Labeled is `Label: Value` in square brackets: a member of a key or a value, or the offset and size in `tcp[13:1]`.
type Labeled struct {
	Span
	Label, Value Expr
}

func (*NF) stmt()     {}
func (*Chain) stmt()  {}
func (*Const) stmt()  {}
func (*Import) stmt() {}
func (*Rule) stmt()   {}
func (*Query) stmt()  {}
func (*Bad) stmt()    {}

func (*Atom) expr()    {}
func (*Call) expr()    {}
func (*Compare) expr() {}
func (*Not) expr()     {}
func (*And) expr()     {}
func (*Or) expr()      {}
func (*Implies) expr() {}
func (*Group) expr()   {}
func (*List) expr()    {}
func (*Pair) expr()    {}
func (*Arith) expr()   {}

func (*Sequence) expr() {}
func (*Range) expr()    {}
func (*Index) expr()    {}
func (*Member) expr()   {}
func (*Labeled) expr()  {}
