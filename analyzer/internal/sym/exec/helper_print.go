package exec

import (
	"strings"

	"yaksha/analyzer/internal/logic/term"
)

// longestText is how many bytes of a string count as printed.
const longestText = 64

// printed uses the values that a format prints, and returns them with the bytes that it prints through pointers.
func (m *describedHelpers) printed(s *state, format Value, values []Value) (all []Value) {
	conversions, known := m.conversions(s, format)
	if known {
		values = values[:min(len(values), len(conversions))]
	}
	if known {
		m.use(s, values...)
	} else {
		m.mayUse(s, m.gap(s, 0, "prints with a format that is not constant", "use a constant format"), values...)
	}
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
		switch {
		case size == longestText:
			all = append(all, m.text(s, v)...)
		case size > 0:
			all = append(all, m.useBytes(s, v, m.number(size))...)
		case v.Term != 0:
			all = append(all, v)
		}
	}
	return all
}

// text uses the bytes of a string, up to the first that is zero.
func (m *describedHelpers) text(s *state, p Value) (all []Value) {
	goesOn := term.True
	for at := 0; at < int(min(m.room(s, p), longestText)); at++ {
		m.within(s, goesOn, func() {
			v := m.refine(s, m.load(s, p, at, 1))
			m.use(s, v)
			all, goesOn = append(all, v), m.b.And(goesOn, m.nonzero(m.b.Scalar(v.Term)))
		})
	}
	return all
}

// conversions lists what follows each % and its width in a constant format, in lower case.
func (m *describedHelpers) conversions(s *state, format Value) (all []string, known bool) {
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
