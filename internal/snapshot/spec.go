package snapshot

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"yaksha/kb"
	"yaksha/lang"
)

// spell writes a name so that a spec takes it for neither a variable nor a keyword.
func spell(name string) string {
	keywords := "var in nf chain const import assert external program hook set tail map link assume none via proceed on reads updates"
	if plain, _ := regexp.MatchString(`^[a-z]\w*$`, name); plain && !slices.Contains(strings.Fields(keywords), name) {
		return name
	}
	return lang.Quote(name)
}

// clauseLine is where in the text a map's clause is.
type clauseLine struct {
	nf   *nf
	name string
}

// writeSpec tries the spec before it writes it. A map whose clause is refused, such as one that has outgrown its
// definition, is left open, so that the rest can be used.
func (s *snapshot) writeSpec() error {
	options := kb.Options{Cache: kb.NewCache(false)}
	for again := true; again; {
		text, clauses := s.declarations()
		again = false
		for _, d := range kb.Load(filepath.Join(s.folder.path, "draft.yq"), text, options).Diagnostics {
			line, _ := d.Position()
			if at, isClause := clauses[line]; isClause && !d.Warning {
				s.leaveOpen(at.nf, at.name, d.Message)
				again = true
			} else if !d.Warning && !again {
				return fmt.Errorf("the spec would not be valid: %s", d.Message)
			}
		}
	}
	text, _ := s.declarations()
	text, err := lang.Format(s.heading() + text + s.questions())
	if err != nil {
		return fmt.Errorf("the spec would not be valid: %w", err)
	}
	name, err := s.folder.create(s.device, ".yq", func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
	s.Spec = filepath.Join(s.folder.path, name)
	return err
}

func (s *snapshot) heading() string {
	comment := func(text string) string {
		quoted := strconv.Quote(text) // names from the host stay on their line
		return "% " + quoted[1:len(quoted)-1] + "\n"
	}
	text := comment("What is attached to " + s.device + ", and what its maps hold. Add claims here, or import this spec.")
	for _, note := range s.Notes {
		text += comment("Note: " + note + ".")
	}
	return text + "\n"
}

func (s *snapshot) declarations() (text string, clauses map[int]clauseLine) {
	var lines []string
	clauses = map[int]clauseLine{}
	for _, n := range s.nfs {
		lines = append(lines, fmt.Sprintf("nf %s = %s program %s hook %s", spell(n.name), lang.Quote(n.copy.file), spell(n.candidate.name), n.hook))
		for _, name := range slices.Sorted(maps.Keys(n.clauses)) {
			for _, clause := range n.clauses[name] {
				lines = append(lines, "  "+clause)
				clauses[len(lines)] = clauseLine{n, name}
			}
		}
		lines[len(lines)-1] += "."
	}
	lines, s.Chains = append(lines, ""), nil
	for _, c := range s.chains {
		var members []string
		for _, n := range c.nfs {
			members = append(members, spell(n.name))
		}
		order := strings.Join(members, " -> ")
		lines = append(lines, fmt.Sprintf("chain %s = %s %s.", spell(c.name), order, c.loader()))
		s.Chains = append(s.Chains, c.name+": "+order)
	}
	return strings.Join(lines, "\n") + "\n", clauses
}

// loader writes how the chain goes on. Without a dispatcher, an XDP program's verdict is final, whatever its run
// configuration says. With one, the dispatcher's settings count, and its order may be one that the user has forced.
func (c chain) loader() string {
	if c.members[0].proceed == nil && c.kind == "xdp" {
		return "proceed on XDP_PASS"
	} else if c.members[0].proceed == nil {
		return "via " + c.via
	}
	var verdicts []string
	for i, m := range c.members {
		for _, verdict := range m.proceed {
			if slices.ContainsFunc(c.members, func(other member) bool { return !slices.Contains(other.proceed, verdict) }) {
				own := c.nfs[i].name + "." + verdict
				if spell(c.nfs[i].name) != c.nfs[i].name {
					own = lang.Quote(own)
				}
				verdicts = append(verdicts, own)
			} else if i == 0 {
				verdicts = append(verdicts, verdict)
			}
		}
	}
	if verdicts == nil {
		verdicts = []string{"none"}
	}
	return "via " + c.via + " proceed on " + strings.Join(verdicts, ", ")
}

// questions gives `yq check` something to answer.
func (s *snapshot) questions() string {
	var text string
	for _, c := range s.chains {
		text += fmt.Sprintf("returns(%s, Verdict).\n", spell(c.name))
	}
	if text == "" && len(s.nfs) > 0 {
		text = "returns(Nf, Verdict).\n"
	}
	return "\n" + text
}
