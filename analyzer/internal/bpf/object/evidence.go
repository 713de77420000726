package object

import (
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer/internal/bpf/abi"
)

// evidence is a set of observations about a program's code that tell its hook.
type evidence uint8

const (
	onlyXDP           evidence = 1 << iota // does something that only XDP allows
	usesSKB                                // the context is a __sk_buff
	onlyTC                                 // does something with a __sk_buff that a socket filter may not
	setsTCVerdict                          // sets r0 to TC_ACT_SHOT or TC_ACT_REDIRECT
	usesSpecialOffset                      // has the offsets by which a socket filter reaches the headers before its data
	foreignContext                         // reads the context as neither packet hook may
)

// Offsets in xdp_md and __sk_buff.
const (
	xdpSize     = 24
	skbCB       = 48
	skbCBEnd    = 68
	skbClassID  = 72
	skbDataEnd  = 80
	skbDataMeta = 140
	skbSize     = 192
)

// isSpecialOffset recognises SKF_NET_OFF and SKF_LL_OFF, plus an offset into the headers.
func isSpecialOffset(imm int64) bool {
	base := int32(imm) &^ 0xff
	return base == -0x100000 || base == -0x200000
}

// contextFlow tracks, along one path, which registers and stack slots hold the context, and which registers hold the
// first word of it. Each member is a bit set.
type contextFlow struct {
	context, first uint16 // registers
	spilled        uint64 // stack slots with the context
}

// gatherEvidence collects the evidence of a program. It visits each instruction once, on the first path that reaches
// it, so it is a heuristic and no proof.
func gatherEvidence(code *Code) evidence {
	type visit struct {
		index int
		contextFlow
	}
	var seen evidence
	visited := make([]bool, len(code.Insns))
	for work := []visit{{0, contextFlow{context: 1 << 1}}}; len(work) > 0; {
		v := work[len(work)-1]
		work = work[:len(work)-1]
		for i := v.index; !visited[i]; i++ {
			visited[i] = true
			in := &code.Insns[i]
			seen |= v.evidence(in)
			if in.Jumps() {
				work = append(work, visit{int(in.Target), v.contextFlow})
			} else if in.Op == abi.OpCall && in.Ref == RefFunc {
				work = append(work, visit{int(in.Target), contextFlow{context: v.context & argumentRegisters}})
			}
			if !in.fallsThrough() {
				break
			}
			v.step(in)
		}
	}
	return seen
}

const (
	argumentRegisters = 0b111110
	scratchRegisters  = 0b111111
)

func (h *contextFlow) evidence(in *Insn) evidence {
	switch class := in.Op & abi.ClassMask; {
	case in.Op == abi.OpCall && in.Src == callHelper:
		return helperEvidence(asm.BuiltinFunc(in.Imm))
	case class == abi.ClassLD && in.Op != abi.OpWideLoad:
		if isSpecialOffset(in.Imm) {
			return usesSKB | usesSpecialOffset
		}
		return usesSKB
	case class == abi.ClassLDX:
		return h.accessEvidence(in, in.Src, false)
	case class == abi.ClassST || class == abi.ClassSTX:
		return h.accessEvidence(in, in.Dst, true)
	case in.Op == abi.OpWideLoad || in.Op == abi.ClassALU|abi.Mov || in.Op == abi.ClassALU64|abi.Mov:
		if isSpecialOffset(in.Imm) {
			return usesSpecialOffset
		}
		if in.Dst == 0 && (in.Imm == 2 || in.Imm == 7) {
			return setsTCVerdict
		}
	}
	return 0
}

func (h *contextFlow) accessEvidence(in *Insn, base uint8, store bool) evidence {
	if h.first>>base&1 != 0 {
		return onlyXDP // xdp_md starts with a pointer, __sk_buff with a length
	}
	switch off := in.Off; {
	case h.context>>base&1 == 0:
		return 0
	case off >= skbCB && off < skbCBEnd:
		return usesSKB
	case off < 0 || off >= skbSize || in.Op&abi.SizeMask == abi.SizeDW && off < skbDataMeta:
		return foreignContext
	case store || off >= skbClassID && off <= skbDataEnd || off == skbDataMeta:
		return onlyTC
	case off >= xdpSize || in.Op&abi.SizeMask != abi.SizeW:
		return usesSKB
	}
	return 0
}

func (h *contextFlow) step(in *Insn) {
	var context, first bool
	slot := uint64(1) << (uint16(-in.Off-1) / 8)
	switch class := in.Op & abi.ClassMask; {
	case in.Op == abi.OpCall || class == abi.ClassLD && in.Op != abi.OpWideLoad:
		h.context &^= scratchRegisters
		h.first &^= scratchRegisters
		return
	case class == abi.ClassJMP || class == abi.ClassJMP32 || in.Op&^abi.FromRegister == abi.ClassALU64|abi.Add && h.first>>in.Dst&1 != 0:
		return
	case class == abi.ClassST || class == abi.ClassSTX:
		if in.Dst == framePointer {
			h.spilled &^= slot
			if class == abi.ClassSTX && h.context>>in.Src&1 != 0 {
				h.spilled |= slot
			}
		}
		return
	case class == abi.ClassLDX:
		context = in.Src == framePointer && h.spilled&slot != 0
		first = h.context>>in.Src&1 != 0 && in.Off == 0 && in.Op&abi.SizeMask == abi.SizeW
	case in.Op == abi.ClassALU64|abi.Mov|abi.FromRegister:
		context, first = h.context>>in.Src&1 != 0, h.first>>in.Src&1 != 0
	}
	h.context, h.first = withBit(h.context, in.Dst, context), withBit(h.first, in.Dst, first)
}

func withBit(set uint16, bit uint8, on bool) uint16 {
	if on {
		return set | 1<<bit
	}
	return set &^ (1 << bit)
}

func helperEvidence(helper asm.BuiltinFunc) evidence {
	switch helper {
	case asm.FnXdpAdjustHead, asm.FnXdpAdjustMeta, asm.FnXdpAdjustTail, asm.FnRedirectMap,
		asm.FnXdpGetBuffLen, asm.FnXdpLoadBytes, asm.FnXdpStoreBytes:
		return onlyXDP
	case asm.FnSkbLoadBytes, asm.FnSkbLoadBytesRelative, asm.FnGetSocketUid:
		return usesSKB
	case asm.FnSkbStoreBytes, asm.FnL3CsumReplace, asm.FnL4CsumReplace, asm.FnCloneRedirect, asm.FnGetCgroupClassid,
		asm.FnSkbVlanPush, asm.FnSkbVlanPop, asm.FnSkbGetTunnelKey, asm.FnSkbSetTunnelKey, asm.FnGetRouteRealm,
		asm.FnSkbGetTunnelOpt, asm.FnSkbSetTunnelOpt, asm.FnSkbChangeProto, asm.FnSkbChangeType, asm.FnSkbUnderCgroup,
		asm.FnGetHashRecalc, asm.FnSkbChangeTail, asm.FnSkbPullData, asm.FnCsumUpdate, asm.FnSetHashInvalid,
		asm.FnSkbChangeHead, asm.FnSetHash, asm.FnSkbAdjustRoom, asm.FnSkbGetXfrmState, asm.FnSkbCgroupId,
		asm.FnSkbEcnSetCe, asm.FnCsumLevel, asm.FnRedirectNeigh, asm.FnRedirectPeer, asm.FnSkbSetTstamp:
		return onlyTC
	}
	return 0
}
