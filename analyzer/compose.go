package analyzer

import (
	"context"
	"errors"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/place"
)

// Stage is a member of a chain: a Model or, if that is nil, something else that overwrites bits with any value.
type Stage struct {
	Model   *Model
	Updates []Bits
}

// Bits are some bits of a field. A zero Mask means all.
type Bits struct {
	Field Field
	Mask  Value
}

// Compose makes the Model of a chain, in which a member runs if the one before ends with a verdict in proceed.
// It has Reaches facts only, and its conditions describe the packet that enters the chain.
func Compose(ctx context.Context, hook string, stages []Stage, proceed []string) (*Model, error) {
	var t *Table
	for _, s := range stages {
		if s.Model == nil {
			continue
		} else if t = s.Model.table; s.Model.outcome == nil {
			return nil, errors.New("a chain cannot be a member of a chain")
		}
	}
	m := newModel(ctx, object.Hook(hook), t, 0)
	err := m.during(ctx, func() {
		for i, s := range stages {
			// Nothing can be asked of what the last member does.
			if s.Model == nil || i == len(stages)-1 {
				m.members = append(m.members, member{reached: m.machine.Reached()})
				for _, bits := range s.Updates {
					m.scramble(bits)
				}
			} else if out := m.run(s.Model.members[0].stage); out != nil {
				goesOn := term.False
				for _, name := range proceed {
					goesOn = m.b.Or(goesOn, m.verdictIs(out.Verdict, name))
				}
				m.machine.Proceed(goesOn)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// scramble lets something that is not eBPF give some bits any value.
func (m *Model) scramble(bits Bits) {
	b, f, frame := m.b, bits.Field, m.machine.Frame()
	if f.Width() == 0 && len(f.Parts()) > 0 {
		for _, part := range f.Parts() {
			m.scramble(Bits{Field: part})
		}
		return
	}
	mask := bits.Mask
	if mask == (Value{}) {
		mask = ones(f.Width())
	}
	if f.Hook() != "" {
		m.machine.ScrambleMember(f.field, memoryOrder(f.field, mask.Lo))
		return
	}
	routes, head := m.routesOf(frame), b.Offset(frame.Head)
	if f.Width() == 0 {
		at, size := m.stretch(routes, f)
		m.machine.ScrambleRange(b.Offset(b.Add(head, at.Start)), b.Ite(at.Cond, size, b.Const(32, 0)))
		return
	}
	h := routes.Header(f.header, f.inner)
	for i := f.field.Offset / 8; 8*i < f.field.Offset+f.Width(); i++ {
		if own := mask.shifted(8*i+8-f.field.Offset-f.Width()).Lo & 0xff; own != 0 {
			m.machine.Scramble(h.Cond, b.Offset(b.Plus(b.Add(head, h.Start), i)), uint8(own))
		}
	}
}

// stretch finds the payload, or a header's options.
func (m *Model) stretch(routes *place.Routes, f Field) (at place.Found, size term.Term) {
	if f.header == nil {
		return routes.Payload()
	}
	return routes.Options(f.header, f.inner)
}
