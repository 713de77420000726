package bind

import (
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/internal/bpfman"
	"yaksha/internal/unpack"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// A bpfman manifest is bound as the nf and chain statements that say the same. Their spans are in the YAML, so every
// error of an ordinary declaration points there too. What no clause can say is added to what they declare.

func spanOf(w bpfman.Word) lang.Span { return lang.Span{Start: w.Start, End: w.End} }

// atomAt is text that stands for a word of a manifest.
func atomAt(w bpfman.Word, text string) *lang.Atom {
	return &lang.Atom{Span: spanOf(w), Kind: lang.Quoted, Text: text}
}

func (b *binder) loadManifest(u *ir.Unit, text string) {
	u.File = &lang.File{Text: text}
	applications, problems := bpfman.Parse(text)
	for _, p := range problems {
		b.reportProblem(u.At(spanOf(p.Word)), &diag.Problem{Code: "bad-manifest", Message: p.Message})
	}
	if b.manifests == nil {
		b.manifests = map[*ir.Unit][]*bpfman.Application{}
	}
	if len(problems) == 0 {
		b.manifests[u] = applications
	} else {
		b.LostNF = diag.BrokenBy("a manifest", u.At(spanOf(problems[0].Word)))
		b.LostChain = b.LostNF
	}
	b.units = append(b.units, u)
}

// deployed is a program of a manifest.
type deployed struct {
	unit *ir.Unit
	name string // of its NF
}

// declareApplications declares an NF for each program of each manifest. Programs of two applications that have one
// name are both called APPLICATION.PROGRAM.
func (b *binder) declareApplications() {
	uses, first := map[string]int{}, map[[2]string]diag.Location{}
	b.eachApplication(func(_ *ir.Unit, a *bpfman.Application) {
		for _, p := range a.Programs {
			uses[p.Name.Text]++
		}
	})
	b.deployed = make(map[*bpfman.Program]deployed, len(uses))
	b.eachApplication(func(u *ir.Unit, a *bpfman.Application) {
		id, at := [2]string{a.Namespace, a.Name.Text}, u.At(spanOf(a.Name))
		if other, taken := first[id]; taken {
			b.reportDuplicate(at, "application "+a.Name.Text, other)
		}
		first[id] = at
		for _, p := range a.Programs {
			name := p.Name.Text
			if uses[name] > 1 {
				name = a.Name.Text + "." + name
			}
			b.deployed[p] = deployed{u, name}
			b.declareDeployed(u, a, p, name)
		}
	})
}

func (b *binder) eachApplication(visit func(*ir.Unit, *bpfman.Application)) {
	for _, u := range b.units {
		for _, a := range b.manifests[u] {
			visit(u, a)
		}
	}
}

func (b *binder) declareDeployed(u *ir.Unit, a *bpfman.Application, p *bpfman.Program, name string) {
	d := &lang.NF{Span: spanOf(p.Name), Name: atomAt(p.Name, name), Path: atomAt(a.Path, a.Path.Text), Program: atomAt(p.Name, p.Name.Text)}
	if a.Image.Text != "" {
		d.Path = atomAt(a.Image, unpack.Scheme+a.Image.Text)
	}
	if hook := map[string]string{"xdp": ir.HookXDP, "tc": ir.HookTC, "tcx": ir.HookTC}[p.Type]; hook != "" {
		d.Hook = atomAt(p.Name, hook)
	}
	b.declareNFWith(u, d, func(n *ir.NF) {
		// Each application loads its object anew, and so has maps of its own.
		n.RealPath += fmt.Sprintf(" in %q", a.Namespace+"/"+a.Name.Text)
		for _, g := range a.Globals {
			b.bindGlobalData(u, n, g)
		}
	})
}

func (b *binder) bindGlobalData(u *ir.Unit, n *ir.NF, g bpfman.Global) {
	name, at := g.Name.Text, u.At(spanOf(g.Name))
	i := slices.IndexFunc(n.Object.Globals, func(g analyzer.Global) bool { return g.Name == name })
	switch {
	case i < 0:
		names := diag.NamesOf(n.Object.Globals, func(g analyzer.Global) string { return g.Name })
		p := diag.Problemf("unknown-global", "%s has no global %s", n.Written, name).Suggest(name, names, "it has "+diag.ListOf(names, "and"))
		p.Instead = nil
		b.reportProblem(at, p)
	case len(g.Value) != n.Object.Globals[i].Size:
		b.errorf(at, "bad-manifest", "%s has %d bytes, not %d; bpfman needs each of them, in memory order", name, n.Object.Globals[i].Size, len(g.Value))
	case n.Config.Set == nil:
		n.Config.Set = map[string][]byte{name: g.Value}
	default:
		n.Config.Set[name] = g.Value
	}
}

// dispatcherSlots is how many programs bpfman can put on an XDP or a TC hook.
const dispatcherSlots = 10

// declareLinks declares a chain for each hook that the manifests attach to.
func (b *binder) declareLinks() {
	var applications []*bpfman.Application
	b.eachApplication(func(_ *ir.Unit, a *bpfman.Application) { applications = append(applications, a) })
	for _, links := range bpfman.Chains(applications) {
		head := links.Members[0]
		u, via := b.deployed[head.Program].unit, "bpfman"
		if head.Type == "tcx" {
			via = "tcx"
		}
		d := &lang.Chain{Span: spanOf(head.At), Name: atomAt(head.At, links.Name), Via: atomAt(head.At, via)}
		members, orders := arrange(links.Members, b.Recipe.Orders[links.Name])
		own := map[*ir.NF][]string{}
		for _, m := range members {
			program := b.deployed[m.Program]
			if n := b.NFByName[program.name]; own[n] != nil {
				b.errorf(program.unit.At(spanOf(m.At)), "bad-chain", "%s is attached to %s twice; remove one link, or load it again in another application", program.name, links.Name)
			} else if n != nil {
				own[n], d.Members = m.Proceed, append(d.Members, atomAt(head.At, program.name))
			}
		}
		symbols := len(b.Symbols)
		b.declareChain(u, d)
		b.Symbols = b.Symbols[:symbols] // the names are not in the text
		c := b.Chains[len(b.Chains)-1]
		c.SetOwnVerdicts(own)
		c.Orders = orders
		if via == "bpfman" && len(members) > dispatcherSlots {
			b.warnf(c.Declared, "long-chain", "%s has %d programs, and bpfman attaches no more than %d to one hook; move some", c.Name, len(members), dispatcherSlots)
		}
		if other := links.Overlaps; other != nil {
			b.warnf(c.Declared, "overlapping-chains", "%s and %s may be one hook, and are checked as two; if they are, select the interface alike in each link", c.Name, other.Name)
		}
	}
}

// arrange returns one of the orders that members may run in, and how many there are, up to ir.MaxOrders + 1.
// The members come sorted by priority. The order's number is read as digits, each of which picks the next member
// from those left with the same priority, so order 0 is the one given.
func arrange(members []bpfman.Member, number int) (arranged []bpfman.Member, orders int) {
	orders = 1
	for left := slices.Clone(members); len(left) > 0; {
		tied := 1
		for tied < len(left) && left[tied].Priority == left[0].Priority {
			tied++
		}
		next := number % tied
		arranged = append(arranged, left[next])
		left, number, orders = slices.Delete(left, next, next+1), number/tied, min(orders*tied, ir.MaxOrders+1)
	}
	return arranged, orders
}

// followRunConfigs gives the members of a libxdp chain the verdicts that their objects ask for,
// and warns where libxdp would put them in another order.
func (b *binder) followRunConfigs(u *ir.Unit, c *ir.Chain, d *lang.Chain) {
	type ranked struct {
		nf       *ir.NF
		priority uint32
	}
	own := map[*ir.NF][]string{}
	var earlier []ranked
	for _, n := range c.Members {
		if n.Program == nil {
			continue
		}
		priority, proceed, declared := n.Object.RunConfig(n.Config.Program)
		if declared {
			own[n] = proceed
		}
		written := slices.IndexFunc(d.Members, func(a *lang.Atom) bool { return a.Text == n.Name })
		if i := slices.IndexFunc(earlier, func(r ranked) bool { return r.priority > priority }); i >= 0 && written >= 0 {
			b.warnf(u.At(d.Members[written]), "priority-order", "libxdp runs %s (priority %d) before %s (priority %d); reorder the chain, unless your loader overrides the priorities",
				n.Name, priority, earlier[i].nf.Name, earlier[i].priority)
		}
		earlier = append(earlier, ranked{n, priority})
	}
	if c.ByDefault && len(own) > 0 {
		c.SetOwnVerdicts(own)
	}
}
