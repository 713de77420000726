package bind

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/suggest"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// codeNoChain is the one error that inserting an NF into a chain can cure.
const codeNoChain = "no-chain"

// resolveClause gives each constant its value, and reports the names that are wrong where they stand.
func (b *binder) resolveClause(c *ir.Clause) {
	before := b.errors
	// NFs go first, since maps and fields are checked against them.
	for _, nfs := range []bool{true, false} {
		c.Body.Walk(func(g *ir.Goal) {
			resolve := func(t *ir.Term, roles ...ir.Role) {
				if t.Constant && t.Value == nil && (ir.KindOf(roles) == ir.KindNF) == nfs {
					b.resolveTerm(c, t, roles)
				}
			}
			g.Uses(resolve)
			if g.Op == ir.OpIn {
				for _, t := range g.Args {
					resolve(t, b.comparedRoles(c, g, t)...)
				}
			}
		})
	}
	if c.Broken = c.Broken || b.errors > before; !c.Broken {
		b.checkKinds(c, c.Body)
		c.Body.Walk(func(g *ir.Goal) {
			if g.Op == ir.OpBuiltin && !c.Broken {
				b.checkCall(c, g)
			}
		})
	}
	c.Broken = c.Broken || b.errors > before
	for _, v := range c.Vars {
		declared := c.Unit.At(v.First)
		for _, span := range v.Occurrences {
			if !v.Hidden {
				b.note(ir.Symbol{Location: c.Unit.At(span), Kind: ir.KindVariable, Name: v.Name, Declared: &declared, Declares: span == v.First, Detail: string(ir.KindOf(v.Roles))})
			}
		}
	}
}

// comparedRoles returns the roles of a constant in a comparison: those of the other side.
func (b *binder) comparedRoles(c *ir.Clause, g *ir.Goal, t *ir.Term) (roles []ir.Role) {
	others := g.Args[:1]
	if t == g.Args[0] {
		others = g.Args[1:]
	}
	for _, other := range others {
		if other.Slot < 0 {
			continue
		}
		for _, r := range c.Vars[other.Slot].Roles {
			if r.Kind != ir.KindMap && r.Kind != ir.KindValue {
				r.Owner, r.Packet, r.Member = ir.Wildcard, false, false
			}
			addRoles(&roles, r)
		}
	}
	if ir.VarsOf(others) == 0 {
		return b.evidentRoles(g.Args)
	}
	return roles
}

// resolveTerm accepts a constant that is right for any of its roles.
func (b *binder) resolveTerm(c *ir.Clause, t *ir.Term, roles []ir.Role) {
	if len(roles) == 0 {
		roles = []ir.Role{{Owner: ir.Wildcard}}
	}
	at := c.Unit.At(t.Span)
	var first *diag.Problem
	for _, r := range roles {
		v, p := b.resolve(c, t, r, at)
		if p != nil {
			first = cmp.Or(first, p)
			continue
		}
		t.Value = v
		switch {
		case t.Named || r.Kind == ir.KindAny:
		case r.Kind == ir.KindNF && v.NF.Chain != nil:
			b.note(ir.Symbol{Location: at, Kind: ir.KindChain, Name: v.Text, Declared: &v.NF.Chain.Declared})
		case r.Kind == ir.KindNF:
			b.note(nfSymbol(v.NF, at))
		case r.Kind == ir.KindValue && v.IsField():
			b.note(ir.Symbol{Location: at, Kind: ir.KindField, Name: v.Field.Name()})
		case v.Special != nil && r.Tested:
			b.note(ir.Symbol{Location: at, Kind: ir.KindField, Name: v.Special.Name})
		case r.Kind == ir.KindValue && !v.Numeric:
			b.note(ir.Symbol{Location: at, Kind: ir.KindProtocol, Name: v.Text})
		default:
			b.note(ir.Symbol{Location: at, Kind: r.Kind, Name: cmp.Or(v.Field.Name(), v.Text), NF: holderOf(b.ownerOf(r), v.Text)})
		}
		return
	}
	b.reportProblem(at, first)
}

// holderOf narrows a chain to its first member that has a map, or to nil. Symbols speak of real NFs only.
func holderOf(n *ir.NF, name string) *ir.NF {
	if n == nil || n.Chain == nil {
		return n
	}
	for member, m := range n.Maps {
		if m.Name == name {
			return member
		}
	}
	return nil
}

