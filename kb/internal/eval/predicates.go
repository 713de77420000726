package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// rowFinder finds the rows of a predicate for one NF, which is its first argument.
type rowFinder func(e *engine, n *ir.NF, c call) []*row

// The registry of predicates. It does not change once the package is initialized.
var (
	registered []*ir.Builtin
	rowFinders = map[*ir.Builtin]rowFinder{}
)

// register adds predicates to the language. Call it from the init function of the file that defines them.
func register(group string, predicates ...*ir.Builtin) {
	for _, p := range predicates {
		p.Group = group
		p.AboutRuns = p.AboutRuns || p.Facts != nil
		p.Packet = p.Packet || group == ir.GroupFields || group == ir.GroupVerdicts
	}
	registered = append(registered, predicates...)
}

// withRows says how to find the rows of a predicate that is not a query for the analyzer's facts.
func withRows(find rowFinder, p *ir.Builtin) *ir.Builtin {
	rowFinders[p] = find
	return p
}

// reserved marks predicates whose names no rule may take.
func reserved(predicates []*ir.Builtin) []*ir.Builtin {
	for _, p := range predicates {
		p.Reserved = true
	}
	return predicates
}

// Builtins lists the built-in predicates in the order of the reference page.
func Builtins() []*ir.Builtin {
	groups := []string{ir.GroupFields, ir.GroupMaps, ir.GroupVerdicts, ir.GroupChains, ir.GroupFacts}
	rank := func(p *ir.Builtin) int {
		if p.Reserved {
			return 2 * slices.Index(groups, p.Group)
		}
		return 2*slices.Index(groups, p.Group) + 1
	}
	return slices.SortedStableFunc(slices.Values(registered), func(a, b *ir.Builtin) int { return rank(a) - rank(b) })
}

func init() {
	register(ir.GroupFields, reserved(fieldPredicates())...)
	register(ir.GroupMaps, reserved(mapPredicates())...)
	register(ir.GroupVerdicts, reserved(verdictPredicates())...)
	register(ir.GroupChains, reserved(chainPredicates())...)
	register(ir.GroupFacts, reserved(paperFacts())...)
}

func fieldPredicates() []*ir.Builtin {
	return []*ir.Builtin{{
		Name: "readsField", Params: []ir.Param{ir.NFParam, ir.FieldParam}, Facts: ir.Query(analyzer.Reads, ir.ColField),
		Phrase: "reads {1}",
		Doc:    "The NF uses bits of a header or context field, directly or through a helper. Bits that are loaded and masked away are not read.",
	}, {
		Name: "updatesField", Params: []ir.Param{ir.NFParam, ir.FieldParam}, Facts: ir.Query(analyzer.Updates, ir.ColField),
		Phrase: "writes {1}",
		Doc:    "The NF can change bits of the field, directly or through a helper. `bpf_xdp_adjust_head` updates `xdp_md.data`.",
	}, {
		Name: "writesValue", Params: []ir.Param{ir.NFParam, ir.FieldParam, {Name: "Val", Kind: ir.KindValue}}, Facts: ir.Query(analyzer.WritesValue, ir.ColField, ir.ColValue),
		Phrase: "stores {2} in {1}",
		Doc:    "The NF stores the constant Val in the field. A global is a constant only if `set` fixes it.",
	}, {
		Name: "copiesField", Params: []ir.Param{ir.NFParam, {Name: "From", Kind: ir.KindField}, {Name: "To", Kind: ir.KindField}}, Facts: ir.Query(analyzer.Copies, ir.ColFrom, ir.ColField),
		Phrase: "stores in {2} something made from {1}",
		Doc:    "The NF stores in To something that is made from From.",
	}, {
		Name: "accessesProtocol", Params: []ir.Param{ir.NFParam, ir.FieldParam, ir.ProtoParam}, Optional: []int{1}, Facts: ir.Query(analyzer.Accesses, ir.ColField, ir.ColName),
		Phrase: "accesses {2}[ behind {1}]",
		Doc: "The NF touches a field of a Proto header that the selector Fld leads to, or both pins the selector to Proto and " +
			"bounds-checks that header. Comparing the selector alone is no access. `eth` has no selector: write `_`.",
	}}
}

