package sample

import (
	"encoding/binary"
	"math/rand/v2"
)

// noise is random bytes: all alike, small, or anything.
func noise(r *rand.Rand, size int) []byte {
	b := make([]byte, size)
	style := r.IntN(6)
	for i := range b {
		switch style {
		case 0:
		case 1:
			b[i] = 0xff
		case 2:
			if i%4 == 0 {
				b[i] = byte(r.IntN(5))
			}
		default:
			b[i] = byte(r.Uint32())
		}
	}
	return b
}

type frameBuilder struct {
	*rand.Rand
	bytes []byte
}

// frame makes a packet of plausible headers, some of them odd or cut short.
func frame(r *rand.Rand) []byte {
	b := &frameBuilder{Rand: r}
	b.ethernet()
	b.header(r.IntN(48))
	if r.IntN(8) == 0 {
		return b.bytes[:14+r.IntN(len(b.bytes)-13)]
	}
	return b.bytes
}

// header appends random bytes. They can be changed until the next header is added.
func (b *frameBuilder) header(size int) []byte {
	b.bytes = append(b.bytes, noise(b.Rand, size)...)
	return b.bytes[len(b.bytes)-size:]
}

func (b *frameBuilder) ethernet() {
	b.header(12)
	for {
		etherType := pick[uint16](b.Rand, 0x0800, 0x0800, 0x0800, 0x0800, 0x86dd, 0x86dd, 0x8100, 0x88a8, 0x0806, 0x8847)
		binary.BigEndian.PutUint16(b.header(2), etherType)
		switch etherType {
		case 0x8100, 0x88a8:
			b.header(2)
			continue
		case 0x0800:
			b.ipv4()
		case 0x86dd:
			b.ipv6()
		default:
			copy(b.header(28), []byte{0, 1, 8, 0, 6, 4, 0, 1})
		}
		return
	}
}

func (b *frameBuilder) protocol() byte {
	return pick[byte](b.Rand, 6, 6, 6, 17, 17, 17, 1, 58, 4, 41, 47)
}

func (b *frameBuilder) ipv4() {
	words, protocol := pick(b.Rand, 5, 5, 5, 5, 6, 15), b.protocol()
	h := b.header(4 * words)
	h[0], h[2], h[3], h[9] = 0x40|byte(words), 0, byte(4*words+b.IntN(64)), protocol
	binary.BigEndian.PutUint16(h[6:], pick[uint16](b.Rand, 0, 0, 0, 0x4000, 0x4000, 0x2000, 5))
	b.transport(protocol)
}

func (b *frameBuilder) ipv6() {
	h := b.header(40)
	h[0], h[4] = 0x60, 0
	next := &h[6]
	for b.IntN(4) == 0 {
		*next = pick[byte](b.Rand, 0, 43, 44, 60)
		h = b.header(8)
		clear(h[:4])
		next = &h[0]
	}
	*next = b.protocol()
	b.transport(*next)
}

func (b *frameBuilder) transport(protocol byte) {
	port := pick[uint16](b.Rand, 22, 23, 53, 80, 443, 4789, 6081, uint16(b.Uint32()))
	switch protocol {
	case 4:
		b.ipv4()
	case 41:
		b.ipv6()
	case 47:
		copy(b.header(4), []byte{0, 0, 8, 0})
		b.ipv4()
	case 6:
		h := b.header(20)
		binary.BigEndian.PutUint16(h[2:], port)
		h[12], h[13] = pick[byte](b.Rand, 0x50, 0x50, 0x60), pick[byte](b.Rand, 0x02, 0x10, 0x12, 0x04, h[13])
	case 17:
		binary.BigEndian.PutUint16(b.header(8)[2:], port)
		if port == 4789 || port == 6081 {
			b.header(8)[0] &= 8
			b.ethernet()
		}
	default:
		copy(b.header(8), []byte{pick[byte](b.Rand, 0, 3, 8, 128, 135), 0})
	}
}
