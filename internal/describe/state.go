package describe

import (
	"fmt"
	"maps"
	"slices"

	"yaksha/analyzer"
)

// maxEntries is how many entries of maps are shown.
const maxEntries = 24

// EntryText writes an entry by member: "routes[10.0.0.0/8] = 1".
func (w *Witness) EntryText(e analyzer.MapEntry) string {
	return w.State.Entry(e.Map, e.Outer, e.Key) + " = " + w.State.Value(analyzer.Holder{Map: e.Map, Inner: e.Outer != nil}, e.Value)
}

// stateRows lists the entries and globals that the first run starts with, and the given entries that it looks for in vain.
func (w *Witness) stateRows() (rows []Row) {
	for _, e := range w.Maps[:min(len(w.Maps), maxEntries)] {
		text := w.EntryText(e)
		if e.CPU != 0 {
			text += fmt.Sprint(" on CPU ", e.CPU)
		}
		if origin := w.State.Origin(e); origin != "" {
			text += " (" + origin + ")"
		}
		rows = append(rows, Row{Label: "map", Text: text})
	}
	if more := len(w.Maps) - maxEntries; more > 0 {
		rows = append(rows, Row{Label: "map", Text: fmt.Sprintf("%d more entries: see --format json", more)})
	}
	if len(w.Story) == 0 {
		rows = append(rows, w.missRows(w.Run)...)
	}
	for _, name := range slices.Sorted(maps.Keys(w.Globals)) {
		rows = append(rows, Row{Label: "global", Text: name + " = " + w.State.Value(analyzer.Holder{Global: name}, w.Globals[name])})
	}
	return rows
}

func (w *Witness) missRows(r *analyzer.Run) (rows []Row) {
	for _, e := range r.Misses[:min(len(r.Misses), maxChanges)] {
		rows = append(rows, Row{Label: "map", Text: w.State.Entry(e.Map, e.Outer, e.Key) + " is absent"})
	}
	return rows
}

func (w *Witness) changeRows(changes []analyzer.Change) (rows []Row) {
	for _, c := range changes[:min(len(changes), maxChanges)] {
		entry, h := c.Global, analyzer.Holder{Global: c.Global}
		if c.Global == "" {
			entry, h = w.State.Entry(c.Map, c.Outer, c.Key), analyzer.Holder{Map: c.Map, Inner: c.Outer != nil}
		}
		switch {
		case c.Evicted:
			rows = append(rows, Row{Label: "evicts", Text: entry})
		case c.New == nil:
			rows = append(rows, Row{Label: "deletes", Text: entry})
		case c.Old == nil:
			rows = append(rows, Row{Label: "adds", Text: entry + " = " + w.State.Value(h, c.New)})
		default:
			rows = append(rows, Row{Label: "sets", Text: entry + " = " + w.State.Value(h, c.New) + ", was " + w.State.Value(h, c.Old)})
		}
	}
	if more := len(changes) - maxChanges; more > 0 {
		rows = append(rows, Row{Label: "changes", Text: fmt.Sprintf("%d more: see --format json", more)})
	}
	return rows
}
