package ir

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// The prefixes that mark a map or a global whose name is taken by something else.
const (
	MapPrefix    = "map."
	GlobalPrefix = "global."
)

// The codes of the problems that say that an NF has no such map or global.
const (
	CodeUnknownMap    = "unknown-map"
	CodeUnknownGlobal = "unknown-global"
)

// Entry is the Source of an entry of a map, of a global, or of a member of either.
// The Args of its Expr are the values in its Path, so that their names and variables are found.
type Entry struct {
	Name   string
	Span   lang.Span // of Name
	Global bool
	Out    bool
	Back   int
	Path   []Selector // the keys of a map, and then members and elements
	// Owners are the NFs that have the map or the global, of those that the statement may speak of.
	Owners []*NF
}

// Selector is `.name`, or else `[items]`.
type Selector struct {
	Span  lang.Span
	Name  string
	Items []Item
}

// Item is a value, or a list of Items, with the member that it is for.
type Item struct {
	Span  lang.Span
	Label []Selector // nil if it has none
	Value *Expr      // nil for a list
	Items []Item
	Word  string // Value as it is written, if that is one name: it may be `found`, or the text of a char array
}

// Storage says which bits of a map or a global an Operand is.
type Storage struct {
	Member analyzer.Member
	// Stored is the same in the analyzer's terms, but for its Width, and Back how many steps earlier it is read.
	Stored analyzer.Stored
	Back   int
}

// maxWidth is the bits of the widest number.
const maxWidth = 128

// bits is width bits of s from an offset within it.
func (s *Storage) bits(offset, width int) analyzer.Expr {
	part := s.Stored
	part.Offset, part.Width = s.Member.Offset+offset, width
	return StepsBack(s.Back, part)
}

// Holder returns the first member of n whose object has the map or the global, or nil.
func (e *Entry) Holder(n *NF) *NF {
	for _, member := range n.Members() {
		if o := member.Object; o != nil && (e.Global && o.GlobalLayout(e.Name) != nil || !e.Global && member.MapNamed(e.Name) != nil) {
			return member
		}
	}
	return nil
}

// holder is Holder for the NF that l is about. Where that is not known, it is any NF whose object it must be.
func (e *Entry) holder(l *Lowering) (*NF, *diag.Problem) {
	if l.NF == nil || e.Back > 0 || l.NF.Broken != nil {
		if len(e.Owners) == 0 || slices.ContainsFunc(e.Owners, func(n *NF) bool { return n.Object != e.Owners[0].Object }) {
			if l.NF != nil && e.Holder(l.NF) != nil {
				return e.Holder(l.NF), nil
			}
			return nil, NeedsNF
		}
		return e.Owners[0], nil
	}
	if n := e.Holder(l.NF); n != nil {
		return n, nil
	} else if e.Global {
		return nil, l.at(e.Span, diag.Problemf(CodeUnknownGlobal, "%s has no global %s", l.NF.Name, e.Name).
			Suggest(e.Name, l.NF.GlobalNames(), "it has "+diag.ListOf(l.NF.GlobalNames(), "and")))
	}
	return nil, l.at(e.Span, diag.Problemf(CodeUnknownMap, "%s has no map %s", l.NF.Name, e.Name).
		Suggest(e.Name, l.NF.MapNames(), "it has "+diag.ListOf(l.NF.MapNames(), "and")))
}

// GlobalNames lists the globals of the members of n.
func (n *NF) GlobalNames() (names []string) {
	for _, member := range n.Members() {
		for i := 0; member.Object != nil && i < len(member.Object.Globals); i++ {
			names = append(names, member.Object.Globals[i].Name)
		}
	}
	return names
}

// at says that p is about some text.
func (l *Lowering) at(span lang.Span, p *diag.Problem) *diag.Problem {
	return l.blame(&Expr{Span: span}, p)
}

func (l *Lowering) failAt(span lang.Span, code, format string, args ...any) *diag.Problem {
	return l.at(span, diag.Problemf(code, format, args...))
}

