package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

type claim struct{ comment, name, body string }

// limitingClaims say that an NF does no more than it does today.
func limitingClaims(nf *kb.NF, summary *kb.Summary) []claim {
	name := specName(nf.Name)
	var claims []claim
	limit := func(predicate, variable, verb, noun, comment string, uses []kb.Use) {
		var names []string
		for _, use := range uses {
			if use.Name != unplaced && !use.Unsure { // an unsure use is not allowed for, or the claim would limit nothing
				names = append(names, useName(predicate, use.Name))
			}
		}
		c := claim{comment, fmt.Sprintf("%s %s no %s", nf.Name, verb, noun), fmt.Sprintf("!%s(%s, *)", predicate, name)}
		if names != nil {
			variable = freeVariable(variable, nf)
			c.name = fmt.Sprintf("%s %s no other %s", nf.Name, verb, noun)
			c.body = fmt.Sprintf("\n    %s(%s, %s) => %[3]s in [%s]", predicate, name, variable, strings.Join(term.Wrap(names, 70), "\n        "))
		}
		claims = append(claims, c)
	}
	if nf.Hook != "other" {
		limit("updatesField", "Fld", "updates", "field", "What it can change in a packet or its context.", summary.Updates)
	}
	limit("mapWrite", "Map", "writes into", "map", "The state that it can add or change.", summary.MapWrites)
	limit("mapDelete", "Map", "deletes from", "map", "The state that it can remove.", summary.MapDeletes)
	limit("callsHelper", "Helper", "calls", "helper", "What it can ask of the kernel.", summary.Helpers)
	if nf.Hook != "other" {
		limit("returns", "Verdict", "returns", "verdict", "What can become of a packet.", summary.Verdicts)
	}
	return claims
}

// programsClaim says that the NF's object holds no further program, of which the other claims would say nothing.
func programsClaim(nf *kb.NF, object string) claim {
	var names []string
	for _, program := range nf.Object.Programs {
		names = append(names, specName(program.Name))
	}
	return claim{
		comment: "A new program would go unchecked.",
		name:    object + " holds no other program",
		body: fmt.Sprintf("\n    hasProgram(%s, %s) => %[2]s in [%s]",
			specName(nf.Name), freeVariable("Program", nf), strings.Join(term.Wrap(names, 70), "\n        ")),
	}
}

// useName quotes the names that an object chooses. Those of fields and verdicts are the language's own.
func useName(predicate, name string) string {
	if predicate == "updatesField" || predicate == "returns" {
		return name
	}
	return specName(name)
}

// freeVariable avoids the names of the NF and its maps, which would not be taken for variables.
func freeVariable(name string, nf *kb.NF) string {
	for name == nf.Name || slices.ContainsFunc(nf.Object.Maps, func(m analyzer.Map) bool { return m.Name == name }) {
		name += "_"
	}
	return name
}

// fallbackClaim asserts what an NF is seen to do. It is for an NF of which none of limitingClaims could be proved.
func fallbackClaim(nf *kb.NF, summary *kb.Summary) claim {
	var seen []string
	add := func(predicate string, uses []kb.Use) {
		for _, use := range uses {
			if !use.Unsure {
				seen = append(seen, fmt.Sprintf("%s(%s, %s)", predicate, specName(nf.Name), useName(predicate, use.Name)))
			}
		}
	}
	add("callsHelper", summary.Helpers)
	add("returns", summary.Verdicts)
	return claim{
		comment: "Until a claim above is settled, this only notices a behaviour that is lost.",
		name:    nf.Name + " still does what it was seen to do",
		body:    "\n    " + cmp.Or(strings.Join(seen, ",\n    "), "all("+specName(nf.Name)+")"),
	}
}
