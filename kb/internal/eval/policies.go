package eval

import "yaksha/kb/internal/ir"

// These have no rows of their own: the binder writes them in terms of forwards and all.
func init() {
	params := []ir.Param{ir.NFParam, ir.CondsParam}
	register(ir.GroupVerdicts, &ir.Builtin{
		Name: "blocks", Params: params, AboutRuns: true, Policy: true,
		Doc: "No packet that meets Conds is forwarded. It is `!forwards(Nf, Conds)`.",
	}, &ir.Builtin{
		Name: "allows", Params: params, AboutRuns: true, Policy: true,
		Doc: "Every packet that meets Conds is forwarded. It is `all(Nf, Conds) => forwards(Nf)`.",
	})
}
