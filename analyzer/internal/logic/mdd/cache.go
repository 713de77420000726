package mdd

// operation is an operator with its operands. The zero operation is none.
type operation struct {
	op   uint32
	x, y Node
}

// cache remembers the results of recent operations. A new one takes the place of whichever had its slot, so the cache
// stays small enough for the processor's own. Its length is a power of two.
type cache []cached

type cached struct {
	operation
	result Node
}

const maxCached = 1 << 16

func (c cache) slot(o operation) *cached {
	hash := (uint64(o.x)<<32 | uint64(o.y)) * 0x9e3779b97f4a7c15
	return &c[(uint32(hash>>32)+o.op)&uint32(len(c)-1)]
}

func (c cache) get(o operation) (Node, bool) {
	slot := c.slot(o)
	return slot.result, slot.operation == o
}

func (c cache) put(o operation, result Node) { *c.slot(o) = cached{o, result} }

// grown is c with room for about size results.
func (c cache) grown(size int) cache {
	if len(c) >= min(size, maxCached) {
		return c
	}
	larger := make(cache, min(size, maxCached))
	for _, old := range c {
		larger.put(old.operation, old.result)
	}
	return larger
}
