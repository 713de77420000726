package facts

import (
	"cmp"
	"maps"
	"os"
	"slices"
	"testing"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/internal/testenv"
)

// truthsOf asks of each name in the facts of a kind whether it happens, and whether it does on a run that drops and on every one.
// Without effort, no side question is answered.
func truthsOf(o *object.Object, program *object.Program, kind Kind, effort bool) map[[2]string]claim.Truth {
	sp := execution.NewSpace(schema.Builtin(), 0)
	step := sp.Run(sp.Passes.NewInput(program.Hook), sp.Passes.Start(), []execution.Member{{Stage: &exec.Stage{Object: o, Program: program}}})
	ix := &Index{Execution: step.Members[0]}
	if effort {
		ix.Allot(true)
	}
	f := &finder{Pattern: Pattern{Kind: kind}, ix: ix}
	f.search()
	byName := map[string][]claim.Claim{}
	for _, fact := range f.facts {
		name := cmp.Or(fact.Name, fact.Field.Protocol())
		byName[name] = append(byName[name], fact.When)
	}
	drops, truths := ix.find(Pattern{Kind: Acts, Name: "drops"}).Any, map[[2]string]claim.Truth{}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		happens := sp.Or(byName[name]...)
		for i, answer := range sp.AskAll([]claim.Claim{happens, sp.And(drops, happens), sp.And(drops, sp.Not(happens))}, claim.EasyBudget) {
			truths[[2]string{name, [...]string{"happens", "happens on a drop", "is missing on a drop"}[i]}] = answer.Truth
		}
	}
	return truths
}

func TestUnsettledSideQuestionsOnlyMakeAnswersUnknown(t *testing.T) {
	unknown, agreed := 0, 0
	for _, name := range []string{"dead_use.o", "parsing.o"} {
		elf, err := os.ReadFile(testenv.Path(t, "testdata", "idioms", name))
		if err != nil {
			t.Fatal(err)
		}
		o, err := object.Open(elf)
		if err != nil {
			t.Fatal(err)
		}
		for _, program := range o.Programs {
			for _, kind := range []Kind{Reads, Accesses} {
				settled := truthsOf(o, program, kind, true)
				for question, got := range truthsOf(o, program, kind, false) {
					switch want, asked := settled[question]; {
					case !asked && question[1] == "is missing on a drop", want == claim.Unknown:
					case got == want:
						agreed++
					case got == claim.Unknown:
						unknown++
					default:
						t.Errorf("%s, kind %d, %q: got %v without effort, and %v with it", program.Name, kind, question, got, want)
					}
				}
			}
		}
	}
	if unknown == 0 || agreed < 4*unknown {
		t.Errorf("%d answers agree and %d became unknown; want some unknown, and most to agree", agreed, unknown)
	}
}