func (b *binder) ownerOf(r ir.Role) *ir.NF {
	if r.Kind == ir.KindValue || !r.Owner.Constant {
		return nil
	}
	return b.Runnable(r.Owner.Text)
}

func (b *binder) resolve(c *ir.Clause, t *ir.Term, r ir.Role, at diag.Location) (*ir.Value, *diag.Problem) {
	if t.Defined != nil {
		return b.resolveDefined(t.Defined, r)
	}
	text, owner := t.Text, b.ownerOf(r)
	var p *diag.Problem
	switch r.Kind {
	case ir.KindNF:
		var n *ir.NF
		if n, p = b.findRunnable(c.Unit, text, r, at); p == nil && r.Packet && n.Hook == ir.HookOther {
			p = diag.Problemf("not-a-packet-program", "%s is a %s, which sees no packets; ask only about its maps and helpers", n.Name, programKind(n))
		}
		if p == nil && r.Member && len(n.Places) == 0 && b.LostChain == nil && b.LostNF == nil {
			p = diag.Problemf(codeNoChain, "%s is in no chain, so nothing runs before or after it; declare one, such as `chain ingress = %s -> other.`", text, text)
		}
	case ir.KindField:
		return b.resolveField(text, r)
	case ir.KindValue:
		return b.resolveValue(text, r)
	case ir.KindProtocol:
		text, p = b.resolveProtocol(text)
	case ir.KindHelper:
		text, p = b.resolveHelper(text)
	case ir.KindMap:
		p = b.checkMap(c, text, owner, r.Owner.Constant)
	case ir.KindMapType:
		if types := ir.Words(ir.KindMapType, ""); !slices.Contains(types, text) {
			p = diag.Problemf("unknown-map-type", "unknown map type %s", text).
				Suggest(strings.TrimPrefix(strings.ToLower(text), "bpf_map_type_"), types, "write "+diag.ListOf(types, "or"))
		}
	case ir.KindDifference:
		if words := ir.Words(r.Kind, ""); !slices.Contains(words, text) {
			p = diag.Problemf("bad-argument", "two runs cannot differ in %s", text).Suggest(text, words, "write "+diag.ListOf(words, "or"))
		}
	case ir.KindHook:
		p = checkHook(text, owner)
	case ir.KindVerdict:
		text = ir.PlainVerdict(text)
		if owner != nil {
			p = checkVerdict(text, owner.Name, owner.Hook)
		} else {
			p = checkVerdict(text, "", "")
		}
	case ir.KindBlock:
		if nf, _ := b.SplitBlock(text); nf == nil {
			p = diag.Problemf("unknown-block", "unknown basic block %s; a block is named after its NF, as in fw.bb3, and `edge(A, B).` lists them", text)
		}
	default:
		return b.resolveAny(text)
	}
	if p != nil {
		return nil, p
	}
	return b.Values.Name(text), nil
}

// resolveAny takes a name that nothing constrains for a label of the user's, unless it is meant as a field or a number.
func (b *binder) resolveAny(text string) (*ir.Value, *diag.Problem) {
	header, _, dotted := strings.Cut(text, ".")
	if _, known := b.Table.Field(header + ".*"); dotted && (known || slices.Contains([]string{"inner", "out", "prev", "quoted", "packet"}, header)) {
		return b.resolveField(text, ir.Role{Owner: ir.Wildcard, Tested: true})
	}
	if _, p := ir.ParseNumber(text); p != nil && ir.LooksNumeric(text) {
		return nil, p
	}
	return b.Values.Name(text), nil
}

func (b *binder) resolveField(text string, r ir.Role) (*ir.Value, *diag.Problem) {
	current, back := b.Values.CutPrev(text)
	name, out := strings.CutPrefix(current, ir.OutPrefix)
	f, ok := b.Table.Field(name)
	switch owner := b.ownerOf(r); {
	case (out || back > 0 || !ok && ir.OperandNamed(name) != nil) && !r.Tested:
		return nil, diag.Problemf("unknown-field", "%s can only be tested in the conditions of a verdict, as in passes(nf, [(%s, 1)])", text, text)
	case !ok && ir.OperandNamed(current) != nil:
		return b.Values.Name(text), nil
	case !ok:
		return nil, b.unknownField(text)
	case owner != nil && back == 0:
		if p := b.checkContext(f, owner); p != nil {
			return nil, p
		}
	}
	return b.Values.Name(text[:len(text)-len(name)] + f.Name()), nil
}

