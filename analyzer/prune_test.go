package analyzer

import (
	"cmp"
	"testing"

	"yaksha/internal/testenv"
)

// truthsOf asks of each name in some facts whether it happens, and whether it does on a run that drops and on every one.
func truthsOf(t *testing.T, m *Model, found *Matches) map[[2]string]Truth {
	t.Helper()
	drops, err := m.Facts(t.Context(), Pattern{Kind: Acts, Name: "drops"})
	if err != nil {
		t.Fatal(err)
	}
	claims := map[string][]Claim{}
	var names []string
	for _, f := range found.Facts {
		name := cmp.Or(f.Name, f.Field.Protocol())
		if claims[name] == nil {
			names = append(names, name)
		}
		claims[name] = append(claims[name], f.When)
	}
	truths := map[[2]string]Truth{}
	for _, name := range names {
		happens := m.Or(claims[name]...)
		for i, claim := range []Claim{happens, m.And(drops.Any, happens), m.And(drops.Any, m.Not(happens))} {
			answer, err := m.Ask(t.Context(), claim, easyBudget)
			if err != nil {
				t.Fatal(err)
			}
			truths[[2]string{name, [...]string{"happens", "happens on a drop", "is missing on a drop"}[i]}] = answer.Truth
		}
	}
	return truths
}

func TestUnsettledSideQuestionsOnlyMakeAnswersUnknown(t *testing.T) {
	t.Parallel()
	paths := append(examples(t), testenv.Path(t, "testdata", "idioms", "dead_use.o"))
	unknown, agreed := 0, 0
	for _, path := range paths {
		analyze := mainProgram(t, path)
		for _, kind := range []Kind{Reads, Accesses} {
			m := analyze()
			found, err := m.Facts(t.Context(), Pattern{Kind: kind})
			if err != nil {
				t.Fatal(err)
			}
			settled := truthsOf(t, m, found)
			hasty := &finder{Pattern: Pattern{Kind: kind}, m: analyze()} // nothing is allotted to it
			hasty.search()
			for question, got := range truthsOf(t, hasty.m, hasty.matches()) {
				want, asked := settled[question]
				switch {
				case !asked && question[1] == "is missing on a drop", want == Unknown:
				case got == want:
					agreed++
				case got == Unknown:
					unknown++
				default:
					t.Errorf("%s, kind %d, %q: got %v without effort, and %v with it", path, kind, question, got, want)
				}
			}
		}
	}
	if unknown == 0 || agreed < 4*unknown {
		t.Errorf("%d answers agree and %d became unknown; want some unknown, and most to agree", agreed, unknown)
	}
}
