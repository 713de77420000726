package eval

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

const byteOrderCode = "byte-order"

// placed is a place where an NF takes bytes of a map for a field of the packet.
type placed struct {
	analyzer.Placement
	nf    *ir.NF
	model *analyzer.Model
}

func (e *engine) placementsOf(n *ir.NF) (all []placed) {
	m := e.runOf(n).model
	if m == nil {
		return nil
	}
	found, err := m.Placements(e.ctx)
	e.stop(err)
	for _, p := range found {
		if p.Map != "" && !p.Inner && p.Size > 1 {
			all = append(all, placed{p, n, m})
		}
	}
	return all
}

// byteOrders finds the members of maps that the subject uses in host order, and that it or another NF of the spec uses
// as on the wire. The use in host order gets the blame, since packets and loaders mostly keep to the wire's.
func (s Subject) byteOrders(e *engine, audit *Audit) {
	type member struct {
		holder analyzer.Holder
		offset int
	}
	reported := map[member]bool{}
	for _, n := range s.NF.Members() {
		for _, host := range e.placementsOf(n) {
			if host.Wire || reported[member{host.Holder, host.Offset}] {
				continue
			}
			wire, found := e.wireUse(host)
			if !found {
				continue
			}
			happens := host.When
			if s.NF == n {
				happens = host.model.And(happens, s.counted(e, host.model))
			}
			switch t := e.ask(n, host.model, happens); t.level {
			case analyzer.True:
				reported[member{host.Holder, host.Offset}] = true
				audit.Findings = append(audit.Findings, e.mixedOrder(s.NF, host, wire, happens))
			case analyzer.Unknown:
				audit.Undecided = append(audit.Undecided, Undecided{byteOrderCode, *t.reason})
			default:
			}
		}
	}
}

// wireUse finds a run of some NF that has the same bytes of the same map in the order of the wire.
func (e *engine) wireUse(host placed) (placed, bool) {
	for _, other := range slices.Concat([]*ir.NF{host.nf}, e.NFs) {
		if other != host.nf && (other.Hook == ir.HookOther || !host.nf.Shares(other, host.Map)) {
			continue
		}
		for _, p := range e.placementsOf(other) {
			if p.Wire && p.Holder == host.Holder && p.Offset == host.Offset && p.Size == host.Size && p.Address == host.Address &&
				e.ask(other, p.model, p.When).level == analyzer.True {
				return p, true
			}
		}
	}
	return placed{}, false
}

func (e *engine) mixedOrder(subject *ir.NF, host, wire placed, happens analyzer.Claim) Finding {
	shape := host.nf.Object.Shape(host.Map)
	printer, side := analyzer.Printer{Type: shape.Value}, "value"
	if host.Key {
		printer.Type, side = shape.Key, "key"
	}
	printer.Roles = append(printer.Roles, host.Role)
	members := printer.Atoms(nil)
	name := fmt.Sprintf("u%d@%d", 8*host.Size, host.Offset)
	if i := slices.IndexFunc(members, func(m analyzer.Member) bool { return m.Offset == 8*host.Offset && m.Width() == 8*host.Size }); i >= 0 {
		name = members[i].Name
	}
	what := "the " + side + " of " + host.Map
	if name != "" {
		what = name + " in " + what
	}
	f := Finding{
		NF: subject.Name, Code: byteOrderCode, Message: "uses " + what + " in host order, which elsewhere is in network order",
		Pin: e.byteOrderPin(host, name, members),
		Evidence: []Evidence{
			{host.nf.Name, "has " + host.Field + " there in host order", &host.Site},
			{wire.nf.Name, "has " + wire.Field + " there in network order", &wire.Site},
		},
	}
	run, err := host.model.Witness(e.ctx, host.model.And(happens, e.lopsided(host)), e.budget)
	if run == nil && err == nil {
		run, err = host.model.Witness(e.ctx, happens, e.budget)
	}
	e.stop(err)
	f.Counterexample = example(host.model, run, OneRun, host.nf)
	return f
}

// lopsided is the Claim that the field of a placement is there, and reads differently in the other byte order.
func (e *engine) lopsided(p placed) analyzer.Claim {
	field, _ := e.Table.Field(p.Field)
	value := analyzer.FieldAt{Field: field}
	return p.model.Satisfies(analyzer.Compare{X: value, Op: analyzer.NotEqual, Y: analyzer.Swapped{X: value, Width: field.Width()}}, "", nil)
}

// byteOrderPin claims that the map has the field as on the wire, which is how a spec takes a bare field.
func (e *engine) byteOrderPin(host placed, member string, members []analyzer.Member) string {
	nf, table := ir.Spell(host.nf.Name), ir.Spell(host.Map)
	at := func(kind analyzer.Kind) bool {
		return slices.ContainsFunc(e.matches(host.model, analyzer.Pattern{Kind: kind}).Facts, func(f analyzer.Fact) bool { return f.Site == host.Site })
	}
	key := host.Field
	if member != "" {
		key = strings.Join(append([]string{member + ": " + host.Field}, diag.NamesOf(slices.DeleteFunc(members, func(m analyzer.Member) bool {
			return m.Offset < 8*(host.Offset+host.Size) && 8*host.Offset < m.Offset+m.Width()
		}), func(m analyzer.Member) string { return m.Name + ": _" })...), ", ")
		member = "." + member
	}
	has := fmt.Sprintf("all(%s, [(%s, *)])", nf, host.Field)
	switch {
	case host.Key && at(analyzer.MapWrite):
		return fmt.Sprintf("%s, mapWrite(%s, %s), !helperFails(%[2]s, bpf_map_update_elem) => all(%[2]s, [(out.%[3]s[%s], *)]).", has, nf, table, key)
	case host.Key && at(analyzer.MapDelete):
		return fmt.Sprintf("%s, mapDelete(%s, %s) => all(%[2]s, [(out.%[3]s[%s], absent)]).", has, nf, table, key)
	case host.Key:
		return fmt.Sprintf("%s, mapHit(%s, %s) => all(%[2]s, [(%[3]s[%s], *)]).", has, nf, table, key)
	case at(analyzer.MapWrite):
		return fmt.Sprintf("%s, mapWrite(%s, %s), !helperFails(%[2]s, bpf_map_update_elem) => all(%[2]s, [(out.%[3]s[_]%s, %s)]).", has, nf, table, member, host.Field)
	case at(analyzer.Updates):
		return fmt.Sprintf("updatesField(%s, %s), mapHit(%[1]s, %[3]s) => all(%[1]s, [(out.%[2]s, %[3]s[found]%s)]).", nf, host.Field, table, member)
	}
	// It compares the two. A match in host order should then get no verdict that a mismatch does not get too.
	return fmt.Sprintf("!(returns(%s, Verdict, [(%s, != %s[found]%s), (%s(%[2]s), %[3]s[found]%[4]s)]), !returns(%[1]s, Verdict, [(%[2]s, != %[3]s[found]%[4]s), (%[5]s(%[2]s), != %[3]s[found]%[4]s)])).",
		nf, host.Field, table, member, map[bool]string{true: "ntohs", false: "ntohl"}[host.Size == 2])
}
