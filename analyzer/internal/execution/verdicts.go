package execution

import (
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// verdict is a value of r0, and what the kernel does with the packet.
type verdict struct {
	name   string
	value  uint32
	action string
}

// OtherVerdict names the values of a TC program that have no name of their own. They pass, but not on netkit.
const OtherVerdict = "other"

var verdicts = map[object.Hook][]verdict{
	object.XDP: {
		{"XDP_ABORTED", 0, "aborts"}, {"XDP_DROP", 1, "drops"}, {"XDP_PASS", 2, "passes"},
		{"XDP_TX", 3, "tx"}, {"XDP_REDIRECT", 4, "redirects"},
	},
	object.TC: {
		{"TC_ACT_UNSPEC", 1<<32 - 1, "passes"}, {"TC_ACT_OK", 0, "passes"}, {"TC_ACT_RECLASSIFY", 1, "passes"},
		{"TC_ACT_SHOT", 2, "drops"}, {"TC_ACT_PIPE", 3, "passes"}, {"TC_ACT_STOLEN", 4, "drops"},
		{"TC_ACT_QUEUED", 5, "drops"}, {"TC_ACT_REPEAT", 6, "passes"}, {"TC_ACT_REDIRECT", 7, "redirects"},
		{"TC_ACT_TRAP", 8, "drops"},
	},
}

// actionOf is what the kernel does with a verdict. A tcx or netkit link knows only four, and each has its own way with the others.
func (x *Execution) actionOf(v verdict) string {
	if x.Hook != object.TC || x.Stage == nil || slices.Contains([]string{"TC_ACT_UNSPEC", "TC_ACT_OK", "TC_ACT_SHOT", "TC_ACT_REDIRECT"}, v.name) {
		return v.action
	}
	switch link, _, _ := strings.Cut(strings.TrimPrefix(x.Stage.Program.Section, "?"), "/"); link {
	case "tcx":
		return "passes"
	case "netkit":
		return "drops"
	}
	return v.action
}

// Verdicts lists the exact verdicts of a hook.
func Verdicts(hook string) []string {
	var names []string
	for _, v := range verdicts[object.Hook(hook)] {
		names = append(names, v.name)
	}
	return names
}

// unnamedVerdict is what a value with no name counts as.
func (x *Execution) unnamedVerdict() verdict {
	if x.Hook == object.XDP {
		return verdicts[x.Hook][0]
	}
	return verdict{name: OtherVerdict, action: "passes"}
}

// VerdictName names a value of r0.
func (x *Execution) VerdictName(value uint32) string {
	if i := slices.IndexFunc(verdicts[x.Hook], func(v verdict) bool { return v.value == value }); i >= 0 {
		return verdicts[x.Hook][i].name
	}
	return x.unnamedVerdict().name
}

// verdictWhere is true where r0 is one of the verdicts that wanted picks.
func (x *Execution) verdictWhere(r0 term.Term, wanted func(verdict) bool) term.Term {
	stray, listed := wanted(x.unnamedVerdict()), term.False
	for _, v := range verdicts[x.Hook] {
		if wanted(v) != stray {
			listed = x.B.Or(listed, x.B.Is(r0, uint64(v.value)))
		}
	}
	return x.B.Xor(listed, term.Bool(stray))
}

// VerdictIs is true where r0 is that exact verdict. A value that has no name may be given in decimal.
func (x *Execution) VerdictIs(r0 term.Term, name string) term.Term {
	if value, err := strconv.ParseUint(name, 10, 32); err == nil {
		return x.B.Is(r0, value)
	}
	return x.verdictWhere(r0, func(v verdict) bool { return v.name == name })
}

// Acts is true where r0 has the kernel take an action.
func (x *Execution) Acts(r0 term.Term, action string) term.Term {
	if action == "broadcasts" {
		return x.B.And(x.Acts(r0, "redirects"), x.Outcome.Broadcast)
	}
	return x.verdictWhere(r0, func(v verdict) bool {
		taken := x.actionOf(v)
		return action == taken || action == "all" || action == "forwards" && taken != "drops" && taken != "aborts"
	})
}

// VerdictValue is the value of r0 for an exact verdict.
func (x *Execution) VerdictValue(name string) term.Term {
	for _, v := range verdicts[x.Hook] {
		if v.name == name {
			return x.B.Const(32, uint64(v.value))
		}
	}
	return x.B.Const(32, uint64(x.unnamedVerdict().value))
}