func mapPredicates() []*ir.Builtin {
	return []*ir.Builtin{{
		Name: "mapLookup", Params: []ir.Param{ir.NFParam, ir.MapParam, ir.FieldParam}, Optional: []int{2},
		Facts:  ir.Query(analyzer.Lookup, ir.ColMap, ir.ColField).ByField(analyzer.LookupBy),
		Phrase: "looks up {1}[ by {2}]",
		Doc:    "The NF looks Map up, with Fld in the key. `bpf_redirect_map` is a lookup, and a tail call is not.",
	}, {
		Name: "mapHit", Params: []ir.Param{ir.NFParam, ir.MapParam}, Facts: ir.Query(analyzer.Hit, ir.ColMap),
		Phrase: "finds an entry in {1}",
		Doc:    "The NF looks Map up and finds an entry.",
	}, {
		Name: "mapMiss", Params: []ir.Param{ir.NFParam, ir.MapParam}, Facts: ir.Query(analyzer.Miss, ir.ColMap),
		Phrase: "misses in {1}",
		Doc:    "The NF looks Map up and finds no entry.",
	}, {
		Name: "mapWrite", Params: []ir.Param{ir.NFParam, ir.MapParam, ir.FieldParam}, Optional: []int{2},
		Facts:  ir.Query(analyzer.MapWrite, ir.ColMap, ir.ColField).ByField(analyzer.MapWriteWith),
		Phrase: "writes {1}[ with {2}]",
		Doc:    "The NF updates Map, by a helper or through a pointer that it looked up, with Fld in the key or value. `*` as Fld matches any write.",
	}, {
		Name: "mapDelete", Params: []ir.Param{ir.NFParam, ir.MapParam}, Facts: ir.Query(analyzer.MapDelete, ir.ColMap),
		Phrase: "deletes from {1}",
		Doc:    "The NF deletes from Map.",
	}, withRows((*engine).mapTypeRows, &ir.Builtin{
		Name: "mapType", Chains: true, Params: []ir.Param{ir.NFParam, ir.MapParam, {Name: "Type", Kind: ir.KindMapType}},
		Doc: "The NF's object defines Map as a `hash`, `lpm_trie`, `devmap` and so on. It does not depend on the run.",
	}), {
		Name: "correlatedMaps", Params: []ir.Param{ir.NFParam, {Name: "A", Kind: ir.KindMap}, {Name: "B", Kind: ir.KindMap}}, TakesPairs: true, Facts: ir.Query(analyzer.Correlates, ir.ColMap, ir.ColName),
		Phrase: "uses what it found in {1} for {2}",
		Doc:    "The NF uses what it found in A in a key or value for B. A counter that it increments is correlated with itself.",
	}, {
		Name: "callsHelper", Params: []ir.Param{ir.NFParam, ir.HelperParam}, Facts: ir.Query(analyzer.Calls, ir.ColName),
		Phrase: "calls {1}",
		Doc:    "The NF calls that helper or kfunc.",
	}}
}

