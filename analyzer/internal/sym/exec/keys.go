package exec

import (
	"fmt"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// keyVariables is what a Space knows for the conditions that speak of "some key".
type keyVariables struct {
	named map[any]*theory.Key
	used  map[Instance][][]term.Term // the keys of each map that runs and conditions have used, in order
	rows  map[int32]bool             // that are among them
}

func newKeyVariables() keyVariables {
	return keyVariables{map[any]*theory.Key{}, map[Instance][][]term.Term{}, map[int32]bool{}}
}

func (sp *Space) otherArray() int32 { return sp.newArray(Array{Kind: OtherArray}) }

// Key is the variable of that identity, which stands for size bytes of a key.
func (sp *Space) Key(id any, size int) *theory.Key {
	if sp.keyVariables.named[id] == nil {
		sp.keyVariables.named[id] = sp.Theory.NewKey(sp.otherArray(), size)
	}
	return sp.keyVariables.named[id]
}

// KeysNamed returns those of the variables that have been made.
func (sp *Space) KeysNamed(ids []any) (keys []*theory.Key) {
	for _, id := range ids {
		if key := sp.keyVariables.named[id]; key != nil {
			keys = append(keys, key)
		}
	}
	return keys
}

// Exists is true where some values of the keys make body true. It fails where theory.Maps.Exists does.
func (sp *Space) Exists(keys []*theory.Key, body term.Term) (_ term.Term, ok bool) {
	return sp.Theory.Exists(keys, body, sp.otherArray)
}

// KeysUsed lists the keys of a map that runs and conditions have used so far, each in pieces.
func (sp *Space) KeysUsed(of Instance) [][]term.Term { return sp.keyVariables.used[of] }

// keyRow is the row of a key in the map of st.
func (sp *Space) keyRow(st *backing, key []term.Term) int32 {
	row, v := sp.b.NewRow(st.array, key, 0), sp.keyVariables
	if outer := sp.Arrays[st.array].Outer; !v.rows[row] && outer <= len(key) {
		v.rows[row], v.used[st.instance] = true, append(v.used[st.instance], key[outer:])
	}
	return row
}

// AnyForgotten is the nth of any number of values that g may hide.
func (m *Machine) AnyForgotten(g *Gap, width, n int) term.Term {
	name := fmt.Sprint("gap ", m.serial, g.Index, width, "number", n)
	return m.b.NamedVar(name, term.Var{Width: width, Flags: term.Forgotten, Tag: m.tag(Variable{Gap: g})})
}
