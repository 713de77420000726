package ir

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// OrderUse is a value that a spec gives to a member or compares with it, in a byte order that can be told.
type OrderUse struct {
	Holder analyzer.Holder
	Member analyzer.Member
	Wire   bool
	Size   int // of the field or the conversion, in bytes; 0 for a plain number
	Span   lang.Span
	Text   string
	// Other is the same value in the other order, for a field of that many bytes.
	Other func(size int) string
}

func (s *Storage) holder() analyzer.Holder {
	return analyzer.Holder{Map: s.Stored.Map, Global: s.Stored.Global, Inner: len(s.Stored.Keys) > 1}
}

// NoteOrder adds to l.Orders the value e, which stands for a member. Of a list it takes the first.
func (l *Lowering) NoteOrder(h analyzer.Holder, m analyzer.Member, e *Expr) {
	if l.Orders == nil || m.Bits > 0 || m.Type.Size < 2 {
		return
	} else if e.Kind == ExprList && len(e.Args) > 0 {
		e = e.Args[0]
	}
	use := OrderUse{Holder: h, Member: m, Span: e.Span, Text: e.Text}
	wrapped := func(direction string) func(int) string {
		return func(size int) string { return fmt.Sprintf("%s(%s)", conversion(direction, 8*size), e.Text) }
	}
	quiet := &Lowering{Values: l.Values, NF: l.NF, ValueOf: l.ValueOf}
	target := Operand{Text: e.Text, Width: min(m.Width(), maxWidth), Storage: &Storage{Member: m}}
	o, p := quiet.As(target, e)
	_, fixed := o.Literal()
	switch {
	case p != nil || o.Stored || fixed && isPalindrome(o, target.Width):
		return
	case e.Kind == ExprConvert:
		inner, _ := quiet.As(target, e.Args[0])
		if inner.Stored {
			return
		}
		use.Wire, use.Other = !inner.Wire, func(int) string { return e.Args[0].Text }
	case o.Wire:
		use.Wire, use.Other = true, wrapped("ntoh")
	case fixed && o.Value != nil && !o.Value.Number.Negative:
		use.Other = wrapped("hton")
	default:
		return
	}
	use.Size = o.Width / 8
	*l.Orders = append(*l.Orders, use)
}

func isPalindrome(o Operand, width int) bool {
	n, _ := o.Literal()
	swapped, _ := o.Swapped(width).Literal()
	return n == swapped
}

// Mismatch returns what shows that the program has only the other byte order in the member of a use.
func (s *State) Mismatch(use OrderUse) (analyzer.Placement, bool) {
	placed := s.Placed(use.Holder, use.Member)
	if len(placed) == 0 || placed[0].Size != 2 && placed[0].Size != 4 || use.Size != 0 && use.Size != placed[0].Size {
		return analyzer.Placement{}, false
	} else if slices.ContainsFunc(placed, func(p analyzer.Placement) bool { return p.Wire == use.Wire }) {
		return analyzer.Placement{}, false
	}
	return placed[0], true
}

// Where names the member of a use: "port in the key of services".
func (use OrderUse) Where() string {
	where := "the value of " + use.Holder.Map
	switch {
	case use.Holder.Global != "" && use.Member.Name != "" && use.Member.Name[0] != '[':
		return use.Holder.Global + "." + use.Member.Name
	case use.Holder.Global != "":
		return use.Holder.Global + use.Member.Name
	case use.Holder.Key:
		where = "the key of " + use.Holder.Map
	}
	if use.Member.Name != "" {
		return use.Member.Name + " in " + where
	}
	return where
}

// Warning tells of a Mismatch of a use in a Unit, with the program of the NF n.
func (use OrderUse) Warning(u *Unit, n *NF, p analyzer.Placement) diag.Diagnostic {
	other := use.Other(p.Size)
	return diag.Diagnostic{
		Location: u.At(use.Span), Warning: true, Code: "byte-order",
		Message: fmt.Sprintf("%s has the other byte order than the program: %s takes %s for %s in %s; write %s, unless the program is wrong",
			use.Text, n.Name, use.Where(), p.Field, OrderOf(p.Wire), other),
		Fixes: []lang.Fix{{Span: use.Span, Title: "Change to " + other, NewText: other}},
	}
}
