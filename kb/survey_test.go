package kb

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"yaksha/analyzer"
)

var surveyOptions = SurveyOptions{Limit: 40}

// surveyed declares "object program [clauses]" as fw.
func surveyed(t *testing.T, program, where string) (declaration string, s *Survey) {
	t.Helper()
	object, rest, _ := strings.Cut(program, " ")
	if object == "faults" {
		object = "../surveys/faults"
	}
	declaration = fmt.Sprintf("nf fw = %q program %s. ", object+".o", rest)
	s, diagnostics := load(t, declaration).Survey("fw", where)
	if s == nil {
		t.Fatalf("%s: %+v", program, diagnostics)
	}
	return declaration, s
}

// classText is a class as the body of a statement about one run.
func classText(nf string, class []analyzer.ClassTest) string {
	parts := []string{"all(" + nf + ")"}
	for _, test := range class {
		if test.Test == "" {
			parts = append(parts, test.String())
		} else {
			parts = append(parts, fmt.Sprintf("all(%s, [%s])", nf, test))
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func wantVerdicts(t *testing.T, text string, want Verdict) {
	t.Helper()
	for _, r := range results(t, load(t, text)) {
		if r.Verdict != want {
			t.Errorf("%s %s, want that it %s", r.Text(), r.Verdict, want)
		}
	}
}

// TestPoliciesAreTrueAsSpecs reads each table back through the language, which shares none of the search.
func TestPoliciesAreTrueAsSpecs(t *testing.T) {
	for program, wantRow := range map[string]string{
		"telnet naive": "(tcp.dport, 23)", "telnet thorough": "(tcp.dport, 23)", "router router": "(ipv4.totlen, < ipv4.ihl * 4)",
		"versions back_door": "(ipv4.frag.offset, !0)", "state configured_ok": "config.port", "state balance_ok": "(backends[found].weight, 0)",
		"state pad_ok": "helperFails(fw, bpf_xdp_adjust_tail)", "faults one_tag": "(fw, blocked)", "faults no_extensions": "53",
		"faults ports": "6000..6063", "faults trunk": "(vlan.id, 100)",
	} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			text, s := surveyed(t, program, "")
			policy, err := s.Policy(t.Context(), surveyOptions)
			if err != nil || len(policy.Rest)+len(policy.Doubts) > 0 {
				t.Fatalf("got %+v, %v, want a whole table", policy, err)
			}
			missed := "all(fw)"
			for _, row := range policy.Rows {
				matches := missed + ", " + classText("fw", row.When)
				text += fmt.Sprintf("\nassert %s, returns(fw, V) => V in [%s].", matches, strings.Join(row.Verdicts, ", "))
				for _, verdict := range row.Verdicts {
					text += fmt.Sprintf("\nsomePath(%s, returns(fw, %s)).", matches, verdict)
				}
				missed += ", !" + classText("fw", row.When)
			}
			wantVerdicts(t, text+"\n!somePath("+missed+").", Holds)
			if !strings.Contains(text, wantRow) {
				t.Errorf("no row has %s:\n%s", wantRow, text)
			}
		})
	}
}

func TestPolicyPastItsLimitSaysWhatIsLeft(t *testing.T) {
	_, s := surveyed(t, "telnet thorough", "")
	policy, err := s.Policy(t.Context(), SurveyOptions{Limit: 2})
	if err != nil || len(policy.Rows) != 2 || !slices.Equal(policy.Rest, []string{"XDP_DROP", "XDP_PASS"}) {
		t.Errorf("got %+v, %v", policy, err)
	}
}