// Lower implements Source.
func (e *Entry) Lower(l *Lowering, x *Expr) (o Operand, p *diag.Problem) {
	n, p := e.holder(l)
	if p != nil {
		return o, p
	}
	s, path := &Storage{Stored: analyzer.Stored{Out: e.Out}, Back: e.Back}, e.Path
	if e.Global {
		s.Stored.Global, s.Member = e.Name, n.Object.GlobalLayout(e.Name).Whole()
	} else if path, p = l.keys(s, n.Object.Shape(e.Name), path, x.Span); p != nil {
		return o, p
	}
	if s.Member, p = l.Follow(s.Member, e.Name, path); p != nil {
		return o, p
	}
	o = Operand{Text: x.Text, Stored: true, Storage: s}
	if s.Member.Width() <= maxWidth {
		o.Width = s.Member.Width()
	}
	o.Expr = s.bits(0, o.Width)
	return o, nil
}

// keys takes the keys of a map from the start of path, and returns the rest.
func (l *Lowering) keys(s *Storage, shape *analyzer.Shape, path []Selector, whole lang.Span) ([]Selector, *diag.Problem) {
	s.Stored.Map = shape.Name
	if p := l.at(whole, NoEntries(shape)); p != nil {
		return nil, p
	} else if len(path) == 0 || path[0].Items == nil {
		return nil, l.failAt(whole, "bad-key", "%s is a map; name an entry, as in %[1]s[%s]", shape.Name, KeyTemplate(shape))
	}
	for {
		key, p := l.Key(shape, path[0])
		if p != nil {
			return nil, p
		}
		s.Stored.Keys, s.Member, path = append(s.Stored.Keys, key), shape.Value.Whole(), path[1:]
		switch {
		case !shape.HoldsMaps:
			return path, nil
		case len(path) == 0:
			s.Member = (&analyzer.Layout{Name: "a map"}).Whole()
			return nil, nil
		case path[0].Items == nil:
			return nil, l.failAt(path[0].Span, "bad-key", "the values of %s are maps; name an entry of one, as in %[1]s[0][0]", s.Stored.Map)
		case shape.Inner == nil || !shape.Inner.HasEntries || len(s.Stored.Keys) > 1:
			return nil, l.failAt(path[0].Span, "bad-key", "the object does not say what entries the maps in %s have; declare their type with __array(values, …)", s.Stored.Map)
		}
		shape = shape.Inner
	}
}

// NoEntries is the problem with a map that has no entries to speak of, or nil.
func NoEntries(shape *analyzer.Shape) *diag.Problem {
	switch {
	case shape.HasEntries:
		return nil
	case shape.Type == "prog_array":
		return diag.Problemf("bad-map", "%s holds programs; fill it with a clause such as `tail %[1]s[0] = PROGRAM`", shape.Name)
	case strings.HasPrefix(shape.Name, "."):
		return diag.Problemf("bad-map", "%s is a section of globals; name one of them", shape.Name)
	}
	return diag.Problemf("bad-map", "%s is a %s, in which no key finds a value; ask with mapLookup or mapWrite", shape.Name, shape.Type)
}

// KeyTemplate shows how a key of a map is written.
func KeyTemplate(shape *analyzer.Shape) string {
	printer := analyzer.Printer{Type: shape.Key}
	atoms := printer.Atoms(nil)
	switch {
	case shape.IsTrie && len(atoms) <= 2:
		return "ADDRESS"
	case printer.IsAtom(shape.Key.Whole()):
		return "KEY"
	case shape.IsTrie:
		atoms = atoms[1:]
	}
	return strings.Join(diag.NamesOf(atoms[:min(len(atoms), diag.ListedNames)], func(m analyzer.Member) string { return m.Name + ": …" }), ", ")
}

