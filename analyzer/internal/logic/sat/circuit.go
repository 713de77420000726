package sat

// Lit is a signal or its negation.
type Lit uint32

// The constants.
const (
	False Lit = 0
	True  Lit = 1
)

// Not negates l.
func (l Lit) Not() Lit { return l ^ 1 }

// Index numbers the signals from 0, with no gaps. A signal and its negation have the same.
func (l Lit) Index() uint32 { return l.node() }

func (l Lit) node() uint32 { return uint32(l >> 1) }

func (l Lit) negated() bool { return l&1 != 0 }

func positive(node uint32) Lit { return Lit(node << 1) }

// gate is an input if a is False. Otherwise it is "a and b", "a xor b" or "if c then a else b", as c tells.
type gate struct{ a, b, c Lit }

const (
	andGate Lit = 0
	xorGate Lit = 1
)

func (g gate) isInput() bool { return g.a == False }

func (g gate) isAnd() bool { return g.c == andGate && !g.isInput() }

func (g gate) isMux() bool { return g.c > xorGate }

func (g gate) hash() uint32 {
	h := (uint64(g.a)<<32 | uint64(g.b)) * 0x9e3779b97f4a7c15
	return uint32((h ^ h>>29 + uint64(g.c)) * 0xbf58476d1ce4e5b9 >> 32)
}

// circuit is a graph of gates in which no two are alike. Node 0 is the constant.
type circuit struct {
	gates []gate
	phase []bool   // the value to try first: at the start, what the inputs' preferences give
	slots []uint32 // open-addressed index of gates; 0 is empty
}

// Size is the number of inputs and gates.
func (c *circuit) Size() int { return len(c.gates) - 1 }

// Input makes a free signal. A search tries the value prefer first.
func (c *circuit) Input(prefer bool) Lit { return c.add(gate{}, prefer) }

// Or is true if a or b is.
func (c *circuit) Or(a, b Lit) Lit { return c.And(a.Not(), b.Not()).Not() }

// And is true if a and b are.
func (c *circuit) And(a, b Lit) Lit {
	if a > b {
		a, b = b, a
	}
	switch {
	case a == False || a == b.Not():
		return False
	case a == True || a == b:
		return b
	}
	if l, ok := c.absorb(a, b); ok {
		return l
	}
	if l, ok := c.combine(a, b); ok {
		return l
	}
	return c.intern(gate{a, b, andGate}, c.likely(a) && c.likely(b))
}

// absorb simplifies "a and b" where a is an operand of the and-gate b.
func (c *circuit) absorb(a, b Lit) (Lit, bool) {
	g := c.gates[b.node()]
	switch {
	case !g.isAnd():
	case g.a == a.Not() || g.b == a.Not():
		if b.negated() {
			return a, true
		}
		return False, true
	case !b.negated():
		return b, g.a == a || g.b == a
	case g.a == a:
		return c.And(a, g.b.Not()), true
	case g.b == a:
		return c.And(a, g.a.Not()), true
	}
	return False, false
}

// combine simplifies "a and b" for two and-gates with opposite operands, as where the arms of a branch meet.
func (c *circuit) combine(a, b Lit) (Lit, bool) {
	g, h := c.gates[a.node()], c.gates[b.node()]
	if !g.isAnd() || !h.isAnd() {
		return False, false
	}
	for range 2 {
		for range 2 {
			switch {
			case g.a != h.a.Not():
			case !a.negated() && !b.negated():
				return False, true
			case !a.negated():
				return a, true
			case !b.negated():
				return b, true
			case g.b == h.b:
				return g.b.Not(), true
			}
			h.a, h.b = h.b, h.a
		}
		g.a, g.b = g.b, g.a
	}
	return False, false
}

// Xor is true if a and b differ.
func (c *circuit) Xor(a, b Lit) Lit {
	sign := (a ^ b) & 1
	a, b = min(a, b)&^1, max(a, b)&^1
	switch g := c.gates[b.node()]; {
	case a == False:
		return b ^ sign
	case a == b:
		return sign
	case g.c == xorGate && g.a == a:
		return g.b ^ sign
	case g.c == xorGate && g.b == a:
		return g.a ^ sign
	}
	return c.intern(gate{a, b, xorGate}, c.likely(a) != c.likely(b)) ^ sign
}

// Mux is then if cond is true, and otherwise if not.
func (c *circuit) Mux(cond, then, otherwise Lit) Lit {
	if cond.negated() {
		cond, then, otherwise = cond.Not(), otherwise, then
	}
	if cond == False {
		return otherwise
	}
	if g := c.gates[then.node()]; g.c == cond {
		then = g.a ^ then&1
	}
	if g := c.gates[otherwise.node()]; g.c == cond {
		otherwise = g.b ^ otherwise&1
	}
	switch {
	case then == otherwise:
		return then
	case then == True || then == cond:
		return c.Or(cond, otherwise)
	case then == False || then == cond.Not():
		return c.And(cond.Not(), otherwise)
	case otherwise == False || otherwise == cond:
		return c.And(cond, then)
	case otherwise == True || otherwise == cond.Not():
		return c.Or(cond.Not(), then)
	case then == otherwise.Not():
		return c.Xor(cond, otherwise)
	}
	sign := then & 1
	then, otherwise = then^sign, otherwise^sign
	phase := c.likely(otherwise)
	if c.likely(cond) {
		phase = c.likely(then)
	}
	return c.intern(gate{then, otherwise, cond}, phase) ^ sign
}

// likely reports whether the phases make l true.
func (c *circuit) likely(l Lit) bool { return c.phase[l.node()] != l.negated() }

func (c *circuit) add(g gate, phase bool) Lit {
	c.gates, c.phase = append(roomFor(c.gates, len(c.gates)+1), g), append(c.phase, phase)
	return positive(uint32(len(c.gates) - 1))
}

func (c *circuit) intern(g gate, phase bool) Lit {
	if 2*len(c.gates) > len(c.slots) {
		c.rehash()
	}
	slot := c.slot(g)
	if *slot == 0 {
		*slot = c.add(g, phase).node()
	}
	return positive(*slot)
}

func (c *circuit) slot(g gate) *uint32 {
	mask := uint32(len(c.slots) - 1)
	for i := g.hash(); ; i++ {
		if slot := &c.slots[i&mask]; *slot == 0 || c.gates[*slot] == g {
			return slot
		}
	}
}

func (c *circuit) rehash() {
	size := 256
	for size < 3*len(c.gates) {
		size *= 2
	}
	c.slots = make([]uint32, size)
	mask := uint32(size - 1)
	for node, g := range c.gates {
		if g.isInput() {
			continue
		}
		i := g.hash()
		for c.slots[i&mask] != 0 {
			i++
		}
		c.slots[i&mask] = uint32(node)
	}
}