func (b *binder) unknownField(text string) *diag.Problem {
	p := diag.Problemf("unknown-field", "unknown field %s", text)
	name, _ := b.Values.CutPrev(text)
	name = strings.TrimPrefix(strings.TrimPrefix(strings.TrimPrefix(name, ir.OutPrefix), "inner."), "quoted.")
	prefix := text[:len(text)-len(name)]
	if name == "icmp.request" {
		p.Message += "; an echo request is the condition (icmp.type, 8), and the field is icmp.type"
		p.Instead = []string{prefix + "icmp.type"}
		return p
	}
	names := diag.NamesOf(b.Table.Fields(), analyzer.Field.Name)
	hint := "a field is written like ipv4.src, and a whole header like ipv4.*"
	header, member, _ := strings.Cut(name, ".")
	if whole, ok := b.Table.Field(header + ".*"); ok {
		hint = whole.Protocol() + " has " + diag.ListOf(diag.NamesOf(whole.Parts(), analyzer.Field.Name), "and")
		name = whole.Protocol() + "." + cmp.Or(member, "*")
		if len(suggest.Closest(member, diag.NamesOf(whole.Parts(), memberName))) == 0 && member != "" {
			names = slices.DeleteFunc(names, func(other string) bool { return suggest.Distance(name, other, 2) > 2 })
		}
	}
	for _, operand := range ir.OperandNames() {
		if current, _ := b.Values.CutPrev(prefix); strings.HasPrefix(operand, current) {
			names = append(names, operand[len(current):])
		}
	}
	if _, isHeader := b.Table.Field(header + ".*"); !isHeader {
		names = append(names, b.globalNames(name[len(header):])...)
	}
	p.Instead = diag.NamesOf(suggest.Closest(name, names), func(near string) string { return prefix + near })
	if len(p.Instead) > 0 {
		hint = "did you mean " + diag.ListOf(p.Instead, "or") + "?"
	}
	p.Message += "; " + hint
	return p
}

func memberName(f analyzer.Field) string { return strings.TrimPrefix(f.Name(), f.Protocol()+".") }

func (b *binder) checkContext(f analyzer.Field, n *ir.NF) *diag.Problem {
	if f.Hook() == "" || n.Hook == "" || f.Hook() == n.Hook {
		return nil
	}
	p := diag.Problemf("wrong-hook", "%s is a field of %s programs, but %s runs on %s", f, f.Hook(), n.Name, n.Hook)
	for _, other := range b.Table.Fields() {
		if other.Hook() == n.Hook && memberName(other) == memberName(f) {
			return p.Suggest(other.Name(), []string{other.Name()}, "")
		}
	}
	p.Message += "; name a field of " + map[string]string{ir.HookXDP: "xdp_md", ir.HookTC: "sk_buff", ir.HookOther: "a packet program"}[n.Hook]
	return p
}

func (b *binder) resolveValue(text string, r ir.Role) (*ir.Value, *diag.Problem) {
	var v *ir.Value
	_, isField := b.Table.Field(strings.TrimPrefix(text, ir.OutPrefix))
	protocol, isProtocol := b.Table.Protocol(text)
	switch {
	case ir.LooksNumeric(text):
		if _, p := ir.ParseNumber(text); p != nil {
			return nil, p
		}
		v = b.Values.Name(text)
	case isProtocol:
		v = b.Values.Name(protocol.Name)
	case r.Tested && ir.TestNamed(text) != nil, slices.Contains(b.Table.ValueNames(analyzer.Field{}), strings.ReplaceAll(text, "-", "_")):
		v = b.Values.Name(text)
	case r.Tested && (isField || ir.OperandNamed(text) != nil || strings.Contains(text, ".")):
		var p *diag.Problem
		if v, p = b.resolveField(text, ir.Role{Owner: ir.Wildcard, Tested: true}); p != nil {
			return nil, p
		}
	case isField:
		return nil, diag.Problemf("bad-value", "%s is a field, not a constant; for that write copiesField(Nf, %s, To)", text, text)
	default:
		field, _ := b.Table.Field(strings.TrimPrefix(r.Owner.Text, ir.OutPrefix))
		names := slices.Concat(b.Table.ValueNames(field), slices.Sorted(maps.Keys(b.consts)), ir.TestNames(), b.globalNames(""))
		return nil, diag.Problemf("bad-value", "unknown value %s", text).Suggest(text, names, "write a number, an address, a protocol or a const")
	}
	return v, b.checkValue(v, r)
}

