package bind

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

func (b *binder) declareChain(u *ir.Unit, d *lang.Chain) {
	c := &ir.Chain{Name: d.Name.Text, Declared: u.At(d.Name)}
	before := b.errors
	if i := slices.IndexFunc(b.Chains, func(other *ir.Chain) bool { return other.Name == c.Name }); i >= 0 {
		b.reportDuplicate(c.Declared, c.Name, b.Chains[i].Declared)
	}
	b.note(ir.Symbol{Location: c.Declared, Kind: ir.KindChain, Name: c.Name, Declared: &c.Declared, Declares: true})
	for _, member := range d.Members {
		name, ok := b.expand(u, member)
		if !ok {
			continue
		}
		n, p := b.findNF(u, name, u.At(member))
		if p == nil {
			b.note(nfSymbol(n, u.At(member)))
			p = insertMember(c, len(c.Members), n)
		}
		if p != nil {
			b.reportProblem(u.At(member), p)
		}
	}
	if in := b.Recipe.Insert; in != nil && in.Chain == c.Name {
		b.insertInto(u, c, in)
	}
	if b.errors > before {
		b.LostChain = diag.BrokenBy("chain "+c.Name, c.Declared)
	}
	b.bindLoader(u, c, d)
	if b.errors > before {
		c.Broken = diag.BrokenBy("chain "+c.Name, c.Declared)
	}
	for i, n := range c.Members {
		n.Places = append(n.Places, ir.Place{Chain: c, Index: i})
	}
	c.Whole = &ir.NF{Name: c.Name, Declared: c.Declared, Hook: c.Hook, Chain: c, Broken: c.Broken, Value: b.Values.Name(c.Name)}
	if c.Whole.Value.NF == nil {
		c.Whole.Value.NF = c.Whole
	}
	b.Chains = append(b.Chains, c)
}

func insertMember(c *ir.Chain, index int, n *ir.NF) *diag.Problem {
	switch {
	case slices.Contains(c.Members, n):
		return diag.Problemf("bad-chain", "%s is in chain %s twice; declare a second nf for the same program", n.Name, c.Name)
	case n.Hook == ir.HookOther:
		return diag.Problemf("wrong-hook", "%s is a %s, which sees no packets; a chain takes xdp or tc programs", n.Name, programKind(n))
	case n.Hook != "" && c.Hook != "" && n.Hook != c.Hook:
		return diag.Problemf("wrong-hook", "%s runs on %s, but chain %s on %s; give each hook a chain of its own", n.Name, n.Hook, c.Name, c.Hook)
	}
	if p := checkLinks(append(slices.Clone(c.Members), n)); p != nil {
		return p
	}
	c.Members, c.Hook = slices.Insert(c.Members, index, n), cmp.Or(c.Hook, n.Hook)
	return nil
}

func programKind(n *ir.NF) string { return cmp.Or(n.Program.Kind, "non-packet") + " program" }

