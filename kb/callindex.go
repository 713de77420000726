package kb

// callIndex leads from a goal to the relations that it has called for, without hashing the whole call.
// Only the engine uses it.
type callIndex struct {
	ground *relation // if the goal has no variables
	byKey  map[uint64]*relation
}

// indexKey packs the values of g's variables above a bit for each open argument, if they fit.
func (e *engine) indexKey(g *goal) (key uint64, ok bool) {
	const idBits = (64 - maxArgs) / maxArgs
	var open uint64
	for i, t := range g.args {
		if t.slot < 0 {
			continue
		}
		if key <<= idBits; e.isOpen(t.slot) {
			open |= 1 << i
		}
		if v := e.env[t.slot]; v != nil {
			if v == unseen || v.id >= 1<<idBits {
				return 0, false
			}
			key |= uint64(v.id)
		}
	}
	return key<<maxArgs | open, true
}

func (e *engine) addToIndex(g *goal, rel *relation) {
	switch key, ok := e.indexKey(g); {
	case !ok || e.err != nil || g.conds.vars() != 0:
	case g.vars == 0:
		g.index.ground = rel
	case g.index.byKey == nil:
		g.index.byKey = map[uint64]*relation{key: rel}
	default:
		g.index.byKey[key] = rel
	}
}
