package classes

import (
	"math/bits"
	"slices"
	"strings"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/compare"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/witness"
)

// Fate is how two versions treat one packet differently.
type Fate struct {
	Old, New string // the verdicts
	// In is the first aspect in which they differ. Verdict with equal verdicts means that the packet goes elsewhere.
	In compare.Aspect
}

// Change is a class of packets with one Fate.
type Change struct {
	Fate
	When []Literal
	// Some says that not all of the class changes so: DependsOn names what else decides.
	Some      bool
	DependsOn []string
	Example   *witness.Run // nil if none was found within the budget
}

// Changes are all the ways in which two versions differ, if Complete. Classes may overlap.
type Changes struct {
	Changes []Change
	// Complete says that the two are proved to agree on all other runs.
	Complete bool
	// More says that the Limit was reached, and other runs do differ.
	More   bool
	Doubts []claim.Doubt
}

// differ covers the runs on which two versions differ with classes, as a minimizer covers a function with implicants.
type differ struct {
	*search
	where   term.Term
	fates   []Fate // by outcome; the last outcome, which has none, is that the two agree or cannot be seen
	classes []*class
	some    map[*class]bool
}

// NewChanges compares the sides of a pair on the runs that satisfy where.
func NewChanges(pair *compare.Pair, sides [2]Subject, where claim.Claim, o Options) *Changes {
	d := &differ{search: newSearch(o, sides[:]...), some: map[*class]bool{}}
	d.where = d.counted(where)
	where = execution.Assuming(where, pair.Sides[:])
	aspects := []compare.Aspect{compare.Verdict, compare.Packet, compare.Maps}
	d.listFates(pair, aspects)
	changes := &Changes{}
	for _, aspect := range aspects {
		d.effort = max(d.effort, o.Budget)
		d.cover(aspect, d.And(where, pair.Differs(aspect)), changes)
	}
	changes.Complete = !changes.More && len(changes.Doubts) == 0
	d.effort = max(d.effort, o.Budget)
	d.prune()
	slices.SortStableFunc(d.classes, func(a, b *class) int { return int(term.Bool(a.raw())) - int(term.Bool(b.raw())) })
	for i, c := range d.classes {
		change := Change{Fate: d.fates[c.seed.outcome], When: d.written(c.inPacketOrder()), Some: d.some[c]}
		if change.Some {
			change.DependsOn = c.seed.unnamed()
		}
		steps := []*execution.Step{pair.Sides[0], pair.Sides[1]}
		// The example is one that no class above has, if there is one.
		shown := d.B.And(d.uncovered(d.classes[:i]), d.region(c))
		if d.impossible(shown) {
			shown = d.region(c)
		}
		change.Example = witness.Find(steps, d.And(where, claim.Certain(shown)), o.Budget)
		changes.Changes = append(changes.Changes, change)
	}
	return changes
}

func (d *differ) listFates(pair *compare.Pair, aspects []compare.Aspect) {
	b, rest := d.B, term.True
	add := func(fate Fate, when term.Term) {
		if when != term.False && len(d.outcomes) < maxOutcomes && !d.impossible(d.where, when) {
			d.outcomes, d.fates, rest = append(d.outcomes, outcome{when: when}), append(d.fates, fate), b.And(rest, b.Not(when))
		}
	}
	olds, news := d.verdicts(d.subjects[0]), d.verdicts(d.subjects[1])
	for _, old := range olds[:len(olds)-1] {
		for _, now := range news[:len(news)-1] {
			both := b.And(old.when, now.when)
			for _, aspect := range aspects {
				differs := b.Sure(claim.Must(pair.Differs(aspect)))
				if old.name != now.name {
					add(Fate{old.name, now.name, aspect}, both)
					break
				}
				add(Fate{old.name, now.name, aspect}, b.And(both, differs))
				both = b.And(both, b.Not(differs))
			}
		}
	}
	d.outcomes = append(d.outcomes, outcome{when: rest})
}

const maxOutcomes = 63 // an outcomeSet has room for one more

// region is the runs that a class accounts for.
func (d *differ) region(c *class) term.Term {
	return d.B.And(d.cube(c.literals), d.outcomes[c.seed.outcome].when)
}

func (d *differ) uncovered(classes []*class) term.Term {
	t := d.where
	for _, c := range classes {
		t = d.B.And(t, d.B.Not(d.region(c)))
	}
	return t
}