// checkValue checks v against the field that its role says it is a value of.
func (b *binder) checkValue(v *ir.Value, r ir.Role) *diag.Problem {
	if !r.Owner.Constant {
		return nil
	}
	field, p := b.resolveField(r.Owner.Text, ir.Role{Owner: ir.Wildcard, Tested: true})
	if p != nil || !r.Tested && field.Width() == 0 && v.Numeric {
		return nil // a wrong field is reported where it stands
	}
	return b.Values.CheckValue(field, v)
}

func entryNames(entries []analyzer.TableEntry) []string {
	return diag.NamesOf(entries, func(e analyzer.TableEntry) string { return e.Name })
}

func (b *binder) resolveProtocol(text string) (string, *diag.Problem) {
	if protocol, ok := b.Table.Protocol(text); ok {
		return protocol.Name, nil
	}
	names := entryNames(b.Table.Protocols())
	if strings.HasPrefix(text, "inner.") {
		names = diag.NamesOf(names, func(name string) string { return "inner." + name })
	}
	return "", diag.Problemf("unknown-protocol", "unknown protocol %s", text).Suggest(text, names, "write "+diag.ListOf(names, "or")+", or import a table that defines it")
}

func (b *binder) resolveHelper(text string) (string, *diag.Problem) {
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
	return "", diag.Problemf("unknown-helper", "unknown helper %s", text).Suggest(text, names, "write its C name, or import a table that defines it")
}

// checkMap checks a map of n or, if that is nil, of any NF.
func (b *binder) checkMap(c *ir.Clause, name string, n *ir.NF, named bool) *diag.Problem {
	if n != nil {
		if n.MapNamed(name) != nil || n.Unread() {
			return nil
		}
		return diag.Problemf("unknown-map", "%s has no map %s", n.Name, name).Suggest(name, n.MapNames(), "it has "+diag.ListOf(n.MapNames(), "and"))
	}
	if named || b.mapNames[name] || b.LostNF != nil || slices.ContainsFunc(b.NFs, (*ir.NF).Unread) {
		return nil
	}
	names := slices.Sorted(maps.Keys(b.mapNames))
	p := diag.Problemf("unknown-map", "no NF has a map %s", name).Suggest(name, names, "they have "+diag.ListOf(names, "and"))
	if c.Rule != nil && (c.Unit != b.Root || len(b.NFs) == 0) { // a library may know of maps that this spec has no use for
		c.Missing = p
		return nil
	}
	return p
}

func checkHook(hook string, n *ir.NF) *diag.Problem {
	switch hooks := ir.Words(ir.KindHook, ""); {
	case n != nil && n.Hook == ir.HookOther:
		return diag.Problemf("wrong-hook", "%s is a %s, which runs on neither xdp nor tc; leave the hook out", n.Name, programKind(n))
	case !slices.Contains(hooks, hook):
		if n != nil && n.Hook != "" {
			hooks = []string{n.Hook}
		}
		p := diag.Problemf("unknown-hook", "unknown hook %s; write %s", hook, diag.ListOf(hooks, "or"))
		p.Instead = hooks
		return p
	case n != nil && n.Hook != "" && n.Hook != hook:
		return diag.Problemf("wrong-hook", "%s runs on %s, not on %s", n.Name, n.Hook, hook).Suggest(n.Hook, []string{n.Hook}, "")
	}
	return nil
}

// checkVerdict checks a verdict of something that runs on hook, which may be empty.
func checkVerdict(verdict, who, hook string) *diag.Problem {
	verdicts := ir.Words(ir.KindVerdict, hook)
	switch own := ir.VerdictHook(verdict); {
	case own == "":
		return diag.Problemf("unknown-verdict", "unknown verdict %s", verdict).Suggest(verdict, verdicts, "write "+diag.ListOf(verdicts, "or"))
	case hook != "" && own != hook:
		return diag.Problemf("wrong-hook", "%s is a verdict of %s, but %s runs on %s; write %s", verdict, own, who, hook, diag.ListOf(verdicts, "or"))
	}
	return nil
}
