package kb

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
)

// codeNoChain is the one error that inserting an NF into a chain can cure.
const codeNoChain = "no-chain"

// resolveClause gives each constant its value, and reports the names that are wrong where they stand.
func (b *binder) resolveClause(c *clause) {
	before := b.errors
	// NFs go first, since maps and fields are checked against them.
	for _, nfs := range []bool{true, false} {
		c.body.walk(func(g *goal) {
			resolve := func(t *term, roles ...role) {
				if t.constant && t.value == nil && (kindOf(roles) == KindNF) == nfs {
					b.resolveTerm(c, t, roles)
				}
			}
			g.uses(resolve)
			if g.op == opIn {
				for _, t := range g.args {
					resolve(t, b.comparedRoles(c, g, t)...)
				}
			}
		})
	}
	if c.broken = c.broken || b.errors > before; !c.broken {
		b.checkKinds(c, c.body)
		c.body.walk(func(g *goal) {
			if g.op == opBuiltin && !c.broken {
				b.checkCall(c, g)
			}
		})
	}
	c.broken = c.broken || b.errors > before
	for _, v := range c.vars {
		declared := c.unit.at(v.first)
		for _, span := range v.occurrences {
			if !v.hidden {
				b.note(Symbol{Location: c.unit.at(span), Kind: KindVariable, Name: v.name, Declared: &declared, Declares: span == v.first, Detail: string(kindOf(v.roles))})
			}
		}
	}
}

// comparedRoles returns the roles of a constant in a comparison: those of the other side.
func (b *binder) comparedRoles(c *clause, g *goal, t *term) (roles []role) {
	others := g.args[:1]
	if t == g.args[0] {
		others = g.args[1:]
	}
	for _, other := range others {
		if other.slot < 0 {
			continue
		}
		for _, r := range c.vars[other.slot].roles {
			if r.kind != KindMap && r.kind != KindValue {
				r.owner, r.packet, r.member = wildcard, false, false
			}
			addRoles(&roles, r)
		}
	}
	if varsOf(others) == 0 {
		return b.evidentRoles(g.args)
	}
	return roles
}

// resolveTerm accepts a constant that is right for any of its roles.
func (b *binder) resolveTerm(c *clause, t *term, roles []role) {
	if len(roles) == 0 {
		roles = []role{{owner: wildcard}}
	}
	at := c.unit.at(t.span)
	var first *problem
	for _, r := range roles {
		v, p := b.resolve(c, t.text, r, at)
		if p != nil {
			first = cmp.Or(first, p)
			continue
		}
		switch t.value = v; {
		case t.named || r.kind == KindAny:
		case r.kind == KindNF:
			b.note(v.nf.symbol(at))
		case r.kind == KindValue && v.isField():
			b.note(Symbol{Location: at, Kind: KindField, Name: v.field.Name()})
		case r.kind == KindValue && !v.numeric:
			b.note(Symbol{Location: at, Kind: KindProtocol, Name: v.text})
		default:
			b.note(Symbol{Location: at, Kind: r.kind, Name: cmp.Or(v.field.Name(), v.text), NF: b.ownerOf(r)})
		}
		return
	}
	b.reportProblem(at, first)
}

func (b *binder) ownerOf(r role) *NF {
	if r.kind == KindValue || !r.owner.constant {
		return nil
	}
	return b.nfs[r.owner.text]
}

func (b *binder) resolve(c *clause, text string, r role, at Location) (*value, *problem) {
	owner := b.ownerOf(r)
	var p *problem
	switch r.kind {
	case KindNF:
		var n *NF
		if n, p = b.findNF(c.unit, text, at); p == nil && r.packet && n.Hook == hookOther {
			p = problemf("not-a-packet-program", "%s is a %s, which sees no packets; ask only about its maps and helpers", n.Name, n.programKind())
		}
		if p == nil && r.member && len(n.places) == 0 && b.lostChain == nil && b.lostNF == nil {
			p = problemf(codeNoChain, "%s is in no chain, so nothing runs before or after it; declare one, such as `chain ingress = %s -> other.`", text, text)
		}
	case KindField:
		return b.resolveField(text, r)
	case KindValue:
		return b.resolveValue(text, r)
	case KindProtocol:
		text, p = b.resolveProtocol(text)
	case KindHelper:
		text, p = b.resolveHelper(text)
	case KindMap:
		p = b.checkMap(c, text, owner, r.owner.constant)
	case KindMapType:
		if types := Words(KindMapType, ""); !slices.Contains(types, text) {
			p = problemf("unknown-map-type", "unknown map type %s", text).
				suggest(strings.TrimPrefix(strings.ToLower(text), "bpf_map_type_"), types, "write "+listOf(types, "or"))
		}
	case KindHook:
		p = checkHook(text, owner)
	case KindVerdict:
		if text = plainVerdict(text); owner != nil {
			p = checkVerdict(text, owner.Name, owner.Hook)
		} else {
			p = checkVerdict(text, "", "")
		}
	case KindBlock:
		if nf, _ := b.splitBlock(text); nf == nil {
			p = problemf("unknown-block", "unknown basic block %s; a block is named after its NF, as in fw.bb3, and `edge(A, B).` lists them", text)
		}
	default:
		return b.resolveAny(text)
	}
	if p != nil {
		return nil, p
	}
	return b.values.name(text), nil
}

