package exec

import (
	"strings"

	"yaksha/analyzer/internal/logic/term"
)

// printed uses the values that a format prints, and returns them with the bytes that it prints through pointers.
func (m *Machine) printed(s *state, format Value, values []Value) (all []Value) {
	const longestText = 64
	conversions, known := m.conversions(s, format)
	if known {
		values = values[:min(len(values), len(conversions))]
	}
	m.use(s, values...)
	for i, v := range values {
		size := longestText
		switch {
		case !m.b.Has(v.Term, term.Pointer):
			size = 0
		case !known, strings.HasPrefix(conversions[i], "s"), strings.HasPrefix(conversions[i], "pks"):
		case strings.HasPrefix(conversions[i], "pi4"):
			size = 4
		case strings.HasPrefix(conversions[i], "pi6"):
			size = 16
		default:
			size = 0
		}
		if size > 0 {
			all = append(all, m.consumeBytes(s, v, m.number(size))...)
		} else if v.Term != 0 {
			all = append(all, v)
		}
	}
	return all
}

// conversions lists what follows each % and its width in a constant format, in lower case.
func (m *Machine) conversions(s *state, format Value) (all []string, known bool) {
	var text []byte
	for at := 0; at < maxFollowed; at++ {
		k, constant := m.b.Value(m.refine(s, m.load(s, format, at, 1)).Term)
		if !constant {
			break
		} else if k != 0 {
			text = append(text, byte(k))
			continue
		}
		for _, rest := range strings.Split(strings.ReplaceAll(string(text), "%%", ""), "%")[1:] {
			all = append(all, strings.ToLower(strings.TrimLeft(rest, "0123456789+- ")))
		}
		return all, true
	}
	return nil, false
}