func verdictPredicates() []*ir.Builtin {
	action := func(name, phrase, doc string) *ir.Builtin {
		facts := ir.Query(analyzer.Acts, ir.ColHook)
		facts.Name = name
		return &ir.Builtin{
			Name: name, Params: []ir.Param{ir.NFParam, ir.HookParam, ir.CondsParam}, Optional: []int{1, 2}, Facts: facts, Action: true,
			Phrase: phrase, Doc: doc,
		}
	}
	return []*ir.Builtin{
		action("passes", "passes a packet", "The NF passes a packet that meets Conds: `XDP_PASS`, or on TC any verdict that neither drops nor redirects."),
		action("drops", "drops a packet", "The NF drops a packet that meets Conds: `XDP_DROP`, or `TC_ACT_SHOT`, `TC_ACT_STOLEN`, `TC_ACT_QUEUED` or `TC_ACT_TRAP`. "+
			"In a `tcx/` section only `TC_ACT_SHOT` drops. In a `netkit/` section all but `TC_ACT_OK`, `TC_ACT_UNSPEC` and `TC_ACT_REDIRECT` do."),
		action("aborts", "aborts on a packet", "The NF ends with `XDP_ABORTED`, or a value above 4, for a packet that meets Conds."),
		action("redirects", "redirects a packet", "The NF redirects a packet that meets Conds: `XDP_REDIRECT`, `TC_ACT_REDIRECT`, or a call of `bpf_clone_redirect`. "+
			"For that call, `out.` is the copy."),
		action("tx", "sends back a packet", "The NF ends with `XDP_TX` for a packet that meets Conds."),
		action("forwards", "forwards a packet", "The NF passes, sends back (`tx`) or redirects a packet that meets Conds."),
		action("all", "handles a packet", "The NF ends with any verdict for a packet that meets Conds."),
		{
			Name: "returns", Params: []ir.Param{ir.NFParam, ir.ResultParam, ir.CondsParam}, Optional: []int{2}, Facts: ir.Query(analyzer.Returns, ir.ColName), Action: true,
			Phrase: "returns {1}",
			Doc:    "The NF ends with one exact verdict, such as `XDP_TX` or `TC_ACT_UNSPEC`, for a packet that meets Conds.",
		},
		{
			Name: "broadcasts", Params: []ir.Param{ir.NFParam, ir.CondsParam}, Optional: []int{1}, Facts: &ir.FactQuery{Kind: analyzer.Acts, Name: "broadcasts"}, Action: true,
			Phrase: "broadcasts a packet",
			Doc:    "The NF redirects a packet that meets Conds with `BPF_F_BROADCAST`.",
		},
	}
}

func chainPredicates() []*ir.Builtin {
	hazard := func(name string, kind HazardKind, doc string) *ir.Builtin {
		find := func(e *engine, n *ir.NF, c call) []*row { return e.conflictRows(kind, n, c) }
		return withRows(find, &ir.Builtin{
			Name: name, Params: []ir.Param{{Name: "A", Kind: ir.KindNF}, {Name: "B", Kind: ir.KindNF}, ir.FieldParam}, Ordered: true, Hazard: true,
			Doc: doc + " B runs later in a chain, the bits overlap, and A touches them on a run after which the chain goes on.",
		})
	}
	return []*ir.Builtin{
		withRows(orderRows(ir.IsLater), &ir.Builtin{
			Name: "successorNF", Params: []ir.Param{ir.NFParam, {Name: "S", Kind: ir.KindNF}}, Ordered: true,
			Doc: "S runs later than Nf, within one chain.",
		}),
		withRows(orderRows(func(distance int) bool { return distance < 0 }), &ir.Builtin{
			Name: "predecessorNF", Params: []ir.Param{ir.NFParam, {Name: "P", Kind: ir.KindNF}}, Ordered: true,
			Doc: "P runs earlier than Nf, within one chain.",
		}),
		hazard("readAfterWrite", ReadAfterWrite, "A updates bits of Fld that B reads."),
		hazard("writeAfterRead", WriteAfterRead, "A reads bits of Fld that B updates."),
		hazard("writeAfterWrite", WriteAfterWrite, "A and B both update bits of Fld."),
		withRows((*engine).sharedMapRows, &ir.Builtin{
			Name: "sharesMap", Params: []ir.Param{{Name: "A", Kind: ir.KindNF}, {Name: "B", Kind: ir.KindNF}, ir.MapParam},
			Doc: "Two NFs both use one map: the same object's, or one that is pinned under one name. They need not be in a chain.",
		}),
		withRows((*engine).reachRows, &ir.Builtin{
			Name: "reaches", Params: []ir.Param{ir.NFParam, ir.CondsParam}, Optional: []int{1}, Ordered: true,
			Doc: "The NF is reached, in some chain, by a packet that meets Conds as it enters that chain. " +
				"Each member sees the packet as its predecessors left it; no other predicate takes predecessors into account.",
		}),
	}
}

