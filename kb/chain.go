package kb

import (
	"cmp"
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

// Chain is the order in which NFs run on one hook.
type Chain struct {
	Name     string
	Declared Location
	Members  []*NF
	Hook     string
	Via      string
	Proceed  []string // the verdicts after which the next member runs

	broken    *Reason
	byDefault bool // Proceed is the loader's, not the user's
}

// place is a position in a chain.
type place struct {
	chain *Chain
	index int
}

// loader is a way of attaching several programs to a hook. The first one of a hook is its default.
type loader struct {
	hook, name string
	proceed    []string
}

var loaders = []loader{
	{hookXDP, "libxdp", []string{"XDP_PASS"}},
	{hookXDP, "bpfman", []string{"XDP_PASS"}},
	{hookTC, "tcx", []string{"TC_ACT_UNSPEC"}},
	{hookTC, "tc", []string{"TC_ACT_UNSPEC", "TC_ACT_PIPE"}},
	{hookTC, "bpfman", []string{"TC_ACT_PIPE"}},
}

// Words lists the names of a kind that do not depend on a spec: KindHook, KindVerdict or KindMapType, and for
// KindChain the loaders that may follow via. A hook narrows verdicts and loaders to its own.
func Words(kind Kind, hook string) []string {
	var words []string
	switch kind {
	case KindHook:
		return []string{hookXDP, hookTC}
	case KindMapType:
		return analyzer.MapTypes()
	case KindVerdict:
		if hook == "" {
			return slices.Concat(analyzer.Verdicts(hookXDP), analyzer.Verdicts(hookTC))
		}
		return analyzer.Verdicts(hook)
	case KindChain:
		for _, l := range loaders {
			if (hook == "" || hook == l.hook) && !slices.Contains(words, l.name) {
				words = append(words, l.name)
			}
		}
	default:
	}
	return words
}

// plainVerdict turns tcx's name for a verdict into TC's.
func plainVerdict(name string) string {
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

// verdictHook returns the hook that has a verdict of this name, or "".
func verdictHook(name string) string {
	for _, hook := range [...]string{hookXDP, hookTC} {
		if looksVariable(name) && slices.Contains(analyzer.Verdicts(hook), plainVerdict(name)) {
			return hook
		}
	}
	return ""
}

func (b *binder) declareChain(u *unit, d *lang.Chain) {
	c := &Chain{Name: d.Name.Text, Declared: u.at(d.Name)}
	before := b.errors
	if i := slices.IndexFunc(b.Chains, func(other *Chain) bool { return other.Name == c.Name }); i >= 0 {
		b.reportDuplicate(c.Declared, c.Name, b.Chains[i].Declared)
	}
	b.note(Symbol{Location: c.Declared, Kind: KindChain, Name: c.Name, Declared: &c.Declared, Declares: true})
	for _, member := range d.Members {
		name, ok := b.expand(u, member)
		if !ok {
			continue
		}
		n, p := b.findNF(u, name, u.at(member))
		if p == nil {
			b.note(n.symbol(u.at(member)))
			p = c.insert(len(c.Members), n)
		}
		if p != nil {
			b.reportProblem(u.at(member), p)
		}
	}
	if in := b.recipe.insert; in != nil && in.chain == c.Name {
		b.insertInto(u, c, in)
	}
	if b.errors > before {
		b.lostChain = brokenBy("chain "+c.Name, c.Declared)
	}
	b.bindLoader(u, c, d)
	if b.errors > before {
		c.broken = brokenBy("chain "+c.Name, c.Declared)
	}
	for i, n := range c.Members {
		n.places = append(n.places, place{c, i})
	}
	b.Chains = append(b.Chains, c)
}

func (c *Chain) insert(index int, n *NF) *problem {
	switch {
	case slices.Contains(c.Members, n):
		return problemf("bad-chain", "%s is in chain %s twice; declare a second nf for the same program", n.Name, c.Name)
	case n.Hook == hookOther:
		return problemf("wrong-hook", "%s is a %s, which sees no packets; a chain takes xdp or tc programs", n.Name, n.programKind())
	case n.Hook != "" && c.Hook != "" && n.Hook != c.Hook:
		return problemf("wrong-hook", "%s runs on %s, but chain %s on %s; give each hook a chain of its own", n.Name, n.Hook, c.Name, c.Hook)
	}
	c.Members, c.Hook = slices.Insert(c.Members, index, n), cmp.Or(c.Hook, n.Hook)
	return nil
}

func (n *NF) programKind() string { return cmp.Or(n.Program.Kind, "non-packet") + " program" }

func (b *binder) bindLoader(u *unit, c *Chain, d *lang.Chain) {
	if d.Via != nil {
		c.Via, _ = b.expand(u, d.Via)
	}
	if c.Hook == "" { // no member has one
		if c.Hook = hookTC; c.Via == "libxdp" || len(d.Proceed) > 0 && verdictHook(d.Proceed[0].Text) == hookXDP {
			c.Hook = hookXDP
		}
	}
	i := slices.IndexFunc(loaders, func(l loader) bool { return l.hook == c.Hook && (d.Via == nil || l.name == c.Via) })
	if i < 0 {
		names := Words(KindChain, c.Hook)
		p := problemf("unknown-loader", "%s is no loader for a chain on %s; write %s", c.Via, c.Hook, listOf(names, "or"))
		p.instead = names
		b.reportProblem(u.at(d.Via), p)
		return
	}
	if c.Via = loaders[i].name; len(d.Proceed) == 0 {
		c.Proceed, c.byDefault = loaders[i].proceed, true
	}
	for _, a := range d.Proceed {
		name, _ := b.expand(u, a)
		if p := checkVerdict(name, "chain "+c.Name, c.Hook); p != nil {
			b.reportProblem(u.at(a), p)
			continue
		}
		b.note(Symbol{Location: u.at(a), Kind: KindVerdict, Name: plainVerdict(name)})
		c.Proceed = append(c.Proceed, plainVerdict(name))
	}
}
