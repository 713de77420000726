package wire

import "slices"

// draft is a packet in the making.
type draft struct {
	bytes []byte
	fixed []byte // masks the bits that must stay; as long as bytes
	grow  bool
}

func (d draft) clone() draft { return draft{slices.Clone(d.bytes), slices.Clone(d.fixed), d.grow} }

// reach lengthens the packet to n bytes, if it may.
func (d *draft) reach(n int) {
	if missing := n - len(d.bytes); d.grow && missing > 0 && n <= maxGrown {
		d.bytes, d.fixed = append(d.bytes, make([]byte, missing)...), append(d.fixed, make([]byte, missing)...)
	}
}

// put writes those bits of a number that are free and within the packet, and reports whether it now reads as value.
func (d *draft) put(offset, width int, value uint64) bool {
	for i := offset; i < min(offset+width, 8*len(d.bytes)); i++ {
		free := byte(0x80) >> (i % 8) &^ d.fixed[i/8]
		d.bytes[i/8] &^= free
		if value>>(offset+width-1-i)&1 != 0 {
			d.bytes[i/8] |= free
		}
	}
	return offset+width <= 8*len(d.bytes) && bits(d.bytes, offset, width) == value
}

// pin is put, after which the bits are fixed.
func (d *draft) pin(offset, width int, value uint64) bool {
	if !d.put(offset, width, value) {
		return false
	}
	for i := offset; i < offset+width; i++ {
		d.fixed[i/8] |= 0x80 >> (i % 8)
	}
	return true
}

// putAtLeast writes the smallest number from least on that the fixed bits allow, or else their largest, and returns it.
func (d *draft) putAtLeast(offset, width int, least uint64) uint64 {
	d.put(offset, width, ^uint64(0))
	value, fixed := bits(d.bytes, offset, width), bits(d.fixed, offset, width)
	for i := width - 1; i >= 0; i-- {
		if lower := value &^ (1 << i &^ fixed); lower >= least {
			value = lower
		}
	}
	d.put(offset, width, value)
	return value
}
