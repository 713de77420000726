package exec

import "yaksha/analyzer/internal/logic/term"

// The packet's history counts as long once loads from it have made maxLoadTerms, or it has maxComputedStores. From there
// on a load is a term.Recall of its image. That means the same as the choice between the stores, but is never simplified.
const maxLoadTerms, maxComputedStores = 20_000, 300

// longHistory is what loads from a long history of the packet need.
type longHistory struct {
	loadTerms, computedStores int
	images                    [provenancePart + 1]imager
	imageOf                   func(part imagePart, log *Memory) term.Term // nil if the packet's history starts in another pass
}

func (h *longHistory) isLong() bool {
	return h.imageOf != nil && (h.loadTerms > maxLoadTerms || h.computedStores > maxComputedStores)
}

// isRecalled reports whether a load from a log is left to a Recall. One that a glance resolves is not.
func (m *histories) isRecalled(log *Memory, at *region, offset term.Term) bool {
	if !log.long || at.kind != packetRegion {
		return false
	}
	base, _ := m.b.Split(offset)
	_, fixed := m.b.Choices(offset)
	return (log.computed || !fixed) && (log.op != opStore || log.shortcut.changed.base != base)
}

// recall is readLog for a long history of the packet.
func (m *histories) recall(log *Memory, offset term.Term) storedByte {
	part := func(p imagePart) term.Term { return m.b.Recall(m.imageOf(p, log), offset) }
	return storedByte{m.b.Extract(part(storedPart), 0, 1), Value{part(bytesPart), m.ifMarked(part(provenancePart))}}
}
