package kb

import (
	"slices"
	"sync"

	"yaksha/analyzer"
)

const (
	somePath = "somePath"
	maxArgs  = 4
)

// builtin is the one definition of a predicate. Errors, evaluation, explanations, the editor's help
// and docs/predicates.md all derive from it.
type builtin struct {
	name     string
	params   []Param
	optional []int // indexes into params
	group    string
	doc      string
	// phrase says what an NF does: {1} is an argument, and a [part] is left out if its argument is a wildcard.
	phrase string

	aboutRuns  bool // inside somePath it speaks of that one run
	packet     bool // it makes no sense for a program that sees no packets
	ordered    bool // it makes no sense for an NF that is in no chain
	takesPairs bool // its maps may be written as [(A, B)]
	action     bool // it is about the verdict
	hazard     bool // it is about bits that an NF and a later one touch

	// Its rows for one NF come from the analyzer's facts, or else from rows.
	facts *factQuery
	rows  func(e *engine, n *NF, c call) []*row
}

// The groups of predicates, in the order of the reference page.
const (
	groupFields   = "Fields and protocols"
	groupMaps     = "Maps and helpers"
	groupVerdicts = "Verdicts"
	groupChains   = "Chains"
	groupFacts    = "The paper's facts"
)

// forms lists the choices of params that may be written, shortest first.
func (p *builtin) forms() [][]int {
	var forms [][]int
	for present := range 1 << len(p.optional) {
		var form []int
		for i := range p.params {
			if k := slices.Index(p.optional, i); k < 0 || present>>k&1 != 0 {
				form = append(form, i)
			}
		}
		forms = append(forms, form)
	}
	return forms
}

func builtinNamed(name string) *builtin {
	for _, p := range builtins() {
		if p.name == name {
			return p
		}
	}
	return nil
}

var (
	nfParam     = Param{"Nf", KindNF}
	fieldParam  = Param{"Fld", KindField}
	mapParam    = Param{"Map", KindMap}
	blockParam  = Param{"Bb", KindBlock}
	protoParam  = Param{"Proto", KindProtocol}
	helperParam = Param{"Helper", KindHelper}
	hookParam   = Param{"Hook", KindHook}
	resultParam = Param{"Verdict", KindVerdict}
	condsParam  = Param{"Conds", KindConditions}
)

var builtins = sync.OnceValue(func() []*builtin {
	all := slices.Concat(
		inGroup(groupFields, fieldPredicates()), inGroup(groupMaps, mapPredicates()), inGroup(groupVerdicts, verdictPredicates()),
		inGroup(groupChains, chainPredicates()), inGroup(groupFacts, paperFacts()))
	for _, p := range all {
		p.aboutRuns = p.aboutRuns || p.facts != nil
		p.packet = p.packet || p.group == groupFields || p.group == groupVerdicts
	}
	return all
})

func inGroup(group string, predicates []*builtin) []*builtin {
	for _, p := range predicates {
		p.group = group
	}
	return predicates
}

func query(kind analyzer.Kind, columns ...column) *factQuery {
	return &factQuery{kind: kind, columns: columns}
}

// byField makes q ask for facts of another kind when its field is not a wildcard.
func (q *factQuery) byField(kind analyzer.Kind) *factQuery {
	q.withField = kind
	return q
}

func fieldPredicates() []*builtin {
	return []*builtin{{
		name: "readsField", params: []Param{nfParam, fieldParam}, facts: query(analyzer.Reads, colField),
		phrase: "reads {1}",
		doc:    "The NF uses bits of a header or context field, directly or through a helper. Bits that are loaded and masked away are not read.",
	}, {
		name: "updatesField", params: []Param{nfParam, fieldParam}, facts: query(analyzer.Updates, colField),
		phrase: "writes {1}",
		doc:    "The NF can change bits of the field, directly or through a helper. `bpf_xdp_adjust_head` updates `xdp_md.data`.",
	}, {
		name: "writesValue", params: []Param{nfParam, fieldParam, {"Val", KindValue}}, facts: query(analyzer.WritesValue, colField, colValue),
		phrase: "stores {2} in {1}",
		doc:    "The NF stores the constant Val in the field. A global is a constant only if `set` fixes it.",
	}, {
		name: "copiesField", params: []Param{nfParam, {"From", KindField}, {"To", KindField}}, facts: query(analyzer.Copies, colFrom, colField),
		phrase: "stores in {2} something made from {1}",
		doc:    "The NF stores in To something that is made from From.",
	}, {
		name: "accessesProtocol", params: []Param{nfParam, fieldParam, protoParam}, optional: []int{1}, facts: query(analyzer.Accesses, colField, colName),
		phrase: "accesses {2}[ behind {1}]",
		doc: "The NF touches a field of a Proto header that the selector Fld leads to, or both pins the selector to Proto and " +
			"bounds-checks that header. Comparing the selector alone is no access. `eth` has no selector: write `_`.",
	}}
}

