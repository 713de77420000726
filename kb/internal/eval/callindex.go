package eval

import "yaksha/kb/internal/ir"

// callIndex leads from a goal to the relations that it has called for, without hashing the whole call.
type callIndex struct {
	ground *relation // if the goal has no variables
	byKey  map[uint64]*relation
}

// indexKey packs the values of g's variables above a bit for each open argument, if they fit.
func (e *engine) indexKey(g *ir.Goal) (key uint64, ok bool) {
	const idBits = (64 - ir.MaxArgs) / ir.MaxArgs
	var open uint64
	for i, t := range g.Args {
		if t.Slot < 0 {
			continue
		}
		key <<= idBits
		if e.isOpen(t.Slot) {
			open |= 1 << i
		}
		if v := e.env[t.Slot]; v != nil {
			if v == ir.Unseen || v.ID >= 1<<idBits {
				return 0, false
			}
			key |= uint64(v.ID)
		}
	}
	return key<<ir.MaxArgs | open, true
}

func (e *engine) addToIndex(g *ir.Goal, rel *relation) {
	switch key, ok := e.indexKey(g); {
	case !ok || e.err != nil || g.Conds.Vars() != 0:
	case g.Vars == 0:
		e.indexes[g.ID].ground = rel
	case e.indexes[g.ID].byKey == nil:
		e.indexes[g.ID].byKey = map[uint64]*relation{key: rel}
	default:
		e.indexes[g.ID].byKey[key] = rel
	}
}
