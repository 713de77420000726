package execution

import (
	"fmt"
	"io"
	"strings"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

var eventNames = map[exec.Kind]string{
	exec.Read: "read", exec.Write: "write", exec.Check: "bounds check", exec.Lookup: "lookup", exec.MapLoad: "load from",
	exec.MapWrite: "write into", exec.MapDelete: "delete from", exec.Call: "call", exec.Clone: "clone", exec.Enter: "tail call", exec.Exit: "exit",
}

// Dump prints the events and the gaps of the pass, each after the terms that it needs.
func (x *Execution) Dump(w io.Writer) {
	p := x.Printer(w)
	at := func(point exec.Point) string {
		site := x.Site(point.Site)
		return fmt.Sprintf("%s %d when %s:", site.Function, site.Insn, p.Name(point.Path.All))
	}
	for _, e := range x.Machine.Events {
		fmt.Fprintln(w, at(e.Point), describeEvent(p, e))
	}
	for _, g := range x.Machine.Gaps {
		fmt.Fprintln(w, at(g.Point), "gap:", g.What)
	}
	fmt.Fprintln(w, "verdict", p.Name(x.Outcome.Verdict))
}

func describeEvent(p *term.Printer, e *exec.Event) string {
	words := []string{eventNames[e.Kind]}
	add := func(label string, values ...exec.Value) {
		for _, v := range values {
			if v.Term != term.False {
				words, label = append(words, label+p.Name(v.Term)), ""
			}
		}
	}
	switch {
	case e.Map != nil:
		words = append(words, e.Map.Name)
	case e.Field != nil:
		words = append(words, e.Field.Name)
	case e.Name != "":
		words = append(words, e.Name)
	case e.Offset != term.False:
		words = append(words, fmt.Sprintf("of %d bytes at %s", e.Size, p.Name(e.Offset)))
	}
	add("key ", e.Key...)
	add("data ", e.Data...)
	add("hit ", exec.Value{Term: e.Hit})
	add("value ", e.Value)
	return strings.Join(words, " ")
}

// Printer names the terms of the Space by what they stand for.
func (x *Execution) Printer(w io.Writer) *term.Printer {
	variable := func(t term.Term) string {
		switch v := x.Passes.Variables[x.B.Var(t).Tag]; {
		case t == x.Machine.Length:
			return "length"
		case v.Field != nil:
			return v.Field.Name
		case v.Gap != nil:
			return fmt.Sprint("forgotten", t)
		}
		return ""
	}
	array := func(number int32) string {
		switch {
		case number < 0:
			return fmt.Sprint("forgotten", number)
		case number == x.Machine.PacketArray:
			return "packet"
		case x.Passes.Arrays[number].Map != nil:
			return x.Passes.Arrays[number].Map.Name
		}
		return x.Passes.Arrays[number].Name
	}
	return &term.Printer{B: x.B, Out: w, Variable: variable, Array: array}
}