func mapPredicates() []*builtin {
	return []*builtin{{
		name: "mapLookup", params: []Param{nfParam, mapParam, fieldParam}, optional: []int{2},
		facts:  query(analyzer.Lookup, colMap, colField).byField(analyzer.LookupBy),
		phrase: "looks up {1}[ by {2}]",
		doc:    "The NF looks Map up, with Fld in the key. `bpf_redirect_map` is a lookup, and a tail call is not.",
	}, {
		name: "mapHit", params: []Param{nfParam, mapParam}, facts: query(analyzer.Hit, colMap),
		phrase: "finds an entry in {1}",
		doc:    "The NF looks Map up and finds an entry.",
	}, {
		name: "mapMiss", params: []Param{nfParam, mapParam}, facts: query(analyzer.Miss, colMap),
		phrase: "misses in {1}",
		doc:    "The NF looks Map up and finds no entry.",
	}, {
		name: "mapWrite", params: []Param{nfParam, mapParam, fieldParam}, optional: []int{2},
		facts:  query(analyzer.MapWrite, colMap, colField).byField(analyzer.MapWriteWith),
		phrase: "writes {1}[ with {2}]",
		doc:    "The NF updates Map, by a helper or through a pointer that it looked up, with Fld in the key or value. `*` as Fld matches any write.",
	}, {
		name: "mapDelete", params: []Param{nfParam, mapParam}, facts: query(analyzer.MapDelete, colMap),
		phrase: "deletes from {1}",
		doc:    "The NF deletes from Map.",
	}, {
		name: "mapType", params: []Param{nfParam, mapParam, {"Type", KindMapType}}, rows: (*engine).mapTypeRows,
		doc: "The NF's object defines Map as a `hash`, `lpm_trie`, `devmap` and so on. It does not depend on the run.",
	}, {
		name: "correlatedMaps", params: []Param{nfParam, {"A", KindMap}, {"B", KindMap}}, takesPairs: true, facts: query(analyzer.Correlates, colMap, colName),
		phrase: "uses what it found in {1} for {2}",
		doc:    "The NF uses what it found in A in a key or value for B. A counter that it increments is correlated with itself.",
	}, {
		name: "callsHelper", params: []Param{nfParam, helperParam}, facts: query(analyzer.Calls, colName),
		phrase: "calls {1}",
		doc:    "The NF calls that helper or kfunc.",
	}}
}

func verdictPredicates() []*builtin {
	action := func(name, phrase, doc string) *builtin {
		facts := query(analyzer.Acts, colHook)
		facts.name = name
		return &builtin{
			name: name, params: []Param{nfParam, hookParam, condsParam}, optional: []int{1, 2}, facts: facts, action: true,
			phrase: phrase, doc: doc,
		}
	}
	return []*builtin{
		action("passes", "passes a packet", "The NF passes a packet that meets Conds: `XDP_PASS`, or on TC any verdict that neither drops nor redirects."),
		action("drops", "drops a packet", "The NF drops a packet that meets Conds: `XDP_DROP`, or `TC_ACT_SHOT`, `TC_ACT_STOLEN`, `TC_ACT_QUEUED` or `TC_ACT_TRAP`."),
		action("aborts", "aborts on a packet", "The NF ends with `XDP_ABORTED`, or a value above 4, for a packet that meets Conds."),
		action("redirects", "redirects a packet", "The NF redirects a packet that meets Conds: `XDP_REDIRECT`, `TC_ACT_REDIRECT`, or a call of `bpf_clone_redirect`."),
		action("tx", "sends back a packet", "The NF ends with `XDP_TX` for a packet that meets Conds."),
		action("forwards", "forwards a packet", "The NF passes, sends back (`tx`) or redirects a packet that meets Conds."),
		action("all", "handles a packet", "The NF ends with any verdict for a packet that meets Conds."),
		{
			name: "returns", params: []Param{nfParam, resultParam, condsParam}, optional: []int{2}, facts: query(analyzer.Returns, colName), action: true,
			phrase: "returns {1}",
			doc:    "The NF ends with one exact verdict, such as `XDP_TX` or `TC_ACT_UNSPEC`, for a packet that meets Conds.",
		},
		{
			name: "broadcasts", params: []Param{nfParam, condsParam}, optional: []int{1}, facts: &factQuery{kind: analyzer.Acts, name: "broadcasts"}, action: true,
			phrase: "broadcasts a packet",
			doc:    "The NF redirects a packet that meets Conds with `BPF_F_BROADCAST`.",
		},
	}
}

// testsPredicate stands for a condition with a variable: the tests that a run makes or, given both
// the field and the value, that condition.
var testsPredicate = sync.OnceValue(func() *builtin {
	return &builtin{
		name: "tests", params: []Param{nfParam, fieldParam, {"Val", KindValue}}, aboutRuns: true, packet: true,
		facts: query(analyzer.Tests, colField, colValue), phrase: "finds {1} to be {2}",
	}
})