func paperFacts() []*ir.Builtin {
	access := func(name string, kind analyzer.Kind, context bool, phrase, doc string) *ir.Builtin {
		facts := ir.Query(kind, ir.ColBlock, ir.ColField)
		facts.Keep = func(f analyzer.Field) bool { return (f.Hook() != "") == context }
		return &ir.Builtin{Name: name, Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.FieldParam}, Facts: facts, Packet: true, Phrase: phrase + " {2}[ in {1}]", Doc: doc}
	}
	return []*ir.Builtin{
		access("read_header_field", analyzer.Reads, false, "reads", "The block reads a field of the packet."),
		access("write_header_field", analyzer.Updates, false, "writes", "The block updates a field of the packet."),
		access("read_buffer_field", analyzer.Reads, true, "reads", "The block reads a field of `xdp_md` or `sk_buff`."),
		access("write_buffer_field", analyzer.Updates, true, "writes", "The block updates a field of `xdp_md` or `sk_buff`."),
		{
			Name: "read_from_map", Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.MapParam}, Facts: ir.Query(analyzer.Lookup, ir.ColBlock, ir.ColMap),
			Phrase: "looks up {2}[ in {1}]", Doc: "The block looks Map up.",
		}, {
			Name: "write_into_map", Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.MapParam, ir.FieldParam},
			Facts:  ir.Query(analyzer.MapWrite, ir.ColBlock, ir.ColMap, ir.ColField).ByField(analyzer.MapWriteWith),
			Phrase: "writes {2}[ with {3}][ in {1}]", Doc: "The block updates Map, with Fld in the key or value.",
		}, {
			Name: "correlated_maps", Params: []ir.Param{ir.NFParam, ir.BlockParam, {Name: "A", Kind: ir.KindMap}, {Name: "B", Kind: ir.KindMap}}, Facts: ir.Query(analyzer.Correlates, ir.ColBlock, ir.ColMap, ir.ColName),
			Phrase: "uses what it found in {2} for {3}[ in {1}]", Doc: "The block uses what was found in A in a key or value for B.",
		}, {
			Name: "invoke_helper", Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.HelperParam}, Facts: ir.Query(analyzer.Calls, ir.ColBlock, ir.ColName),
			Phrase: "calls {2}[ in {1}]", Doc: "The block calls that helper or kfunc.",
		}, {
			Name: "protocol_accessed", Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.FieldParam, ir.ProtoParam}, Packet: true,
			Facts:  ir.Query(analyzer.Accesses, ir.ColBlock, ir.ColField, ir.ColName),
			Phrase: "accesses {3}[ behind {2}][ in {1}]", Doc: "The block accesses a Proto header that the selector Fld leads to.",
		}, {
			Name: "return_action", Params: []ir.Param{ir.NFParam, ir.BlockParam, ir.HookParam, ir.ResultParam}, Packet: true,
			Facts:  ir.Query(analyzer.Returns, ir.ColBlock, ir.ColHook, ir.ColName),
			Phrase: "returns {3}[ in {1}]", Doc: "The block ends the run with that verdict.",
		}, withRows((*engine).edgeRows, &ir.Builtin{
			Name: "edge", Params: []ir.Param{{Name: "From", Kind: ir.KindBlock}, {Name: "To", Kind: ir.KindBlock}},
			Doc: "Control can go from one block to the other. A block is named after its NF: `fw.bb3`.",
		}), withRows(orderRows(func(distance int) bool { return distance == 1 }), &ir.Builtin{
			Name: "nf_edge", Params: []ir.Param{{Name: "A", Kind: ir.KindNF}, {Name: "B", Kind: ir.KindNF}}, Ordered: true,
			Doc: "B runs directly after A in a chain.",
		}),
	}
}