// splitBlock reads "fw.bb3".
func (s *Spec) splitBlock(name string) (n *NF, block string) {
	if dot := strings.LastIndex(name, ".bb"); dot >= 0 {
		return s.nfs[name[:dot]], name[dot+1:]
	}
	return nil, ""
}

// resolveAny takes a name that nothing constrains for a label of the user's, unless it is meant as a field or a number.
func (b *binder) resolveAny(text string) (*value, *problem) {
	header, _, dotted := strings.Cut(text, ".")
	if _, known := b.Table.Field(header + ".*"); dotted && (known || header == "inner" || header == "out") {
		return b.resolveField(text, role{owner: wildcard, tested: true})
	}
	if _, p := parseNumber(text); p != nil && looksNumeric(text) {
		return nil, p
	}
	return b.values.name(text), nil
}

func (b *binder) resolveField(text string, r role) (*value, *problem) {
	name, out := strings.CutPrefix(text, outPrefix)
	f, ok := b.Table.Field(name)
	switch owner := b.ownerOf(r); {
	case out && !r.tested:
		return nil, problemf("unknown-field", "%s can only be tested in the conditions of a verdict, as in passes(nf, [(%s, 1)])", text, text)
	case text == outPort:
		return b.values.name(text), nil
	case !ok:
		return nil, b.unknownField(text)
	case owner != nil:
		if p := b.checkContext(f, owner); p != nil {
			return nil, p
		}
	}
	return b.values.name(text[:len(text)-len(name)] + f.Name()), nil
}

func (b *binder) unknownField(text string) *problem {
	p := problemf("unknown-field", "unknown field %s", text)
	name := strings.TrimPrefix(strings.TrimPrefix(text, outPrefix), "inner.")
	prefix := text[:len(text)-len(name)]
	if name == "icmp.request" {
		p.message += "; an echo request is the condition (icmp.type, 8), and the field is icmp.type"
		p.instead = []string{prefix + "icmp.type"}
		return p
	}
	names := namesOf(b.Table.Fields(), analyzer.Field.Name)
	hint := "a field is written like ipv4.src, and a whole header like ipv4.*"
	header, member, _ := strings.Cut(name, ".")
	if whole, ok := b.Table.Field(header + ".*"); ok {
		hint = whole.Protocol() + " has " + listOf(namesOf(whole.Parts(), analyzer.Field.Name), "and")
		if name = whole.Protocol() + "." + cmp.Or(member, "*"); len(closest(member, namesOf(whole.Parts(), memberName))) == 0 && member != "" {
			names = slices.DeleteFunc(names, func(other string) bool { return slipDistance(name, other, 2) > 2 })
		}
	}
	if prefix == outPrefix {
		names = append(names, "port")
	}
	p.instead = namesOf(closest(name, names), func(near string) string { return prefix + near })
	if len(p.instead) > 0 {
		hint = "did you mean " + listOf(p.instead, "or") + "?"
	}
	p.message += "; " + hint
	return p
}

func memberName(f analyzer.Field) string { return strings.TrimPrefix(f.Name(), f.Protocol()+".") }

func (b *binder) checkContext(f analyzer.Field, n *NF) *problem {
	if f.Hook() == "" || n.Hook == "" || f.Hook() == n.Hook {
		return nil
	}
	p := problemf("wrong-hook", "%s is a field of %s programs, but %s runs on %s", f, f.Hook(), n.Name, n.Hook)
	for _, other := range b.Table.Fields() {
		if other.Hook() == n.Hook && memberName(other) == memberName(f) {
			return p.suggest(other.Name(), []string{other.Name()}, "")
		}
	}
	p.message += "; name a field of " + map[string]string{hookXDP: "xdp_md", hookTC: "sk_buff", hookOther: "a packet program"}[n.Hook]
	return p
}