func chainPredicates() []*builtin {
	hazard := func(name string, kind HazardKind, doc string) *builtin {
		return &builtin{
			name: name, params: []Param{{"A", KindNF}, {"B", KindNF}, fieldParam}, ordered: true, hazard: true,
			rows: func(e *engine, n *NF, c call) []*row { return e.conflictRows(kind, n, c) },
			doc:  doc + " B runs later in a chain, the bits overlap, and A touches them on a run after which the chain goes on.",
		}
	}
	return []*builtin{
		{
			name: "successorNF", params: []Param{nfParam, {"S", KindNF}}, ordered: true, rows: orderRows(isLater),
			doc: "S runs later than Nf, within one chain.",
		},
		{
			name: "predecessorNF", params: []Param{nfParam, {"P", KindNF}}, ordered: true, rows: orderRows(func(distance int) bool { return distance < 0 }),
			doc: "P runs earlier than Nf, within one chain.",
		},
		hazard("readAfterWrite", ReadAfterWrite, "A updates bits of Fld that B reads."),
		hazard("writeAfterRead", WriteAfterRead, "A reads bits of Fld that B updates."),
		hazard("writeAfterWrite", WriteAfterWrite, "A and B both update bits of Fld."),
		{
			name: "sharesMap", params: []Param{{"A", KindNF}, {"B", KindNF}, mapParam}, rows: (*engine).sharedMapRows,
			doc: "Two NFs both use one map: the same object's, or one that is pinned under one name. They need not be in a chain.",
		},
		{
			name: "reaches", params: []Param{nfParam, condsParam}, optional: []int{1}, ordered: true, rows: (*engine).reachRows,
			doc: "The NF is reached, in some chain, by a packet that meets Conds as it enters that chain. " +
				"Each member sees the packet as its predecessors left it; no other predicate takes predecessors into account.",
		},
	}
}

func paperFacts() []*builtin {
	access := func(name string, kind analyzer.Kind, context bool, phrase, doc string) *builtin {
		facts := query(kind, colBlock, colField)
		facts.keep = func(f analyzer.Field) bool { return (f.Hook() != "") == context }
		return &builtin{name: name, params: []Param{nfParam, blockParam, fieldParam}, facts: facts, packet: true, phrase: phrase + " {2}[ in {1}]", doc: doc}
	}
	return []*builtin{
		access("read_header_field", analyzer.Reads, false, "reads", "The block reads a field of the packet."),
		access("write_header_field", analyzer.Updates, false, "writes", "The block updates a field of the packet."),
		access("read_buffer_field", analyzer.Reads, true, "reads", "The block reads a field of `xdp_md` or `sk_buff`."),
		access("write_buffer_field", analyzer.Updates, true, "writes", "The block updates a field of `xdp_md` or `sk_buff`."),
		{
			name: "read_from_map", params: []Param{nfParam, blockParam, mapParam}, facts: query(analyzer.Lookup, colBlock, colMap),
			phrase: "looks up {2}[ in {1}]", doc: "The block looks Map up.",
		}, {
			name: "write_into_map", params: []Param{nfParam, blockParam, mapParam, fieldParam},
			facts:  query(analyzer.MapWrite, colBlock, colMap, colField).byField(analyzer.MapWriteWith),
			phrase: "writes {2}[ with {3}][ in {1}]", doc: "The block updates Map, with Fld in the key or value.",
		}, {
			name: "correlated_maps", params: []Param{nfParam, blockParam, {"A", KindMap}, {"B", KindMap}}, facts: query(analyzer.Correlates, colBlock, colMap, colName),
			phrase: "uses what it found in {2} for {3}[ in {1}]", doc: "The block uses what was found in A in a key or value for B.",
		}, {
			name: "invoke_helper", params: []Param{nfParam, blockParam, helperParam}, facts: query(analyzer.Calls, colBlock, colName),
			phrase: "calls {2}[ in {1}]", doc: "The block calls that helper or kfunc.",
		}, {
			name: "protocol_accessed", params: []Param{nfParam, blockParam, fieldParam, protoParam}, packet: true,
			facts:  query(analyzer.Accesses, colBlock, colField, colName),
			phrase: "accesses {3}[ behind {2}][ in {1}]", doc: "The block accesses a Proto header that the selector Fld leads to.",
		}, {
			name: "return_action", params: []Param{nfParam, blockParam, hookParam, resultParam}, packet: true,
			facts:  query(analyzer.Returns, colBlock, colHook, colName),
			phrase: "returns {3}[ in {1}]", doc: "The block ends the run with that verdict.",
		}, {
			name: "edge", params: []Param{{"From", KindBlock}, {"To", KindBlock}}, rows: (*engine).edgeRows,
			doc: "Control can go from one block to the other. A block is named after its NF: `fw.bb3`.",
		}, {
			name: "nf_edge", params: []Param{{"A", KindNF}, {"B", KindNF}}, ordered: true, rows: orderRows(func(distance int) bool { return distance == 1 }),
			doc: "B runs directly after A in a chain.",
		},
	}
}
