package ir

import (
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// The prefixes of an operand, in the order in which they are written, and the one operand that needs one.
const (
	PrevPrefix = "prev."
	OutPrefix  = "out."
	OutPort    = "out.port"
)

// NamedOperand is something that a condition can test and that is no field, such as out.port.
type NamedOperand struct {
	Name  string // with `out.`, if it has that
	Doc   string
	Width int // in bits; 0 if it has no one value
	Expr  analyzer.Expr
}

// TestWord is a test that is written as a word, such as `absent`.
type TestWord struct {
	Name, Doc string
	// Lower makes the test of left, or with negated the test that `!` in front of the word makes.
	Lower func(l *Lowering, left Operand, negated bool) (analyzer.Test, *diag.Problem)
}

// The registries do not change once the packages are initialized. A const of the same name wins over an entry.
var (
	namedOperands = map[string]*NamedOperand{}
	testWords     = map[string]*TestWord{}
)

// RegisterOperand adds an operand to the language. Call it from an init function.
func RegisterOperand(o NamedOperand) { namedOperands[o.Name] = &o }

// RegisterTest adds a word to the language. Call it from an init function.
func RegisterTest(w TestWord) { testWords[w.Name] = &w }

// OperandNamed returns the operand of that name, or nil.
func OperandNamed(name string) *NamedOperand { return namedOperands[name] }

// TestNamed returns the word of that name, or nil.
func TestNamed(name string) *TestWord { return testWords[name] }

// OperandNames lists the named operands.
func OperandNames() []string { return slices.Sorted(maps.Keys(namedOperands)) }

// TestNames lists the words.
func TestNames() []string { return slices.Sorted(maps.Keys(testWords)) }

func init() {
	RegisterOperand(NamedOperand{Name: OutPort, Width: 32, Expr: analyzer.OutPort{},
		Doc: "Where the packet is sent: the index given to bpf_redirect, the key given to bpf_redirect_map, or the ingress port on XDP_TX."})
	for prefix, out := range map[string]bool{"": false, OutPrefix: true} {
		RegisterOperand(NamedOperand{Name: prefix + "packet", Expr: analyzer.FrameLength{Out: out},
			Doc: "The whole frame. packet[12:2] is two of its bytes."})
		RegisterOperand(NamedOperand{Name: prefix + "packet.len", Width: 32, Expr: analyzer.FrameLength{Out: out},
			Doc: "Bytes in the frame."})
		RegisterOperand(NamedOperand{Name: prefix + "packet.padding", Width: 32, Expr: analyzer.Padding{Out: out},
			Doc: "Bytes of the frame behind the outermost IP datagram."})
	}
	RegisterTest(TestWord{Name: "absent", Doc: "The packet has no such header by any ordinary route, or the map no such entry.",
		Lower: func(_ *Lowering, left Operand, negated bool) (analyzer.Test, *diag.Problem) {
			return analyzer.Has{X: left.Expr, Not: !negated}, nil
		}})
}

// CutPrev returns a name without the `prev.` in front of it, and how many there were.
func (vs *Values) CutPrev(name string) (rest string, steps int) {
	for strings.HasPrefix(name, PrevPrefix) {
		if _, own := vs.table.Field(name); own { // a table may declare a protocol prev
			break
		}
		name, steps = name[len(PrevPrefix):], steps+1
	}
	return name, steps
}

// StepsBack is x as it was some steps before.
func StepsBack(steps int, x analyzer.Expr) analyzer.Expr {
	if steps == 0 {
		return x
	}
	return analyzer.Earlier{Steps: steps, X: x}
}

// IsOperand reports whether v is something that a run gives a value.
func (v *Value) IsOperand() bool { return v.IsField() || v.Special != nil }

// Width is the number of bits of an operand.
func (v *Value) Width() int {
	if v.Special != nil {
		return v.Special.Width
	}
	return v.Field.Width()
}

// operand lowers a value of which IsOperand is true.
func (v *Value) operand() Operand {
	o := Operand{Text: v.Text, Width: v.Width(), Value: v, Expr: analyzer.FieldAt{Field: v.Field, Out: v.Out}}
	if v.Special != nil {
		o.Expr = v.Special.Expr
	}
	o.Expr, o.Wire = StepsBack(v.Back, o.Expr), v.Field.OnWire()
	return o
}

// ByteRange is the Source of `udp[10]` and `tcp.payload[2:4]`. The Args of its Expr are the header, the offset and the size.
type ByteRange struct{ From analyzer.Origin }

const (
	offsetWidth = 32
	maxBytes    = 16
)

// Lower implements Source.
func (r ByteRange) Lower(l *Lowering, e *Expr) (Operand, *diag.Problem) {
	header := e.Args[0].Term.Value
	offset, p := l.As(Operand{Text: "an offset", Width: offsetWidth}, e.Args[1])
	if p != nil {
		return Operand{}, p
	}
	if offset.Width > offsetWidth {
		return Operand{}, l.Fail(e.Args[1], "bad-condition", "%s is too wide for an offset, which has %d bits; mask it with `&`", offset.Text, offsetWidth)
	}
	size, p := l.As(Operand{Text: "a size", Width: offsetWidth}, e.Args[2])
	if p != nil {
		return Operand{}, p
	}
	n, fixed := size.Literal()
	if !fixed || n.Lo < 1 || n.Lo > maxBytes {
		return Operand{}, l.Fail(e.Args[2], "bad-condition", "bytes are [offset:size], and %s is no size; write a number from 1 to %d", size.Text, maxBytes)
	}
	bytes := analyzer.BytesAt{From: r.From, Field: header.Field, Out: header.Out, Offset: offset.Expr, Size: int(n.Lo)}
	if _, fixed := offset.Literal(); !fixed && header.Back > 0 {
		return Operand{}, l.Fail(e.Args[1], "bad-condition", "the offset of bytes behind `prev.` is fixed; write a number")
	}
	return Operand{Text: e.Text, Width: 8 * bytes.Size, Wire: true, Expr: StepsBack(header.Back, bytes)}, nil
}
