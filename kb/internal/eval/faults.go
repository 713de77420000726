package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

func init() {
	register(ir.GroupMaps, &ir.Builtin{
		Name: "helperFails", Params: []ir.Param{ir.NFParam, ir.HelperParam}, Facts: ir.Query(analyzer.HelperFails, ir.ColName),
		Phrase: "gets an error from {1}",
		Doc: "A call of that helper or kfunc returns an error: a negative number, or for `bpf_fib_lookup` anything but 0. " +
			"A tail call that comes back has failed. A lookup that misses is no error, and nor is a null pointer.",
	}, &ir.Builtin{
		Name: "usesUninitialized", Params: []ir.Param{ir.NFParam}, Facts: ir.Query(analyzer.UsesUninitialized),
		Phrase: "uses stack bytes that it has not set",
		Doc: "Stack bytes that the run has not set, such as a key's padding, reach a key, a map, the packet, the context, a helper, " +
			"a branch or the verdict. The verifier allows that in a program that is loaded with `CAP_PERFMON`.",
	})
}
