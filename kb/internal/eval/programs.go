package eval

import "yaksha/kb/internal/ir"

func init() {
	register(ir.GroupMaps, withRows((*engine).programRows, &ir.Builtin{
		Name: "hasProgram", Params: []ir.Param{ir.NFParam, {Name: "Name", Kind: ir.KindProgram}},
		Doc: "The NF's object holds a program of that name, of whatever type. It does not depend on the run. " +
			"`hasProgram(fw, P) => P in [fw]` fails once the object gains another.",
	}))
}

func (e *engine) programRows(n *ir.NF, c call) (rows []*row) {
	switch {
	case n.External:
		return nil
	case n.Object == nil:
		return []*row{c.unknownRow(n, n.Broken)}
	}
	for _, program := range n.Object.Programs {
		if name := e.Values.Name(program.Name); c.admits(1, name) {
			why := proof{nf: n, says: "is in an object that has the program " + program.Name}
			rows = append(rows, &row{vals: []*ir.Value{n.Value, name}, truth: yes, proofs: []proof{why}})
		}
	}
	return rows
}
