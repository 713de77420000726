package object

import "github.com/cilium/ebpf/asm"

// signs are what a program's code shows about its hook.
type signs uint8

const (
	signXDP           signs = 1 << iota // only XDP allows it
	signSKB                             // the context is a __sk_buff
	signTC                              // and a socket filter may not do it
	signTCVerdict                       // sets r0 to TC_ACT_SHOT or TC_ACT_REDIRECT
	signSpecialOffset                   // has the offsets by which a socket filter reaches the headers before its data
	signForeign                         // reads the context as neither packet hook may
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

// holders says, as bit sets, where the context and the word at its start are on one path.
type holders struct {
	context, first uint16 // registers
	spilled        uint64 // stack slots with the context
}

// findSigns visits each instruction on one path that reaches it.
func findSigns(code *Code) signs {
	type visit struct {
		index int
		holders
	}
	var seen signs
	visited := make([]bool, len(code.Insns))
	for work := []visit{{0, holders{context: 1 << 1}}}; len(work) > 0; {
		v := work[len(work)-1]
		work = work[:len(work)-1]
		for i := v.index; !visited[i]; i++ {
			visited[i] = true
			in := &code.Insns[i]
			seen |= v.signs(in)
			if in.Jumps() {
				work = append(work, visit{int(in.Target), v.holders})
			} else if in.Op == opCall && in.Ref == RefFunc {
				work = append(work, visit{int(in.Target), holders{context: v.context & argumentRegisters}})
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

func (h *holders) signs(in *Insn) signs {
	switch class := in.Op & classMask; {
	case in.Op == opCall && in.Src == callHelper:
		return helperSigns(asm.BuiltinFunc(in.Imm))
	case class == classLD && in.Op != opWideLoad:
		if isSpecialOffset(in.Imm) {
			return signSKB | signSpecialOffset
		}
		return signSKB
	case class == classLDX:
		return h.accessSigns(in, in.Src, false)
	case class == classST || class == classSTX:
		return h.accessSigns(in, in.Dst, true)
	case in.Op == opWideLoad || in.Op == classALU|aluMOV || in.Op == classALU64|aluMOV:
		if isSpecialOffset(in.Imm) {
			return signSpecialOffset
		}
		if in.Dst == 0 && (in.Imm == 2 || in.Imm == 7) {
			return signTCVerdict
		}
	}
	return 0
}

func (h *holders) accessSigns(in *Insn, base uint8, store bool) signs {
	if h.first>>base&1 != 0 {
		return signXDP // xdp_md starts with a pointer, __sk_buff with a length
	}
	switch off := in.Off; {
	case h.context>>base&1 == 0:
		return 0
	case off >= skbCB && off < skbCBEnd:
		return signSKB
	case off < 0 || off >= skbSize || in.Op&sizeMask == sizeDW && off < skbDataMeta:
		return signForeign
	case store || off >= skbClassID && off <= skbDataEnd || off == skbDataMeta:
		return signTC
	case off >= xdpSize || in.Op&sizeMask != sizeW:
		return signSKB
	}
	return 0
}

func (h *holders) step(in *Insn) {
	var context, first bool
	slot := uint64(1) << (uint16(-in.Off-1) / 8)
	switch class := in.Op & classMask; {
	case in.Op == opCall || class == classLD && in.Op != opWideLoad:
		h.context &^= scratchRegisters
		h.first &^= scratchRegisters
		return
	case class == classJMP || class == classJMP32 || in.Op&^sourceReg == classALU64|aluADD && h.first>>in.Dst&1 != 0:
		return
	case class == classST || class == classSTX:
		if in.Dst == framePointer {
			h.spilled &^= slot
			if class == classSTX && h.context>>in.Src&1 != 0 {
				h.spilled |= slot
			}
		}
		return
	case class == classLDX:
		context = in.Src == framePointer && h.spilled&slot != 0
		first = h.context>>in.Src&1 != 0 && in.Off == 0 && in.Op&sizeMask == sizeW
	case in.Op == classALU64|aluMOV|sourceReg:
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

func helperSigns(helper asm.BuiltinFunc) signs {
	switch helper {
	case asm.FnXdpAdjustHead, asm.FnXdpAdjustMeta, asm.FnXdpAdjustTail, asm.FnRedirectMap,
		asm.FnXdpGetBuffLen, asm.FnXdpLoadBytes, asm.FnXdpStoreBytes:
		return signXDP
	case asm.FnSkbLoadBytes, asm.FnSkbLoadBytesRelative, asm.FnGetSocketUid:
		return signSKB
	case asm.FnSkbStoreBytes, asm.FnL3CsumReplace, asm.FnL4CsumReplace, asm.FnCloneRedirect, asm.FnGetCgroupClassid,
		asm.FnSkbVlanPush, asm.FnSkbVlanPop, asm.FnSkbGetTunnelKey, asm.FnSkbSetTunnelKey, asm.FnGetRouteRealm,
		asm.FnSkbGetTunnelOpt, asm.FnSkbSetTunnelOpt, asm.FnSkbChangeProto, asm.FnSkbChangeType, asm.FnSkbUnderCgroup,
		asm.FnGetHashRecalc, asm.FnSkbChangeTail, asm.FnSkbPullData, asm.FnCsumUpdate, asm.FnSetHashInvalid,
		asm.FnSkbChangeHead, asm.FnSetHash, asm.FnSkbAdjustRoom, asm.FnSkbGetXfrmState, asm.FnSkbCgroupId,
		asm.FnSkbEcnSetCe, asm.FnCsumLevel, asm.FnRedirectNeigh, asm.FnRedirectPeer, asm.FnSkbSetTstamp:
		return signTC
	}
	return 0
}
