package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// sendHelpers models the helpers that steer the packet, or send data to user space.
type sendHelpers struct{ *calls }

func (m *sendHelpers) run(s *state, c *call) bool {
	switch b := m.b; c.model {
	case "redirect":
		if flags := m.useArg(s, c, 2, 64); m.hook == object.XDP {
			m.redirect(m.attempt(s).refuse(abi.XDPAborted, m.nonzero(flags)), c, abi.XDPRedirect)
		} else {
			m.redirect(m.attempt(s).refuse(abi.TCShot, m.hasAny(flags, ^uint64(abi.RedirectIngress))), c, abi.TCRedirect)
		}
	case "redirect_peer":
		m.redirect(m.try(s, c).refuse(abi.TCShot, m.undefinedFlags(s, c, m.useArg(s, c, 2, 64), abi.RedirectEgress)), c, abi.TCRedirect)
	case "redirect_neigh":
		size := m.unsignedArg(s, c, 3)
		m.useBytes(s, m.arg(c, 2), size)
		short := b.And(m.nonzero(size), m.below(size, abi.NextHopSize))
		m.redirect(m.try(s, c).refuse(abi.TCShot, m.undefinedFlags(s, c, m.useArg(s, c, 4, 64), 0), short), c, abi.TCRedirect)
	case "redirect_map":
		m.eachMap(s, c, 1, func(s *state, handle *region) { m.redirectMap(s, c, handle) })
	case "clone_redirect":
		m.emit(s, &Event{Kind: Clone, Value: Value{Term: m.useArg(s, c, 2, 32)}, Frame: m.packetFrame(s), Context: m.contextTerms(s)})
		m.try(s, c).refuse(abi.ErrInvalid, m.undefinedFlags(s, c, m.useArg(s, c, 3, 64), abi.RedirectIngress)).returns(Value{Term: m.number(0)})
	case "skb_change_type":
		old := b.Resize(m.memberValue(s, "pkt_type"), 64)
		a := m.try(s, c).refuse(abi.ErrInvalid, m.exceeds(old, abi.MaxPacketType), m.exceeds(m.unsignedArg(s, c, 2), abi.MaxPacketType))
		a.then(func(s *state) { m.assignMember(s, "pkt_type", m.arg(c, 2)) })
	case "set_hash":
		m.assignMember(s, "hash", m.arg(c, 2))
	case "perf_event_output":
		m.eachMap(s, c, 2, func(s *state, handle *region) { m.outputEvent(s, c, handle) })
	case "ringbuf_reserve":
		m.useArg(s, c, 2, 64)
		m.eachMap(s, c, 1, func(s *state, handle *region) {
			record := m.reserve(s, handle)
			m.try(s, c).refuse(0, m.undefinedFlags(s, c, m.useArg(s, c, 3, 64), 0)).returns(record)
		})
	case "ringbuf_submit", "ringbuf_discard", "ringbuf_submit_dynptr", "ringbuf_discard_dynptr":
		m.useArg(s, c, 2, 64)
	default:
		return false
	}
	return true
}

func (m *sendHelpers) redirect(a *attempt, c *call, verdict int) {
	m.steer(a, m.useArg(a.s, c, 1, 32), term.False, verdict)
}

// steer notes where the packet goes on the runs on which a redirect succeeds.
func (m *sendHelpers) steer(a *attempt, to, toAll term.Term, verdict int) {
	s, b := a.s, m.b
	s.scalars[port] = b.Ite(a.ok, to, s.scalars[port])
	s.scalars[hasPort] = b.Ite(a.ok, b.Not(toAll), s.scalars[hasPort])
	s.scalars[broadcast] = b.Ite(a.ok, toAll, s.scalars[broadcast])
	a.returns(Value{Term: m.number(verdict)})
}

func (m *sendHelpers) redirectMap(s *state, c *call, handle *region) {
	b, allowed := m.b, uint64(abi.RedirectOnMiss)
	if spec := handle.backing.spec; spec == nil || spec.Type.HoldsDevices() {
		allowed |= abi.RedirectBroadcast | abi.RedirectExclude
	}
	key, flags, hit := m.slice(m.arg(c, 2), 0, 32), m.useArg(s, c, 3, 64), term.False
	m.use(s, key)
	a := m.attempt(s).refuse(abi.XDPAborted, m.hasAny(flags, ^allowed))
	m.within(s, a.ok, func() { hit = m.search(s, handle, []Value{key}) })
	toAll := m.hasAny(flags, abi.RedirectBroadcast)
	a.refuseWith(b.Not(b.Or(hit, toAll)), b.And(flags, m.number(abi.RedirectOnMiss)))
	m.steer(a, key.Term, toAll, abi.XDPRedirect)
}

// outputEvent is bpf_perf_event_output. The high half of its flags is how much of the packet goes along.
func (m *sendHelpers) outputEvent(s *state, c *call, handle *region) {
	length := m.b.Resize(m.b.Extract(m.useArg(s, c, 3, 64), 32, 32), 64)
	data := m.useBytes(s, m.arg(c, 4), m.useArg(s, c, 5, 64))
	e := m.emit(s, &Event{Kind: MapWrite, Map: handle.backing.named, Data: data})
	a := m.try(s, c).refuse(abi.ErrInvalid, m.exceeds(length, abi.MaxEventPacket)).refuse(abi.ErrFault, m.outside(s, m.number(0), length))
	m.within(s, m.b.And(a.ok, m.nonzero(length)), func() {
		e.Along = m.touchPacket(s, Read, m.fromHead(s, m.number(0)), m.b.Offset(length))
	})
	a.returns(Value{Term: m.number(0)})
}