// cover adds classes until no other run differs in an aspect, or notes why it stopped.
func (d *differ) cover(aspect compare.Aspect, differs claim.Claim, changes *Changes) {
	for i, fate := range d.fates {
		for fate.In == aspect && len(d.classes) < d.Limit {
			d.nextRound(len(d.classes))
			open := d.B.And(d.uncovered(d.classes), d.outcomes[i].when)
			run, _ := d.findSeed(open)
			if run == nil {
				break
			}
			d.add(d.newSeed(run), open)
		}
	}
	// The proof that nothing is left rests on the pair's own Claim, not on the fates.
	switch answer := d.Ask(d.And(differs, claim.Certain(d.uncovered(d.classes))), d.Budget); {
	case answer.Truth == claim.False:
	case answer.Truth == claim.True && len(d.classes) >= d.Limit:
		changes.More = true
	case answer.Truth == claim.True && d.effort <= 0:
		changes.More, changes.Doubts = true, appendDoubt(changes.Doubts, d.outOfEffort())
	case answer.Truth == claim.True:
		changes.More = true
		changes.Doubts = appendDoubt(changes.Doubts, &claim.Doubt{What: "they also differ on runs whose verdict is not known"})
	default:
		changes.Doubts = appendDoubt(changes.Doubts, answer.Doubt)
	}
}

func appendDoubt(doubts []claim.Doubt, doubt *claim.Doubt) []claim.Doubt {
	if slices.ContainsFunc(doubts, func(old claim.Doubt) bool { return old.What == doubt.What }) {
		return doubts
	}
	return append(doubts, *doubt)
}

func (d *differ) add(sd *seed, open term.Term) {
	c := d.pinned(sd, d.where)
	if bits.OnesCount64(uint64(c.outcomes)) > 1 {
		c.literals, d.some[c] = d.hull(c.literals, open), true
		d.classes = append(d.classes, c)
		return
	}
	d.grow(c, d.where)
	if d.noteRepeats(d.classes, c) {
		d.classes = slices.DeleteFunc(d.classes, func(old *class) bool {
			return slices.ContainsFunc(old.literals, func(l literal) bool { return d.opaque[l.about] })
		})
		return
	}
	for i, old := range d.classes {
		if both := old.merged(c); both != nil && !d.some[old] {
			d.classes[i] = both
			return
		}
	}
	d.classes = append(d.classes, c)
}

// hull keeps of some literals what all runs that satisfy t have in common, without those that the others imply.
func (s *search) hull(literals []literal, t term.Term) (common []literal) {
	for _, l := range literals {
		if l.stronger != nil {
			l.dimension = l.stronger
		}
		if l.width > 0 {
			l.values = s.valuesOf(l.dimension, s.B.And(t, l.present))
		}
		if (l.width == 0 || l.values != nil) && l.rank < offsetRank && s.impossible(t, s.B.Not(s.cube([]literal{l}))) {
			common = append(common, l)
		}
	}
	return s.needed(s.B.Not(s.cube(common)), common)
}

// prune removes each class that the others cover, but keeps one of named fields over those of bytes at offsets.
func (d *differ) prune() {
	for i := len(d.classes) - 1; i >= 0; i-- {
		c := d.classes[i]
		others := slices.DeleteFunc(slices.Clone(d.classes), func(other *class) bool {
			return other == c || other.raw() && !c.raw() || d.some[other] && !d.some[c]
		})
		if d.impossible(d.uncovered(others), d.region(c)) {
			d.classes = slices.Delete(d.classes, i, i+1)
		}
	}
}

// Reason says why a subject does not forward some packets.
type Reason struct {
	When []Literal // tests of fields and headers that are enough for it; nil if there are none such
	// Fields are those that the verdict rests on, for when it also rests on state.
	Fields []string
}

// WhyDropped takes a run that the subject does not forward. It grows that into a class, among the runs that satisfy
// scope, without the dimensions that except names.
func WhyDropped(subject Subject, scope term.Term, run *solve.Run, except []string, o Options) (reason Reason) {
	s := newSearch(o, subject)
	s.outcomes = []outcome{{when: s.B.Not(s.Forwards())}, {when: s.Forwards()}}
	for _, name := range except {
		s.opaque[name] = true
	}
	sd := s.newSeed(run)
	named := slices.DeleteFunc(sd.literals(), func(l literal) bool {
		// Bytes may be counted from a header that no edit moves them away from.
		anchored := l.rank == offsetRank && l.width > 0 && !strings.HasPrefix(l.name, "ipv6.")
		return l.rank >= lookupRank && !anchored || l.test == "absent" || l.rank == relationRank && strings.Contains(l.name+l.test, "len")
	})
	for _, l := range named {
		if _, plain := l.expr.(cond.FieldAt); plain && slices.Contains(sd.inputs(sd.trace), l.dimension) {
			reason.Fields = append(reason.Fields, l.name)
		}
	}
	if c := (&class{named, 1, sd}); s.impossible(scope, s.cube(named), s.Forwards()) {
		s.grow(c, scope)
		reason.When = append([]Literal{}, s.written(c.inPacketOrder())...)
	}
	return reason
}
