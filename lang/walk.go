package lang

// Walk calls visit on n and then, if that returned true, on each of its parts.
// In place of a Compound atom it visits the term that the atom stands for.
func Walk(n Node, visit func(Node) bool) {
	if a, ok := n.(*Atom); ok && a != nil {
		n = a.Term()
	}
	if n == nil || !visit(n) {
		return
	}
	switch n := n.(type) {
	case *NF:
		walkAtoms(visit, n.Name, n.Path, n.Program, n.Hook, n.Link)
		walkAll(visit, n.Sets...)
		walkAll(visit, n.Tails...)
		walkAll(visit, n.Accesses...)
		walkAll(visit, n.Assumes...)
		walkAll(visit, n.Maps...)
	case *Assume:
		Walk(n.Conditions, visit)
	case *MapClause:
		walkAtoms(visit, n.Map)
		walkAll(visit, n.Keys...)
		walkAll(visit, n.InnerKeys...)
		Walk(n.Value, visit)
	case *Set:
		walkAtoms(visit, n.Name, n.Value)
	case *Tail:
		walkAtoms(visit, n.Map, n.Slot, n.Program)
	case *Access:
		walkAtoms(visit, n.Field, n.Mask)
	case *Chain:
		walkAtoms(visit, n.Name)
		walkAtoms(visit, n.Members...)
		walkAtoms(visit, n.Via)
		walkAtoms(visit, n.Proceed...)
	case *Const:
		walkAtoms(visit, n.Name, n.Value)
	case *Import:
		walkAtoms(visit, n.Path)
	case *Rule:
		walkAll[Expr](visit, n.Head, n.Body)
	case *Query:
		walkAtoms(visit, n.Name)
		Walk(n.Body, visit)
	case *Bad:
		walkAtoms(visit, n.Name)
	case *Call:
		walkAtoms(visit, n.Name)
		walkAll(visit, n.Args...)
	case *Compare:
		walkAll[Expr](visit, n.Left, n.Right)
	case *Not:
		Walk(n.X, visit)
	case *And:
		walkAll(visit, n.Operands...)
	case *Or:
		walkAll(visit, n.Operands...)
	case *Sequence:
		for i, step := range n.Steps {
			if i > 0 {
				walkAtoms(visit, n.Links[i-1])
			}
			Walk(step, visit)
		}
	case *Range:
		walkAll(visit, n.Low, n.High)
	case *Index:
		Walk(n.X, visit)
		walkAll(visit, n.Keys...)
	case *Member:
		walkAll[Expr](visit, n.X, n.Name)
	case *Labeled:
		walkAll(visit, n.Label, n.Value)
	case *Implies:
		walkAll(visit, n.Left, n.Right)
	case *Group:
		Walk(n.X, visit)
	case *List:
		walkAll(visit, n.Items...)
	case *Pair:
		walkAll[Expr](visit, n.Left, n.Right)
	case *Arith:
		walkAll[Expr](visit, n.Left, n.Right)
	}
}

func walkAll[N Node](visit func(Node) bool, nodes ...N) {
	for _, n := range nodes {
		Walk(n, visit)
	}
}

func walkAtoms(visit func(Node) bool, atoms ...*Atom) {
	for _, a := range atoms {
		if a != nil {
			Walk(a, visit)
		}
	}
}
