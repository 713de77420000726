package inspect

import (
	"bufio"
	"context"
	_ "embed"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
)

//go:embed rules.pl
var prologRules string

// WriteProlog writes the facts, and rules for the paper's predicates, as ISO Prolog.
func WriteProlog(ctx context.Context, s *eval.Evaluator, w io.Writer) error {
	facts, reasons, err := Facts(ctx, s)
	if err != nil {
		return err
	}
	more, err := supportingFacts(ctx, s)
	if err != nil {
		return err
	}
	facts = append(facts, externalFacts(s)...)
	facts = slices.Concat(facts, more, overlapFacts(s, facts))
	slices.SortStableFunc(facts, func(a, b Fact) int { return strings.Compare(a.Predicate, b.Predicate) })

	out := bufio.NewWriter(w)
	fmt.Fprint(out, prologRules)
	for _, why := range reasons {
		fmt.Fprintf(out, "\nincomplete(%s, %s).", prologAtom(why.NF), prologAtom(why.What))
	}
	for i, f := range facts {
		if i == 0 || f.Predicate != facts[i-1].Predicate {
			fmt.Fprintln(out)
		}
		fmt.Fprintf(out, "\n%s(%s).", f.Predicate, strings.Join(f.prologArgs(), ", "))
		if f.Unsure {
			fmt.Fprint(out, " % neither found nor ruled out")
		}
	}
	fmt.Fprintln(out)
	return out.Flush()
}

// externalFacts gives the accesses of external NFs, which have no blocks.
func externalFacts(s *eval.Evaluator) (facts []Fact) {
	for _, n := range s.NFs {
		for verb, all := range map[string][]analyzer.Bits{"read": n.Reads, "write": n.Updates} {
			for _, bits := range all {
				predicate := verb + "_header_field"
				if bits.Field.Hook() != "" {
					predicate = verb + "_buffer_field"
				}
				facts = append(facts, Fact{Predicate: predicate, Args: []string{n.Name, noField, bits.Field.Name()}})
			}
		}
	}
	return facts
}

// supportingFacts is what the paper's predicates need beyond its schema.
func supportingFacts(ctx context.Context, s *eval.Evaluator) (facts []Fact, err error) {
	actions := []string{"passes", "drops", "aborts", "redirects", "tx"}
	var queries []string
	for _, pattern := range []string{"%s(_a, _b)", "%s(_a, _b, [(_c, _d)])"} {
		for _, action := range actions {
			queries = append(queries, fmt.Sprintf(pattern, action))
		}
	}
	results, _, err := retrieveAll(ctx, s, append(queries, "mapLookup(_a, _b, _c)"))
	for i, r := range results {
		for _, row := range r.Rows {
			f := Fact{"map_key", row.Values, row.Unsure}
			if i < len(queries) {
				f = Fact{[]string{"action", "action_test"}[i/len(actions)], append([]string{actions[i%len(actions)]}, row.Values...), row.Unsure}
			}
			facts = append(facts, f)
		}
	}
	for _, c := range s.Chains {
		for i := 1; i < len(c.Members); i++ {
			facts = append(facts, Fact{Predicate: "chain_edge", Args: []string{c.Name, c.Members[i-1].Name, c.Members[i].Name}})
		}
	}
	return facts, err
}

// overlapFacts relates each name that a query may use to the names in facts that share bits with it.
func overlapFacts(s *eval.Evaluator, facts []Fact) (overlaps []Fact) {
	used, headers := map[string]analyzer.Field{}, map[string]bool{}
	for _, f := range facts {
		if i := slices.Index(s.BuiltinNamed(f.Predicate).Params, ir.FieldParam); i >= 0 {
			if field, ok := s.Table.Field(f.Args[i]); ok {
				used[field.Name()], headers[field.Protocol()] = field, true
			}
		}
	}
	names := slices.Sorted(maps.Keys(used))
	for _, prefix := range []string{"", "inner."} {
		for _, plain := range s.Table.Fields() {
			field, ok := s.Table.Field(prefix + plain.Name())
			for i := 0; ok && headers[field.Protocol()] && i < len(names); i++ {
				if field.Name() != names[i] && field.Overlaps(used[names[i]]) {
					overlaps = append(overlaps, Fact{Predicate: "overlaps", Args: []string{field.Name(), names[i]}})
				}
			}
		}
	}
	return overlaps
}

func (f Fact) prologArgs() []string {
	args := diag.NamesOf(f.Args, prologAtom)
	if last := len(args) - 1; f.Predicate == "action_test" {
		if n, err := strconv.ParseUint(f.Args[last], 10, 32); err == nil {
			args[last] = fmt.Sprint(n)
		}
	}
	return args
}

// prologAtom quotes a name unless it is plain. Whatever is not printable ASCII is escaped, so a name stays a name.
func prologAtom(name string) string {
	const lower, rest = "abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
	if name != "" && strings.Contains(lower, name[:1]) && strings.Trim(name, lower+rest) == "" {
		return name
	}
	quoted := []byte{'\''}
	for _, r := range name {
		switch {
		case r == '\'' || r == '\\':
			quoted = append(quoted, '\\', byte(r))
		case r < ' ' || r > '~':
			quoted = fmt.Appendf(quoted, `\x%x\`, r)
		default:
			quoted = append(quoted, byte(r))
		}
	}
	return string(append(quoted, '\''))
}
