package classes

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/valid"
	"yaksha/internal/uint128"
)

// Values are some values of a field, and exactly the verdicts that packets with each of them can get.
type Values struct {
	Ranges   []string // ascending: "23", "6000..6063"
	Verdicts []string // sorted
	// Unsure has the verdicts that were neither found nor ruled out for them.
	Unsure []string
}

// Split sorts the values of a field by their verdicts. A value that no packet has is in none of its Classes.
type Split struct {
	Classes []Values
	Doubts  []claim.Doubt
}

// NewSplit splits a field, or the packet's length if that is zero, on the runs that satisfy where.
//
// For each verdict it needs the values for which some run has it. It asks for a run with a value that is not yet
// known, holds all that run's other inputs fixed, and finds the whole stretch of values over which the verdict stays.
// It ends when the solver proves that no other value has the verdict.
func NewSplit(subject Subject, field schema.Field, where claim.Claim, o Options) *Split {
	s := newSearch(o, subject)
	s.outcomes = s.verdicts(subject)
	d := s.lengthDimension()
	if field != (schema.Field{}) {
		d = s.fieldDimension(field)
	}
	counted := s.B.And(s.counted(where), d.present)
	split := &Split{Doubts: s.unseen(counted)}
	found, open := make([][]cond.Interval, len(s.outcomes)), outcomeSet(0)
	for i, outcome := range s.outcomes {
		s.effort = o.Budget
		var complete bool
		if found[i], complete = s.project(d, s.B.And(counted, outcome.when)); !complete {
			open |= 1 << i
		}
	}
	if open != 0 && s.sumsOpen && s.effort > 0 {
		split.Doubts = append(split.Doubts, claim.Doubt{What: "the verdict rests on a checksum that the conditions test too", Fix: "leave `valid` out"})
	} else if open != 0 {
		split.Doubts = append(split.Doubts, *s.outOfEffort())
	}
	split.Classes = s.partition(d, found, open)
	return split
}

// project finds the values of d on the runs that satisfy goal.
func (s *search) project(d *dimension, goal term.Term) (values []cond.Interval, complete bool) {
	for {
		s.nextRound(len(values))
		run, result := s.findSeed(s.B.And(goal, s.B.Not(s.within(d, values...))))
		if run == nil {
			return values, result == solve.Impossible
		}
		if s.sumsOpen && s.restsOnSum(run, d) {
			return values, false
		}
		v := s.valueOf(run, d)
		stretch, lost := point(v), s.lostWith(run, d, goal)
		for _, end := range []*schema.Value{&stretch.Low, &stretch.High} {
			up := end == &stretch.High
			if stop, result := s.nearest(d, v, up, lost); result == solve.Found {
				*end = step(stop, !up)
			} else if result == solve.Impossible {
				*end = edge(d.width, up)
			}
		}
		values = union(append(values, s.attainable(d, stretch, v))...)
	}
}

// restsOnSum reports whether a checksum goes into d or into the run's verdict. If none does, the run stands for one
// whose checksums are just as the conditions have them.
func (s *search) restsOnSum(run *solve.Run, d *dimension) bool {
	sd := s.newSeed(run)
	return slices.ContainsFunc(append(sd.inputs(sd.trace), d), func(input *dimension) bool {
		f, _ := s.Schema.Field(input.about)
		return f.Def() != nil && valid.AspectOf(f.Def()) == valid.Checksums
	})
}

// attainable narrows a stretch to the values that d can take at all. All bits of a header's field are free, but the
// length and the context have their limits.
func (s *search) attainable(d *dimension, stretch cond.Interval, v schema.Value) cond.Interval {
	if d.width > 64 {
		return stretch
	}
	lo, hi := s.B.Range(d.lo)
	if zeros := s.B.Node(d.lo).Zeros; zeros&term.Mask(uint128.From64(hi).BitLen()) != 0 {
		return point(v)
	}
	return cond.Interval{Low: uint128.From64(max(lo, stretch.Low.Lo)), High: uint128.From64(min(hi, stretch.High.Lo))}
}

