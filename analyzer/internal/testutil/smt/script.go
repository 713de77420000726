package smt

import (
	"fmt"
	"strings"

	"yaksha/analyzer/internal/logic/term"
)

// Script asks in SMT-LIB whether goal can be true.
func Script(b *term.Builder, goal term.Term) string {
	w := &writer{b: b, written: map[term.Term]bool{}, functions: map[string]bool{}}
	w.WriteString("(set-logic QF_UFBV)\n")
	w.define(goal)
	fmt.Fprintf(w, "(assert (= t%d #b1))\n(check-sat)\n", goal)
	return w.String()
}

type writer struct {
	strings.Builder
	b         *term.Builder
	written   map[term.Term]bool
	functions map[string]bool
}

func sortOf(width int) string { return fmt.Sprintf("(_ BitVec %d)", width) }

func constant(width int, v uint64) string { return fmt.Sprintf("(_ bv%d %d)", v, width) }

func (w *writer) define(t term.Term) {
	if w.written[t] {
		return
	}
	w.written[t] = true
	n := w.b.Node(t)
	width := int(n.Width)
	if n.Op == term.OpVar {
		v := w.b.Var(t)
		fmt.Fprintf(w, "(declare-const t%d %s)\n", t, sortOf(width))
		fmt.Fprintf(w, "(assert (and (bvule %s t%d) (bvule t%d %s)))\n", constant(width, v.Lo), t, t, constant(width, v.Hi))
		return
	}
	if n.Op != term.OpConst {
		w.define(n.A)
		w.define(n.B)
		w.define(n.C)
	}
	// A defined function would be expanded anew at each use.
	body := w.body(n)
	fmt.Fprintf(w, "(declare-const t%d %s)\n(assert (= t%d %s))\n", t, sortOf(width), t, body)
}

var operators = map[term.Op]string{
	term.OpConcat: "concat", term.OpAnd: "bvand", term.OpOr: "bvor", term.OpXor: "bvxor",
	term.OpAdd: "bvadd", term.OpPtr: "bvadd", term.OpSub: "bvsub", term.OpMul: "bvmul", term.OpRem: "bvurem",
	term.OpShl: "bvshl", term.OpShr: "bvlshr", term.OpSar: "bvashr", term.OpEq: "=", term.OpUlt: "bvult", term.OpSlt: "bvslt",
}

func (w *writer) body(n *term.Node) string {
	width, operator := int(n.Width), operators[n.Op]
	switch n.Op {
	case term.OpConst:
		return constant(width, n.K)
	case term.OpSelect:
		return w.cell(n)
	case term.OpExtract:
		return fmt.Sprintf("((_ extract %d %d) t%d)", int(n.K)+width-1, n.K, n.A)
	case term.OpSignExt:
		return fmt.Sprintf("((_ sign_extend %d) t%d)", width-w.b.Width(n.A), n.A)
	case term.OpNot:
		return fmt.Sprintf("(bvnot t%d)", n.A)
	case term.OpIte:
		return fmt.Sprintf("(ite (= t%d #b1) t%d t%d)", n.A, n.B, n.C)
	case term.OpDiv:
		return fmt.Sprintf("(ite (= t%d %s) t%d (bvudiv t%d t%d))", n.B, constant(width, 0), n.B, n.A, n.B)
	case term.OpShl, term.OpShr, term.OpSar:
		return fmt.Sprintf("(%s t%d (bvurem t%d %s))", operator, n.A, n.B, constant(width, uint64(width)))
	case term.OpEq, term.OpUlt, term.OpSlt:
		return fmt.Sprintf("(ite (%s t%d t%d) #b1 #b0)", operator, n.A, n.B)
	default:
		return fmt.Sprintf("(%s t%d t%d)", operator, n.A, n.B)
	}
}

// cell makes each array an uninterpreted function of a key and an offset.
func (w *writer) cell(n *term.Node) string {
	row := w.b.Row(int32(n.K))
	var arguments, sorts string
	for _, part := range row.Key {
		w.define(part)
		arguments, sorts = fmt.Sprintf("%s t%d", arguments, part), sorts+sortOf(w.b.Width(part))
	}
	name := fmt.Sprintf("|array %d of %d bits%s|", row.Array, n.Width, sorts)
	if !w.functions[name] {
		w.functions[name] = true
		fmt.Fprintf(w, "(declare-fun %s (%s%s) %s)\n", name, sorts, sortOf(32), sortOf(int(n.Width)))
	}
	return fmt.Sprintf("(%s%s t%d)", name, arguments, n.A)
}