func (b *binder) resolveValue(text string, r role) (*value, *problem) {
	var v *value
	_, isField := b.Table.Field(strings.TrimPrefix(text, outPrefix))
	protocol, isProtocol := b.Table.Protocol(text)
	switch {
	case looksNumeric(text):
		if _, p := parseNumber(text); p != nil {
			return nil, p
		}
		v = b.values.name(text)
	case isProtocol:
		v = b.values.name(protocol.Name)
	case r.tested && (isField || strings.Contains(text, ".")):
		var p *problem
		if v, p = b.resolveField(text, role{owner: wildcard, tested: true}); p != nil {
			return nil, p
		}
	case isField:
		return nil, problemf("bad-value", "%s is a field, not a constant; for that write copiesField(Nf, %s, To)", text, text)
	default:
		return nil, problemf("bad-value", "unknown value %s", text).suggest(text,
			append(entryNames(b.Table.Protocols()), slices.Sorted(maps.Keys(b.consts))...), "write a number, an address, a protocol or a const")
	}
	if !r.owner.constant {
		return v, nil
	}
	field, p := b.resolveField(r.owner.text, role{owner: wildcard, tested: true})
	if p != nil || !r.tested && field.width() == 0 && v.numeric {
		return v, nil // a wrong field is reported where it stands
	}
	if _, p = b.values.operands(field, v); p != nil {
		return nil, p
	}
	return v, nil
}

func entryNames(entries []analyzer.TableEntry) []string {
	return namesOf(entries, func(e analyzer.TableEntry) string { return e.Name })
}

func (b *binder) resolveProtocol(text string) (string, *problem) {
	if protocol, ok := b.Table.Protocol(text); ok {
		return protocol.Name, nil
	}
	names := entryNames(b.Table.Protocols())
	if strings.HasPrefix(text, "inner.") {
		names = namesOf(names, func(name string) string { return "inner." + name })
	}
	return "", problemf("unknown-protocol", "unknown protocol %s", text).suggest(text, names, "write "+listOf(names, "or")+", or import a table that defines it")
}

func (b *binder) resolveHelper(text string) (string, *problem) {
	if helper, ok := b.Table.Helper(text); ok {
		return helper.Name, nil
	}
	names := entryNames(b.Table.Helpers())
	for _, f := range b.opened { // a kfunc that no table describes is known by its calls
		if f.object != nil {
			names = append(names, f.object.Kfuncs()...)
		}
	}
	if slices.Contains(names, text) {
		return text, nil
	}
	slices.Sort(names)
	return "", problemf("unknown-helper", "unknown helper %s", text).suggest(text, names, "write its C name, or import a table that defines it")
}

// checkMap checks a map of n or, if that is nil, of any NF.
func (b *binder) checkMap(c *clause, name string, n *NF, named bool) *problem {
	if n != nil {
		if n.mapNamed(name) != nil || n.Object == nil && !n.External {
			return nil
		}
		return problemf("unknown-map", "%s has no map %s", n.Name, name).suggest(name, n.mapNames(), "it has "+listOf(n.mapNames(), "and"))
	}
	if named || b.mapNames[name] || b.lostNF != nil || slices.ContainsFunc(b.NFs, func(n *NF) bool { return n.Object == nil && !n.External }) {
		return nil
	}
	names := slices.Sorted(maps.Keys(b.mapNames))
	p := problemf("unknown-map", "no NF has a map %s", name).suggest(name, names, "they have "+listOf(names, "and"))
	if c.rule != nil && (c.unit != b.root || len(b.NFs) == 0) { // a library may know of maps that this spec has no use for
		c.missing = p
		return nil
	}
	return p
}

func checkHook(hook string, n *NF) *problem {
	switch hooks := Words(KindHook, ""); {
	case n != nil && n.Hook == hookOther:
		return problemf("wrong-hook", "%s is a %s, which runs on neither xdp nor tc; leave the hook out", n.Name, n.programKind())
	case !slices.Contains(hooks, hook):
		if n != nil && n.Hook != "" {
			hooks = []string{n.Hook}
		}
		p := problemf("unknown-hook", "unknown hook %s; write %s", hook, listOf(hooks, "or"))
		p.instead = hooks
		return p
	case n != nil && n.Hook != "" && n.Hook != hook:
		return problemf("wrong-hook", "%s runs on %s, not on %s", n.Name, n.Hook, hook).suggest(n.Hook, []string{n.Hook}, "")
	}
	return nil
}

// checkVerdict checks a verdict of something that runs on hook, which may be empty.
func checkVerdict(verdict, who, hook string) *problem {
	verdicts := Words(KindVerdict, hook)
	switch own := verdictHook(verdict); {
	case own == "":
		return problemf("unknown-verdict", "unknown verdict %s", verdict).suggest(verdict, verdicts, "write "+listOf(verdicts, "or"))
	case hook != "" && own != hook:
		return problemf("wrong-hook", "%s is a verdict of %s, but %s runs on %s; write %s", verdict, own, who, hook, listOf(verdicts, "or"))
	}
	return nil
}
