package judge

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// facts are formulas that the kernel has shown to be true, each with what showed it.
type facts map[string]string

func (f facts) add(evidence string, format string, args ...any) {
	if formula := fmt.Sprintf(format, args...); f[formula] == "" {
		f[formula] = evidence
	}
}

// experiment is a run of one program on one input, and the runs on that input with one bit flipped.
type experiment struct {
	program string
	in      input
	base    *outcome
	flips   []flip
	shifts  map[int]int // how far each byte of the input has moved, if that can be told

	read, updated map[int]string // the fields, by bit
}

type flip struct {
	field   string
	bit     int
	out     *outcome
	changed []int // the bytes in which out differs from the base run, if they have one length
}

// runExperiment flips a bit of each byte of each field. The bits depend on the seed alone, so two programs get the same.
func runExperiment(t *testing.T, l *loaded, program string, in input, seed uint64) *experiment {
	t.Helper()
	e := &experiment{program: program, in: in, base: l.run(t, program, in.image), read: map[int]string{}, updated: map[int]string{}}
	if e.base == nil {
		t.Fatalf("the kernel does not run %x", in.image)
	}
	r := rand.New(rand.NewPCG(seed, 0))
	for _, f := range in.fields {
		for start := f.start; start < f.start+f.bits; start += 8 {
			bit := start + r.IntN(min(8, f.start+f.bits-start))
			out := l.run(t, program, in.flipped(bit))
			// Which element a hash map reuses depends on earlier runs. Such a program shows nothing.
			if again := l.run(t, program, in.image); !again.sameBesideImage(e.base) || !bytes.Equal(again.image, e.base.image) {
				e.flips = nil
				return e
			}
			if out != nil {
				e.flips = append(e.flips, flip{f.name, bit, out, changedBytes(e.base.image, out.image)})
			}
		}
	}
	e.findShifts()
	return e
}

func changedBytes(a, b image) (changed []int) {
	for i := range a {
		if len(a) == len(b) && a[i] != b[i] {
			changed = append(changed, i)
		}
	}
	return changed
}

// carried reports whether a flip changed nothing but that same bit of one byte, as if the program never looked at it.
func (e *experiment) carried(f flip) bool {
	if len(f.changed) != 1 || !f.out.sameBesideImage(e.base) {
		return false
	}
	before, after := e.base.image[f.changed[0]], f.out.image[f.changed[0]]
	mask := byte(0x80) >> (f.bit % 8)
	return before^after == mask && before&mask == e.in.image[f.bit/8]&mask
}

// longestCopy is the most bytes that one step moves by a store.
const longestCopy = 8

// findShifts follows the input's bytes through resizes, without knowing what any helper does. A flipped bit
// works as a dye: where it alone comes out is where its byte went. A byte that loses its dye, because it was
// overwritten, lies between two that kept theirs, or an end of the packet. If both moved equally far, so did it.
func (e *experiment) findShifts() {
	dyed, counts := map[int]int{}, map[int]int{}
	for _, f := range e.flips {
		if e.carried(f) && f.bit/8 >= contextBytes {
			dyed[f.bit/8] = f.changed[0] - f.bit/8
			counts[dyed[f.bit/8]]++
		}
	}
	end := len(e.in.image)
	growth := len(e.base.image) - end
	e.shifts = map[int]int{}
	last, lastShift := -1, 0
	for i := contextBytes - 1; i <= end; i++ {
		shift, ok := dyed[i]
		switch {
		case i < contextBytes:
			shift = 0
		case i == end:
			shift = growth
		case !ok || shift != 0 && shift != growth && counts[shift] <= 2*longestCopy:
			continue
		}
		for between := last + 1; between < i && shift == lastShift; between++ {
			e.shifts[between] = shift
		}
		e.shifts[i], last, lastShift = shift, i, shift
	}
}

// fieldAt names the field of the input that a bit of the output belongs to, or is empty.
func (e *experiment) fieldAt(outBit int) string {
	for _, f := range e.in.fields {
		for bit := f.start; bit < f.start+f.bits; bit++ {
			if shift, ok := e.shifts[bit/8]; ok && bit+8*shift == outBit {
				return f.name
			}
		}
	}
	return ""
}

// anyOf is true of a field, or of the context's field that the kernel derives from it.
func (e *experiment) anyOf(h *hook, format, field string) string {
	derived := map[string]string{"eth.type": "sk_buff.protocol", "eth.dst": "sk_buff.pkt_type"}[field]
	if h != tc || derived == "" {
		return fmt.Sprintf(format, field)
	}
	return fmt.Sprintf(format+"; "+format, field, derived)
}

