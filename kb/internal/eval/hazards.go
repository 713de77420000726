package eval

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// HazardKind is a way in which members of a chain can break each other.
type HazardKind string

// The kinds of hazard.
const (
	ReadAfterWrite  HazardKind = "read after write"
	WriteAfterRead  HazardKind = "write after read"
	WriteAfterWrite HazardKind = "write after write"
	SharedMap       HazardKind = "shared map"
	Unreached       HazardKind = "unreached"

	// These two are of notes, which need be no fault.
	Bypassed     HazardKind = "bypassed"
	FallsThrough HazardKind = "falls through"
)

// Hazard is one way in which two members of a chain meet.
type Hazard struct {
	Kind     HazardKind
	A, B     string // A runs first; of Unreached, B is the member and A the one before it
	Subject  string // the field or map; "*" if it could not be seen; empty for Unreached
	Mask     string // the bits in common, in hex; empty if they are the whole field
	Message  string // "routing sets 0x80 of sk_buff.mark at marks.c:20; policy reads 0xff at marks.c:45"
	Evidence []Evidence
	Example  string // of a note, a packet that shows it
	Unsure   bool
	Reasons  []diag.Reason // why it is Unsure
}

// Hazards lists every hazard of c, one of s.Chains. It fails if a member has an error.
func (s *Evaluator) Hazards(ctx context.Context, c *ir.Chain) ([]Hazard, error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer s.release(e)
	if err := analyzeMembers(ctx, c); err != nil {
		return nil, err
	}
	var hazards []Hazard
	for i, b := range c.Members {
		if t, _ := e.reaches(ir.Place{Chain: c, Index: i}, nil, true); t.level != analyzer.True {
			hazards = append(hazards, e.unreached(ir.Place{Chain: c, Index: i}, t))
		}
		for _, a := range c.Members[:i] {
			for _, kind := range []HazardKind{ReadAfterWrite, WriteAfterRead, WriteAfterWrite} {
				hazards = append(hazards, e.bitHazards(kind, c, a, b)...)
			}
			if a.External || b.External {
				continue
			}
			hazards = append(hazards, e.mapHazards(a, b)...)
		}
	}
	if e.err != nil {
		return nil, e.err
	}
	return hazards, nil
}

// analyzeMembers fails if the chain or one of its members has an error.
func analyzeMembers(ctx context.Context, c *ir.Chain) error {
	if c.Broken != nil {
		return errors.New(c.Broken.What + "; " + c.Broken.Fix)
	}
	analyzeAll(ctx, c.Members, func(*ir.NF) {})
	for _, n := range c.Members {
		if _, err := n.Model(ctx); err != nil && (!n.External || n.Broken != nil) {
			return err
		}
	}
	return nil
}

// lastReached returns the last member before a place that a packet may reach.
func (e *engine) lastReached(at ir.Place) *ir.NF {
	for at.Index--; at.Index >= 0; at.Index-- {
		if t, _ := e.reaches(at, nil, false); t.level != analyzer.False {
			return at.Chain.Members[at.Index]
		}
	}
	return nil
}

func endsChain(c *ir.Chain, member *ir.NF) string {
	if len(c.ProceedAfter(member)) == 0 {
		return "ends chain " + c.Name + ", which goes on after none of its verdicts"
	}
	return "ends chain " + c.Name + ": no packet that reaches it gets " + diag.ListOf(c.ProceedAfter(member), "or")
}

func (e *engine) unreached(at ir.Place, t truth) Hazard {
	h := Hazard{Kind: Unreached, A: at.Chain.Members[at.Index-1].Name, B: at.Chain.Members[at.Index].Name, Unsure: t.level == analyzer.Unknown}
	if h.Unsure {
		h.Message, h.Reasons = "it cannot be told whether any packet reaches "+h.B, e.withReason(nil, t.reason)
		return h
	}
	last := e.lastReached(at)
	h.Evidence = []Evidence{{NF: last.Name, Message: endsChain(at.Chain, last)}}
	h.Message = "nothing reaches " + h.B + "; " + last.Name + " " + endsChain(at.Chain, last)
	return h
}

// bitHazards reports each field once, with all the bits that the two have in common.
func (e *engine) bitHazards(kind HazardKind, c *ir.Chain, a, b *ir.NF) (hazards []Hazard) {
	var merged []conflict
	for _, found := range e.conflicts(kind, c, a, b, analyzer.Bits{}) {
		switch i := slices.IndexFunc(merged, func(old conflict) bool { return old.Field == found.Field }); {
		case i < 0:
			merged = append(merged, found)
		case found.truth.level > merged[i].truth.level:
			merged[i] = found
		case found.truth.level < merged[i].truth.level:
		case maskText(found.Bits) == "" || maskText(merged[i].Bits) == "":
			merged[i].Mask = analyzer.Value{}
		default:
			merged[i].Mask = analyzer.Value{Hi: merged[i].Mask.Hi | found.Mask.Hi, Lo: merged[i].Mask.Lo | found.Mask.Lo}
		}
	}
	slices.SortFunc(merged, func(x, y conflict) int { return strings.Compare(x.Field.Name(), y.Field.Name()) })
	for _, found := range merged {
		subject := found.Field.Name()
		if subject == "" {
			subject = ir.Unseen.Text
		}
		h := e.hazard(kind, subject, found.truth, found.proofs)
		h.Mask = maskText(found.Bits)
		hazards = append(hazards, h)
	}
	return hazards
}

func (e *engine) hazard(kind HazardKind, subject string, t truth, proofs []proof) Hazard {
	h := Hazard{Kind: kind, A: proofs[0].nf.Name, B: proofs[1].nf.Name, Subject: subject, Unsure: t.level != analyzer.True, Reasons: e.withReason(nil, t.reason)}
	var sentences []string
	for i, why := range proofs {
		evidence := Evidence{NF: why.nf.Name, Message: why.says}
		sentence := why.nf.Name + " " + why.says
		if i > 0 {
			sentence = strings.TrimSuffix(sentence, " of "+subject)
		}
		if facts := e.shown(why, nil); len(facts) > 0 {
			evidence.Site = &facts[0].Site
			sentence += " at " + siteText(facts[0].Site)
		}
		h.Evidence, sentences = append(h.Evidence, evidence), append(sentences, sentence)
	}
	h.Message = strings.Join(sentences, "; ")
	return h
}

func siteText(s analyzer.Site) string {
	if s.File == "" {
		return fmt.Sprint("instruction ", s.Insn)
	}
	return fmt.Sprintf("%s:%d", path.Base(s.File), s.Line)
}