// Follow goes from a member of the map or the global called root to one inside it.
func (l *Lowering) Follow(m analyzer.Member, root string, path []Selector) (analyzer.Member, *diag.Problem) {
	for _, step := range path {
		what := m.Name
		if what == "" {
			what = root
		}
		if step.Items == nil {
			inner, ok := m.Select(step.Name)
			if !ok {
				return m, l.at(step.Span, noMember(m, what, step.Name))
			}
			m = inner
			continue
		}
		if m.Type.Kind != analyzer.ArrayLayout {
			return m, l.failAt(step.Span, "unknown-member", "%s is a %s, not an array; delete the index", what, m.Type.Name)
		} else if len(step.Items) > 1 || step.Items[0].Label != nil || step.Items[0].Value == nil {
			return m, l.failAt(step.Span, "unknown-member", "an element of %s is named by one number, as in %[1]s[0]", what)
		}
		index, p := l.As(Operand{Text: "an index", Width: 32}, step.Items[0].Value)
		i, fixed := index.Literal()
		switch {
		case p != nil:
			return m, p
		case !fixed || index.Wire:
			return m, l.failAt(step.Span, "unknown-member", "the index of %s must be a fixed number; for each element, write a variable I and add `I in [0, 1, …]`", what)
		case i.Lo >= uint64(m.Type.Len):
			return m, l.failAt(step.Span, "unknown-member", "%s has %s, so it has no [%d]; count from 0", what, diag.Count(m.Type.Len, "element"), i.Lo)
		}
		m = m.Index(int(i.Lo))
	}
	return m, nil
}

func noMember(m analyzer.Member, what, name string) *diag.Problem {
	p := diag.Problemf("unknown-member", "%s has no member %s", what, name)
	names := diag.NamesOf(m.Type.Named(), func(inner analyzer.Member) string { return inner.Name })
	switch {
	case strings.Contains(name, "@"):
		p.Message += fmt.Sprintf("; write u8, u16, u32, u64 or u128, and an offset within its %s", diag.Count(m.Type.Size, "byte"))
	case m.Type.Kind == analyzer.OpaqueLayout:
		p.Message += "; no BTF describes it, so write a width and a byte offset, such as u32@4"
	case len(names) == 0:
		p.Message += "; it is a " + m.Type.Name
	default:
		p.Suggest(name, names, "it has "+diag.ListOf(names, "and"))
	}
	return p
}

// Enumerator is the Source of `true`, `false` and the values of an object's enums.
type Enumerator struct {
	Value uint64
	Size  int // of the enum, in bytes
}

// Lower implements Source.
func (e Enumerator) Lower(_ *Lowering, x *Expr) (Operand, *diag.Problem) {
	return Operand{Text: x.Text, Expr: analyzer.Literal{Value: analyzer.Value{Lo: e.Value}.Truncate(8 * e.Size)}}, nil
}

// KeyVariable is the Source of a variable that stands for some key, or for a member of one. It has no slot and no
// rows: the solver chooses it, with the packet or inside the `!` that it belongs to.
type KeyVariable struct {
	Name string
	// Site is an entry in whose key it stands, which gives it its Width when it is first lowered.
	Site  *Expr
	Width int
}

// Lower implements Source, for the uses outside a key.
func (v *KeyVariable) Lower(l *Lowering, x *Expr) (Operand, *diag.Problem) {
	if site := v.Site; v.Width == 0 && site != nil {
		v.Site = nil // it may stand in that key twice
		_, p := l.source(site)
		v.Site = site
		if v.Width == 0 && p != nil {
			return Operand{}, p
		}
	}
	if v.Width == 0 || v.Width > maxWidth {
		return Operand{}, l.Fail(x, "bad-key", "%s stands for a key that is no one number; use it only as a key, or give each member a variable", x.Text)
	}
	variable := analyzer.Variable{ID: v, Size: (v.Width + 7) / 8}
	return Operand{Text: x.Text, Width: v.Width, Stored: true, Expr: variable}, nil
}

// Sources yields the parts of e that have a Source, but not those inside a const.
func (e *Expr) Sources(yield func(*Expr) bool) { e.eachSource(yield) }

func (e *Expr) eachSource(yield func(*Expr) bool) (more bool) {
	return e == nil || (e.Source == nil || yield(e)) && !slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.eachSource(yield) })
}

// Filled names a map whose contents clauses give or, with Outer, the inner map under that key.
type Filled struct{ Map, Outer string }

// Origin is a clause that gives one entry of a map, or the entries in a File.
type Origin struct {
	diag.Location
	File string
}