func TestSplits(t *testing.T) {
	const plainUDP = "(eth.type, ipv4), (ipv4.ihl, 5), (ipv4.frag, 0), (udp.*, *)"
	for _, c := range []struct{ program, where, field, want string }{
		{"telnet thorough", "", "tcp.dport", "[{[0..22 24..65535] [XDP_DROP XDP_PASS] []} {[23] [XDP_DROP] []}]"},
		{"telnet naive", "(packet, valid), (eth.type, ipv4), (ipv4.ihl, 5)", "tcp.dport", "[{[0..22 24..65535] [XDP_PASS] []} {[23] [XDP_DROP] []}]"},
		{"faults ports", plainUDP, "udp.dport", "[{[0..52 54..122 124..160 162..5999 6064..65535] [XDP_ABORTED XDP_DROP] []} " +
			"{[53 123 6000..6063] [XDP_ABORTED XDP_PASS] []} {[161] [XDP_ABORTED XDP_DROP XDP_TX] []}]"},
		{"faults ports", plainUDP + ", (udp.dport, 161), (udp.sport, 1)", "ipv4.src",
			"[{[0.0.0.0..9.255.255.255 11.0.0.0..255.255.255.255] [XDP_DROP] []} {[10.0.0.0..10.255.255.255] [XDP_TX] []}]"},
		{"faults one_tag", "(eth.type, ipv4)", "ipv4.src", "[{[0.0.0.0..255.255.255.255] [XDP_DROP XDP_PASS] []}]"},
		{"faults one_tag map blocked[10.0.0.7] = 1", "(eth.type, ipv4)", "ipv4.src",
			"[{[0.0.0.0..10.0.0.6 10.0.0.8..255.255.255.255] [XDP_PASS] []} {[10.0.0.7] [XDP_DROP] []}]"},
		{"faults ports assume [(udp.dport, 53), (udp.sport, 1)]", plainUDP, "udp.dport", "[{[53] [XDP_PASS] []}]"},
		{"faults trunk", "", "packet.len", "[{[14..17] [XDP_DROP] []} {[18..16777215] [XDP_DROP XDP_PASS] []}]"},
	} {
		_, s := surveyed(t, c.program, c.where)
		field, _ := analyzer.Builtin().Field(c.field)
		split, err := s.Split(t.Context(), field, surveyOptions)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(split.Classes); got != c.want || split.Doubts != nil {
			t.Errorf("%s by %s:\ngot  %s, %v\nwant %s", c.program, c.field, got, split.Doubts, c.want)
		}
	}
}

// TestChangesAreTrueAsSpecs requires that each class has its fate, and that no other packet differs.
func TestChangesAreTrueAsSpecs(t *testing.T) {
	for program, wantClasses := range map[string]int{"rewritten": 0, "other_port": 4, "uncounted": 2, "bleaches": 2, "back_door": 1} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			text := `nf old = "versions.o" program v1. nf new = "versions.o" program ` + program + "."
			spec := load(t, text)
			old, _ := spec.Survey("old", "")
			now, _ := spec.Survey("new", "")
			found, err := old.Compare(t.Context(), now, surveyOptions)
			if err != nil || !found.Complete || len(found.Changes.Changes) != wantClasses {
				t.Fatalf("got %+v, %v, want all %d classes", found.Changes, err, wantClasses)
			}
			outside := "differs(old, new)"
			for i, c := range found.Changes.Changes {
				class := classText("old", c.When)
				outside += ", !" + class
				if !c.Some {
					text += fmt.Sprintf("\n%s => differs(old, new, %s), returns(old, %s), returns(new, %s).", class, c.In, c.Old, c.New)
				}
				if example := found.Examples[i]; example == nil || !example.Run.Executed || example.Runs[1].Run.Verdict != c.New {
					t.Errorf("%s has the example %+v", class, example)
				}
			}
			wantVerdicts(t, text+"\n!somePath("+outside+").", Holds)
		})
	}
}

// TestAudits also requires of each finding that its run was executed and that its pin fails.
func TestAudits(t *testing.T) {
	for program, want := range map[string]string{
		"router router": "", "telnet blind": "", "faults trunk": "", "faults ports": "", "faults one_tag map blocked = none": "",
		"faults one_tag assume [(vlan.*, absent)]": "", "faults routed": "",
		"telnet naive": "vlan-bypass ip-options-bypass fragment-misread", "telnet thorough": "fragment-misread",
		"faults one_tag": "vlan-bypass", "faults no_extensions": "ipv6-extension-bypass", "faults both_orders": "byte-order",
		"faults unset_padding": "uninitialized", "faults stale_sum": "checksum", "faults stale_length": "length",
	} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			text, s := surveyed(t, program, "")
			audit, err := s.Audit(t.Context(), surveyOptions)
			if err != nil || audit.Undecided != nil {
				t.Fatalf("got %+v, %v", audit, err)
			}
			var codes []string
			for _, f := range audit.Findings {
				codes = append(codes, f.Code)
				if f.Counterexample == nil || !f.Counterexample.Run.Executed {
					t.Fatalf("%s has no run that was executed", f.Code)
				}
				if kernel := f.Counterexample.Confirm(); kernel.Agreement == analyzer.Disagrees {
					t.Errorf("the kernel disagrees with %s: %s", f.Code, kernel.Detail)
				}
				wantVerdicts(t, text+f.Pin, Fails)
			}
			if got := strings.Join(codes, " "); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}