func (b *binder) bindLoader(u *ir.Unit, c *ir.Chain, d *lang.Chain) {
	if d.Via != nil {
		c.Via, _ = b.expand(u, d.Via)
	}
	if c.Hook == "" { // no member has one
		c.Hook = ir.HookTC
		if c.Via == "libxdp" || len(d.Proceed) > 0 && ir.VerdictHook(d.Proceed[0].Text) == ir.HookXDP {
			c.Hook = ir.HookXDP
		}
	}
	i := slices.IndexFunc(ir.Loaders, func(l ir.Loader) bool { return l.Hook == c.Hook && (d.Via == nil || l.Name == c.Via) })
	if i < 0 {
		names := ir.Words(ir.KindChain, c.Hook)
		p := diag.Problemf("unknown-loader", "%s is no loader for a chain on %s; write %s", c.Via, c.Hook, diag.ListOf(names, "or"))
		p.Instead = names
		b.reportProblem(u.At(d.Via), p)
		return
	}
	c.Via = ir.Loaders[i].Name
	if len(d.Proceed) == 0 {
		c.Proceed, c.ByDefault = ir.Loaders[i].Proceed, true
	}
	own := map[*ir.NF][]string{}
	for _, a := range d.Proceed {
		name, _ := b.expand(u, a)
		if name == "none" && len(d.Proceed) == 1 {
			c.Proceed = []string{}
			continue
		}
		// "a.XDP_DROP" is a verdict of the member a alone.
		dot := strings.LastIndexByte(name, '.')
		member := slices.IndexFunc(c.Members, func(n *ir.NF) bool { return dot > 0 && n.Name == name[:dot] })
		if member >= 0 {
			name = name[dot+1:]
		}
		if p := checkVerdict(name, "chain "+c.Name, c.Hook); p != nil {
			b.reportProblem(u.At(a), p)
			continue
		}
		b.note(ir.Symbol{Location: u.At(a), Kind: ir.KindVerdict, Name: ir.PlainVerdict(name)})
		if member < 0 {
			c.Proceed = append(c.Proceed, ir.PlainVerdict(name))
		} else {
			own[c.Members[member]] = append(own[c.Members[member]], ir.PlainVerdict(name))
		}
	}
	if len(own) > 0 {
		for n, verdicts := range own {
			own[n] = slices.Concat(c.Proceed, verdicts)
		}
		c.Proceed = append([]string{}, c.Proceed...)
		c.SetOwnVerdicts(own)
	}
	if c.Via == "libxdp" {
		b.followRunConfigs(u, c, d)
	}
}

func (b *binder) insertInto(u *ir.Unit, c *ir.Chain, in *ir.Insertion) {
	n, p := b.NFByName[in.NF], (*diag.Problem)(nil)
	switch {
	case n != nil:
	case strings.ContainsAny(in.NF, `/\`) || filepath.Ext(in.NF) == ".o" || filepath.Ext(in.NF) != "" && source.Exists(in.NF):
		added := b.declarePrograms(in.NF)
		if len(added) == 0 {
			return
		}
		n = added[0]
		if len(added) > 1 {
			p = diag.Problemf("missing-program", "%s has %d programs; declare one in the spec with `nf NAME = \"PATH\" program P.`, and insert NAME", in.NF, len(added))
		}
	default:
		n, p = b.findNF(u, in.NF, c.Declared)
	}
	if p == nil && slices.Contains(c.Members, n) {
		p = diag.Problemf("bad-chain", "%s is in chain %s already; take it out to try other positions", n.Name, c.Name)
	}
	if p == nil {
		p = insertMember(c, min(in.Index, len(c.Members)), n)
	}
	if p != nil {
		b.reportProblem(diag.Location{}, p)
	}
}

// findRunnable returns the NF of that name or, where the role allows it, the whole of a chain.
func (b *binder) findRunnable(u *ir.Unit, name string, r ir.Role, at diag.Location) (*ir.NF, *diag.Problem) {
	n, p := b.findNF(u, name, at)
	switch c := b.ChainNamed(name); {
	case r.Chain && c == nil && (p == nil || b.LostChain == nil):
		names := diag.NamesOf(b.Chains, func(c *ir.Chain) string { return c.Name })
		return nil, diag.Problemf("no-chain", "%s is not a chain", name).Suggest(name, names, "name a chain, declared like `chain ingress = a -> b.`")
	case c == nil || r.Single:
	case p != nil:
		return c.Whole, nil
	case r.Chain:
		return nil, diag.Problemf("duplicate-name", "%s is both a chain and an NF; rename the chain", name)
	default:
		b.warnf(at, "hidden-chain", "%s means the NF here, not the chain of the same name; to speak of the chain, rename it", name)
	}
	return n, p
}

// namesChain reports whether a capitalized name in the clause is a chain. It is a variable unless it stands where an NF does.
func (c *compiler) namesChain(name string) bool {
	chain := c.ChainNamed(name)
	return chain != nil && c.Unit.Sees(chain.Declared) && (ir.LooksConstant(name) || c.subjects[name])
}

func (c *compiler) noteSubjects(call *lang.Call) {
	p := c.BuiltinNamed(call.Name.Text)
	for i, arg := range call.Args {
		if a, ok := arg.(*lang.Atom); ok && (i == 0 || i == 1 && p != nil && p.Compares) {
			c.subjects[a.Text] = true
		}
	}
}