func (e *experiment) evidence() string {
	return fmt.Sprintf("in  %x\nout %x, verdict %d", e.in.image, e.base.image, int32(e.base.verdict))
}

// conclude adds what the experiment shows.
func (e *experiment) conclude(t *testing.T, l *loaded, all facts) {
	t.Helper()
	e.concludeRun(l, all)
	for _, f := range e.in.fields {
		for bit := f.start; bit < f.start+f.bits; bit++ {
			if shift, ok := e.shifts[bit/8]; ok && e.in.bit(bit) != e.base.bit(bit+8*shift) {
				e.updated[bit] = f.name
				all.add(e.evidence(), "updatesField(%s, %s)", e.program, f.name)
			}
		}
	}
	if e.in.overlaps {
		return
	}
	path := l.path(t, e.program, e.in.image)
	for _, f := range e.flips {
		if e.carried(f) || len(f.changed) == 0 && f.out.sameBesideImage(e.base) {
			continue
		}
		evidence := fmt.Sprintf("%s\nand %x, verdict %d, with bit %d of byte %d flipped",
			e.evidence(), f.out.image, int32(f.out.verdict), f.bit%8, f.bit/8-contextBytes)
		e.read[f.bit] = f.field
		all.add(evidence, "%s", e.anyOf(l.hook, "readsField("+e.program+", %s)", f.field))
		// A value that only chooses a branch, an address or a key is not copied.
		if l.path(t, e.program, e.in.flipped(f.bit)) == path {
			e.concludeCopies(l, f, evidence, all)
		}
	}
}

func (e *experiment) concludeCopies(l *loaded, f flip, evidence string, all facts) {
	for _, at := range f.changed {
		for bit := 8 * at; bit < 8*at+8; bit++ {
			if e.base.bit(bit) == f.out.bit(bit) {
				continue
			}
			if to := e.fieldAt(bit); to != "" && to != f.field {
				all.add(evidence, "%s", e.anyOf(l.hook, "copiesField("+e.program+", %s, "+to+")", f.field))
			}
		}
	}
	for name, contents := range f.out.maps {
		if contents != e.base.maps[name] && name != ".bss" {
			all.add(evidence, "%s", e.anyOf(l.hook, "mapWrite("+e.program+", "+name+", %s)", f.field))
		}
	}
}

// concludeRun adds that the base run exists: that such headers get this verdict, and leave so.
func (e *experiment) concludeRun(l *loaded, all facts) {
	for name, contents := range e.base.maps {
		if contents != l.initial[name] && name != ".bss" {
			all.add(e.evidence(), "mapWrite(%s, %s); mapDelete(%[1]s, %[2]s)", e.program, name)
		}
	}
	verdict, out := l.hook.verdicts[e.base.verdict], e.base.image
	// After bpf_clone_redirect, out. is the copy.
	if verdict == "" || l.clones {
		return
	}
	tests := append(e.in.conditions(), "(out.eth.dst, "+out.number(64, 48)+")", "(out.eth.src, "+out.number(112, 48)+")", "(out.eth.type, "+out.number(160, 16)+")")
	if l.hook == tc {
		tests = append(tests, "(out.sk_buff.mark, "+out.number(0, 32)+")", fmt.Sprintf("(out.sk_buff.len, %d)", len(out)-contextBytes))
	}
	all.add(e.evidence(), "returns(%s, %s, [%s])", e.program, verdict, strings.Join(tests, ", "))
}

// concludeOrder adds the hazards between two members of a chain that touch one bit of one input.
func concludeOrder(h *hook, a, b *experiment, all facts) {
	if a.base.verdict != h.proceed {
		return
	}
	evidence := a.evidence() + "\nand in the second\n" + b.evidence()
	all.add(evidence, "reaches(%s, [%s])", b.program, strings.Join(a.in.conditions(), ", "))
	for predicate, uses := range map[string][2]map[int]string{
		"readAfterWrite": {a.updated, b.read}, "writeAfterRead": {a.read, b.updated}, "writeAfterWrite": {a.updated, b.updated},
	} {
		for bit, field := range uses[0] {
			// On TC, a flip of these may be read in the context, which a store to the packet does not change.
			if uses[1][bit] != "" && (h != tc || !slices.Contains([]string{"eth.type", "eth.dst"}, field)) {
				all.add(evidence, "%s(%s, %s, %s)", predicate, a.program, b.program, field)
			}
		}
	}
}
