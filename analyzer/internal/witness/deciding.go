package witness

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/internal/lazy"
)

// Deciding is the instruction that settles the verdict of r, a run of x.
//
// A compiler merges the returns of a function into one exit, on the line of its closing brace. Going back from there
// along the run, this is the first instruction that belongs to a return statement or, where the compiler has left none
// of it, the last branch.
func Deciding(x *execution.Execution, r *Run) claim.Site {
	if r.values == nil || r.Exit.Text == "" || isReturn(r.Exit) {
		return r.Exit
	}
	visits := (&replay{recorder: newRecorder(x.Space, r.values), Execution: x}).visits()
	for i := len(visits) - 1; i >= 0; i-- {
		v := visits[i]
		for at := x.JumpOf(v); at.Insn >= v.Site.Insn; at = (exec.Site{Unit: at.Unit, Insn: at.Insn - 1}) {
			site := x.Site(at)
			if site.Line == 0 || site.Line == r.Exit.Line && site.File == r.Exit.File {
				continue
			}
			if isReturn(site) || v.Branches {
				return site
			}
		}
	}
	return r.Exit
}

// returnStatement matches a line with a return statement, but not a whole function on one line.
var returnStatement = lazy.Regexp(`^[^{]*\breturn\b`)

func isReturn(site claim.Site) bool {
	return returnStatement().MatchString(site.Text)
}
