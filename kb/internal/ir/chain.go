package ir

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// Chain is the order in which NFs run on one hook.
type Chain struct {
	Name     string
	Declared diag.Location
	Members  []*NF
	Hook     string
	Via      string
	Proceed  []string // the verdicts after which the next member runs, unless ProceedAfter gives a member others

	Whole     *NF // stands for the chain where a predicate takes an NF
	Broken    *diag.Reason
	ByDefault bool // Proceed is the loader's, not the user's
	// Orders is how many orders equal priorities allow, up to MaxOrders + 1. Members is one of them.
	Orders int

	own map[*NF][]string
}

// MaxOrders is how many orders of its chains a statement is checked in.
const MaxOrders = 720

// IsOpen reports whether the members may run in another order too.
func (c *Chain) IsOpen() bool { return c.Orders > 1 }

// SetOwnVerdicts gives some members their own verdicts to proceed on. One that has no name is a number.
func (c *Chain) SetOwnVerdicts(own map[*NF][]string) {
	c.own = own
	if len(c.Members) > 0 && !c.Varies() {
		c.Proceed = c.ProceedAfter(c.Members[0])
	}
}

// OwnVerdicts is what SetOwnVerdicts has given a member, or nil.
func (c *Chain) OwnVerdicts(member *NF) []string { return c.own[member] }

// ProceedAfter names the verdicts of a member after which the next one runs.
func (c *Chain) ProceedAfter(member *NF) []string {
	if c.own[member] == nil {
		return c.Proceed
	}
	return slices.DeleteFunc(slices.Clone(c.own[member]), func(verdict string) bool { return VerdictHook(verdict) == "" })
}

// Varies reports whether the members differ in the verdicts that they proceed on.
func (c *Chain) Varies() bool {
	return slices.ContainsFunc(c.Members, func(n *NF) bool { return !slices.Equal(c.ProceedAfter(n), c.ProceedAfter(c.Members[0])) })
}

// Place is a position in a chain.
type Place struct {
	Chain *Chain
	Index int
}

// Loader is a way of attaching several programs to a hook. The first one of a hook is its default.
type Loader struct {
	Hook, Name string
	Proceed    []string
}

// Loaders lists those that may follow `via`.
var Loaders = []Loader{
	{HookXDP, "libxdp", []string{"XDP_PASS"}},
	{HookXDP, "bpfman", []string{"XDP_PASS"}},
	{HookTC, "tcx", []string{"TC_ACT_UNSPEC"}},
	{HookTC, "tc", []string{"TC_ACT_UNSPEC", "TC_ACT_PIPE"}},
	{HookTC, "bpfman", []string{"TC_ACT_PIPE"}},
}

// Words lists the names of a kind that do not depend on a spec: KindHook, KindVerdict or KindMapType, and for
// KindChain the loaders that may follow via. A hook narrows verdicts and loaders to its own.
func Words(kind Kind, hook string) []string {
	var words []string
	switch kind {
	case KindHook:
		return []string{HookXDP, HookTC}
	case KindDifference:
		return []string{"verdict", "packet", "maps"}
	case KindMapType:
		return analyzer.MapTypes()
	case KindVerdict:
		if hook == "" {
			return slices.Concat(analyzer.Verdicts(HookXDP), analyzer.Verdicts(HookTC))
		}
		return analyzer.Verdicts(hook)
	case KindChain:
		for _, l := range Loaders {
			if (hook == "" || hook == l.Hook) && !slices.Contains(words, l.Name) {
				words = append(words, l.Name)
			}
		}
	default:
	}
	return words
}

// PlainVerdict turns tcx's name for a verdict into TC's.
func PlainVerdict(name string) string {
	switch name {
	case "TCX_NEXT":
		return "TC_ACT_UNSPEC"
	case "TCX_PASS":
		return "TC_ACT_OK"
	case "TCX_DROP":
		return "TC_ACT_SHOT"
	case "TCX_REDIRECT":
		return "TC_ACT_REDIRECT"
	}
	return name
}

// VerdictHook returns the hook that has a verdict of this name, or "".
func VerdictHook(name string) string {
	for _, hook := range [...]string{HookXDP, HookTC} {
		if LooksVariable(name) && slices.Contains(analyzer.Verdicts(hook), PlainVerdict(name)) {
			return hook
		}
	}
	return ""
}

// IsLater is the relation, for Place.Others, of a member to those that run after it.
func IsLater(distance int) bool { return distance > 0 }

// Others lists the members of the chain that are related to this place; only wanted, if that is not nil.
func (at Place) Others(wanted *Value, related func(distance int) bool) (others []*NF) {
	switch {
	case wanted == nil:
		for i, other := range at.Chain.Members {
			if related(i - at.Index) {
				others = append(others, other)
			}
		}
	case wanted.NF != nil:
		if slices.ContainsFunc(wanted.NF.Places, func(p Place) bool { return p.Chain == at.Chain && related(p.Index-at.Index) }) {
			others = append(others, wanted.NF)
		}
	}
	return others
}

// ChainNamed returns the chain of that name, or nil.
func (s *Spec) ChainNamed(name string) *Chain {
	for _, c := range s.Chains {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Runnable returns the NF of that name or, failing that, the whole of a chain, or nil.
func (s *Spec) Runnable(name string) *NF {
	if c := s.ChainNamed(name); c != nil && s.NFByName[name] == nil {
		return c.Whole
	}
	return s.NFByName[name]
}

// Members lists the NFs that a run of n goes through: those of a chain, or else n itself.
func (n *NF) Members() []*NF {
	if n.Chain != nil {
		return n.Chain.Members
	}
	return []*NF{n}
}

// Unread reports whether an error keeps some of the maps and programs of n from being known.
func (n *NF) Unread() bool {
	return n.Chain != nil && n.Broken != nil || slices.ContainsFunc(n.Members(), func(m *NF) bool { return m.Object == nil && !m.External })
}

// Otherwise is the loader's own verdict, which a packet gets if every member lets it go on.
func (c *Chain) Otherwise() string {
	switch {
	case c.Hook == HookXDP:
		return "XDP_PASS"
	case c.Via == "bpfman":
		return "TC_ACT_OK"
	}
	return "TC_ACT_UNSPEC"
}