// lostWith is true of the values of d with which run may no longer satisfy goal, if nothing else in it changes.
func (s *search) lostWith(run *solve.Run, d *dimension, goal term.Term) term.Term {
	b, sd := s.B, s.newSeed(run)
	sd.trace = s.newTrace(run, false, goal, d.hi, d.lo)
	moving, fixed := []term.Term{d.hi, d.lo}, term.True
	// A field that has to equal d moves along with it.
	for _, r := range sd.relations() {
		if i := slices.Index(r.equates[:], d); i >= 0 && r.equates[1-i].field.Hook() == "" && r.equates[1-i].rank == fieldRank && s.holds(run, r.present) {
			moving, fixed = append(moving, r.equates[1-i].hi, r.equates[1-i].lo), r.present
			break
		}
	}
	free := s.newTrace(run, true, moving...)
	for _, at := range slices.Sorted(maps.Keys(sd.trace.bytes)) {
		cell := b.Select(b.NewRow(s.Input.PacketArray, nil, 0), b.Const(32, uint64(at)), 8)
		kept := uint64(sd.trace.bytes[at] &^ free.bytes[at])
		fixed = b.And(fixed, b.Is(b.And(cell, b.Const(8, kept)), sd.trace.e.Eval(cell)&kept))
	}
	// A cell of a map follows its key. That is sound only while no two cells of different contents come to be one.
	var cells []term.Term
	same, clash := term.True, term.False
	for _, leaf := range sd.trace.leaves {
		value := sd.trace.e.Eval(leaf)
		if _, inPacket := sd.trace.packetOffset(leaf); inPacket || free.demanded[leaf] != 0 || s.isGiven(leaf) {
			continue
		}
		same = b.And(same, b.Is(leaf, value))
		if n := *b.Node(leaf); n.Op == term.OpSelect {
			for _, other := range cells {
				if m := *b.Node(other); m.Width == n.Width && b.Row(int32(m.K)).Array == b.Row(int32(n.K)).Array && sd.trace.e.Eval(other) != value {
					clash = b.Or(clash, b.And(b.Eq(m.A, n.A), b.SameKey(int32(m.K), int32(n.K))))
				}
			}
			cells = append(cells, leaf)
		} else {
			fixed = b.And(fixed, b.Is(leaf, value))
		}
	}
	return b.And(fixed, b.Or(clash, b.And(same, b.Not(goal))))
}

// partition cuts the values where any verdict starts or ends, and gathers the pieces of the same verdicts.
func (s *search) partition(d *dimension, found [][]cond.Interval, open outcomeSet) (classes []Values) {
	cuts, sets := []schema.Value{{}}, make([]cond.Set, len(found))
	for i, intervals := range found {
		sets[i] = cond.NewSet(intervals)
		for _, in := range intervals {
			cuts = append(cuts, in.Low)
			if in.High != edge(d.width, true) {
				cuts = append(cuts, in.High.Add(one))
			}
		}
	}
	slices.SortFunc(cuts, schema.Value.Cmp)
	cuts = slices.Compact(cuts)
	index := map[outcomeSet]int{}
	for i, low := range cuts {
		piece, set := cond.Interval{Low: low, High: edge(d.width, true)}, outcomeSet(0)
		if i+1 < len(cuts) {
			piece.High = cuts[i+1].Sub(one)
		}
		for k := range sets {
			if sets[k].Covers(piece) {
				set |= 1 << k
			}
		}
		if set|open == 0 {
			continue
		}
		if _, known := index[set]; !known {
			index[set], classes = len(classes), append(classes, Values{Verdicts: s.names(set), Unsure: s.names(open &^ set)})
		}
		text := d.format.Text(d.width, low.Hi, low.Lo)
		if piece.High != low {
			text += ".." + d.format.Text(d.width, piece.High.Hi, piece.High.Lo)
		}
		classes[index[set]].Ranges = append(classes[index[set]].Ranges, text)
	}
	return classes
}
