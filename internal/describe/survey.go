package describe

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer"
)

// DefaultRows is how many classes of packets a survey lists unless it is told otherwise.
const DefaultRows = 40

// Tests writes each test of a class as a spec has it.
func Tests(class []analyzer.ClassTest) []string {
	texts := []string{}
	for _, test := range class {
		texts = append(texts, test.String())
	}
	return texts
}

// Condition writes a class as the body of a statement about an NF: "all(fw, [(tcp.dport, 23)]), mapMiss(fw, flows)".
func Condition(nf string, class []analyzer.ClassTest) string {
	list, predicates := ConditionList(class)
	return strings.Join(append([]string{"all(" + nf + ", " + list + ")"}, predicates...), ", ")
}

// ConditionList writes the tests of a class that go in a list of conditions, and returns the others apart.
func ConditionList(class []analyzer.ClassTest) (list string, predicates []string) {
	var pairs []string
	for _, test := range class {
		if test.Test == "" {
			predicates = append(predicates, test.String())
		} else {
			pairs = append(pairs, test.String())
		}
	}
	return "[" + strings.Join(pairs, ", ") + "]", predicates
}

// Places says which fields lie at the bytes that some classes name by their offsets.
func Places(classes ...[]analyzer.ClassTest) (notes []string) {
	for _, test := range slices.Concat(classes...) {
		bytes, _, _ := strings.Cut(test.Left, " ")
		if note := bytes + " is in the place of " + test.Place; test.Place != "" && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}

// PolicyRow is one row of a policy, in words.
type PolicyRow struct {
	Number   string
	Tests    []string
	Verdicts string
	Remark   string // what decides between several verdicts
}

// PolicyRows words a policy: its rows, and the notes that go under them.
func PolicyRows(p *analyzer.Policy) (rows []PolicyRow, notes []string) {
	var classes [][]analyzer.ClassTest
	for i, row := range p.Rows {
		worded := PolicyRow{strconv.Itoa(i + 1), Tests(row.When), strings.Join(row.Verdicts, " or "), DependsOn(row.DependsOn)}
		if len(row.When) == 0 && i == 0 {
			worded.Tests = []string{"any packet"}
		} else if len(row.When) == 0 {
			worded.Tests = []string{"otherwise"}
		}
		rows, classes = append(rows, worded), append(classes, row.When)
	}
	notes = Places(classes...)
	switch {
	case len(p.Rest) > 0:
		notes = append(notes, fmt.Sprintf("left out: the packets that match none of these %d rows, which may get %s", len(rows), strings.Join(p.Rest, " or ")))
	case len(rows) == 0:
		notes = append(notes, "no packet meets the conditions")
	}
	return rows, notes
}

// DependsOn says what else decides the fate of a class, if anything is known to.
func DependsOn(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return "depends on " + strings.Join(names, ", ")
}

// Fate says what becomes of a class of packets in a new version: "XDP_DROP -> XDP_PASS".
func Fate(c analyzer.ClassChange) string {
	switch {
	case c.Old != c.New:
		return c.Old + " -> " + c.New
	case c.In == "verdict":
		return c.Old + ", but sent elsewhere"
	case c.In == "packet":
		return c.Old + ", but the packet leaves with other bytes or context"
	}
	return c.Old + ", but the maps are left with other contents"
}
