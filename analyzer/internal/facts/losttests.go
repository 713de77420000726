package facts

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// unplacedTests notes that a branch on bytes that cannot be placed may be a test of any field that they can lie on.
func (f *finder) unplacedTests() {
	ix := f.ix
	for _, v := range ix.Machine.Visits {
		if !v.Branches || v.Tests == 0 {
			continue
		}
		at, seen := exec.Point{Site: ix.JumpOf(v), Path: v.AtJump, Loop: v.Loop}, map[*exec.Event]bool{}
		ix.comparisons(v.Tests, map[term.Term]bool{}, func(c comparison) {
			for _, bit := range c.bits {
				if load := bit.Load; !seen[load] && load.Kind == exec.Read && mayTouch(load, f.Field) {
					seen[load] = true
					f.misplaceLoad(load, at)
				}
			}
		})
	}
}

func (f *finder) misplaceLoad(load *exec.Event, at exec.Point) {
	contacts := f.ix.contactsWith(load, f.Field)
	for i := range contacts {
		if c := &contacts[i]; c.lost && (c.anywhere || c.field.Width() > 0) && c.overlaps(f.Field) {
			f.misplace(touch{contact: c, at: load, cond: f.ix.B.And(load.Path.All, c.cond)}, at)
		}
	}
}
