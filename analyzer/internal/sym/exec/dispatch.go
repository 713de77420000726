package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// family is the models of some related helpers. To model another, mark it `modelled` in the table,
// and add a case to one family here and to its twin in package interp.
type family interface {
	// run does what the call does and sets r0, or reports that its helper is not of this family.
	run(s *state, c *call) bool
}

func (m *control) registerHelpers() {
	c := &m.calls
	m.described = describedHelpers{c}
	m.families = []family{&mapHelpers{c}, &byteHelpers{c}, &resizeHelpers{c}, &sendHelpers{c}, &iteratorHelpers{c}, &dynptrHelpers{byteHelpers{c}}}
}

// callInstruction runs a call to a subprogram, a helper or a kfunc.
func (m *control) callInstruction(s *state, in *object.Insn, frame *callFrame) *state {
	if in.Ref == object.RefFunc {
		return m.subprogram(s, Site{m.site.Unit, in.Target})
	}
	c := m.newCall(s, in)
	if c.model == "tail_call" {
		s = m.tailCall(s, c, frame)
		if s != nil {
			c.event.Fails = s.path.All // only a tail call that fails comes back
		}
		return s
	} else if c.name == "bpf_throw" {
		g := m.giveUp(s, frame, "throws an exception, whose handler the analyzer does not follow", "return the verdict instead")
		s.scalars[thrown], m.throw = term.Bool(s.depth > 0), g
		return nil
	}
	s = m.runHelper(s, c)
	if s != nil {
		c.event.Fails = m.isError(c, m.register(s, 0).Term)
	}
	return s
}

// runHelper does what a helper does, and sets r0. It returns nil if no run comes back from a callback.
func (m *control) runHelper(s *state, c *call) *state {
	s.returnFromCall(Value{Term: m.number(0)})
	switch {
	case c.helper == nil:
		m.described.unknownHelper(s, c)
	case c.model == "loop":
		return m.countedLoop(s, c)
	case c.model == "for_each_map_elem":
		return m.eachElement(s, c)
	default:
		for _, f := range m.families {
			if f.run(s, c) {
				return s
			}
		}
		m.runDescribed(s, c)
	}
	return s
}

// runDescribed does what the table says of a helper. A callback is followed if it is a timer's, and otherwise may do anything.
func (m *control) runDescribed(s *state, c *call) {
	m.described.tableHelper(s, c)
	if !slices.ContainsFunc(c.helper.Args, func(a table.Arg) bool { return a.Kind == table.Callback }) {
		return
	}
	if followed := m.timerCallback(s, c); !followed {
		m.described.escape(s, c, "calls "+c.name+", whose callback the analyzer does not follow", "call the function directly, or through bpf_loop")
	}
}
