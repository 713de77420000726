package term

import (
	"fmt"
	"io"
	"strings"
)

var operators = map[Op]string{
	OpAnd: "&", OpOr: "|", OpXor: "^", OpAdd: "+", OpSub: "-", OpMul: "*", OpDiv: "/", OpRem: "%",
	OpShl: "<<", OpShr: ">>", OpSar: "s>>", OpEq: "==", OpUlt: "<", OpSlt: "s<", OpConcat: ":", OpMix: "mix",
}

// Printer writes terms for someone who debugs the analyzer. Each is defined once, before its first use:
//
//	t7:16 = packet[13] : packet[12]
//	t9:1 = t7 == 0x8
type Printer struct {
	B   *Builder
	Out io.Writer
	// Variable and Array give names. Where they return nothing, a number does.
	Variable func(Term) string
	Array    func(int32) string

	defined map[Term]bool
}

// Name defines t and all that it is made of, and returns what to call it.
func (p *Printer) Name(t Term) string {
	n := p.B.Node(t)
	switch {
	case t <= True:
		return fmt.Sprint(t == True)
	case n.Op == OpConst && n.K < 256:
		return fmt.Sprint(n.K)
	case n.Op == OpConst:
		return fmt.Sprintf("%#x", n.K)
	case n.Op == OpVar:
		return p.variable(t)
	case n.Op == OpSelect && len(p.B.rows[n.K].Key) == 0 && p.B.Node(n.A).Op == OpConst, n.Op == OpNot:
		return p.operation(n)
	}
	if !p.defined[t] {
		if p.defined == nil {
			p.defined = map[Term]bool{}
		}
		p.defined[t] = true
		fmt.Fprintf(p.Out, "    t%d:%d = %s\n", t, n.Width, p.operation(n))
	}
	return fmt.Sprint("t", t)
}

func (p *Printer) variable(t Term) string {
	if name := p.Variable(t); name != "" {
		return name
	}
	return fmt.Sprint("any", t)
}

func (p *Printer) operation(n *Node) string {
	switch n.Op {
	case OpSelect:
		return p.cell(n)
	case OpPtr:
		return fmt.Sprintf("&region%d[%s]", n.K, p.Name(n.A))
	case OpExtract:
		return fmt.Sprintf("bits %d..%d of %s", n.K, int(n.K)+int(n.Width)-1, p.Name(n.A))
	case OpSignExt:
		return "signed " + p.Name(n.A)
	case OpNot:
		return "~" + p.Name(n.A)
	case OpIte:
		return fmt.Sprintf("%s ? %s : %s", p.Name(n.A), p.Name(n.B), p.Name(n.C))
	case OpLoad, OpRecall:
		return p.Name(n.A) + "[" + p.Name(n.B) + "]"
	case OpImage:
		return "bytes like " + p.Name(n.A)
	case OpStore:
		return fmt.Sprintf("%s with %s at %s", p.Name(n.A), p.Name(n.C), p.Name(n.B))
	case OpPatch:
		offset, count := p.B.Patched(n)
		return fmt.Sprintf("%s with %s bytes of %s at %s", p.Name(n.A), p.Name(count), p.Name(n.C), p.Name(offset))
	case OpMove:
		return p.Name(n.A) + " from " + p.Name(n.B) + " further on"
	default:
	}
	if symbol, infix := operators[n.Op]; infix {
		return p.Name(n.A) + " " + symbol + " " + p.Name(n.B)
	}
	return fmt.Sprintf("op%d(%s, %s, %s)", n.Op, p.Name(n.A), p.Name(n.B), p.Name(n.C))
}

func (p *Printer) cell(n *Node) string {
	row := &p.B.rows[n.K]
	name := p.Array(row.Array)
	if name == "" {
		name = fmt.Sprint("array", row.Array)
	}
	if len(row.Key) > 0 {
		key := make([]string, len(row.Key))
		for i, part := range row.Key {
			key[i] = p.Name(part)
		}
		name += "(" + strings.Join(key, ", ") + ")"
	}
	if n.Width == 1 && p.B.isZero(n.A) {
		return name + " exists"
	}
	return name + "[" + p.Name(n.A) + "]"
}
