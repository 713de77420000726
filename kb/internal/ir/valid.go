package ir

import (
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// wholePacket has the operands by which `valid` tests every header at once.
var wholePacket = map[string]analyzer.Validity{
	"packet": analyzer.ValidWhole, "packet.checksums": analyzer.ValidChecksums, "packet.lengths": analyzer.ValidLengths,
}

func init() {
	for prefix, out := range map[string]bool{"": false, OutPrefix: true} {
		RegisterOperand(NamedOperand{Name: prefix + "packet.checksums", Expr: analyzer.FrameLength{Out: out},
			Doc: "Every checksum of the packet, inner ones too. Test it with `valid` or `!valid`."})
		RegisterOperand(NamedOperand{Name: prefix + "packet.lengths", Expr: analyzer.FrameLength{Out: out},
			Doc: "Every length of a datagram or a header, inner ones too. Test it with `valid` or `!valid`."})
		RegisterOperand(NamedOperand{Name: prefix + "inner.packet.padding", Width: 32, Expr: analyzer.Padding{Out: out, Inner: true},
			Doc: "Bytes in a tunnel behind the IP datagram that it carries."})
	}
	RegisterTest(TestWord{Name: "valid", Lower: lowerValid,
		Doc: "A receiver accepts this checksum or length, or the whole `packet`. Without the header, `!valid` is false too."})
}

func lowerValid(_ *Lowering, left Operand, negated bool) (analyzer.Test, *diag.Problem) {
	v := left.Value
	if v != nil && v.Special != nil {
		name, out := strings.CutPrefix(v.Special.Name, OutPrefix)
		if aspects, ok := wholePacket[name]; ok {
			return analyzer.Valid{Aspects: aspects, Out: out, Back: v.Back, Not: negated}, nil
		}
	} else if v != nil && analyzer.CanBeValid(v.Field) {
		return analyzer.Valid{Field: v.Field, Out: v.Out, Back: v.Back, Not: negated}, nil
	}
	return nil, diag.Problemf("bad-condition", "`valid` tests a checksum or a length, and %s is %s", left.Text, whatToValidate(left.field()))
}

// whatToValidate ends the sentence that refuses `valid` on f.
func whatToValidate(f analyzer.Field) string {
	if f.Quoted() {
		return "part of a quoted packet, which is mostly cut short; test icmp.csum, which covers it"
	} else if strings.HasSuffix(f.Name(), "sctp.csum") {
		return "a CRC, which is not computed; test `packet`, or compare it with out.sctp.csum"
	}
	return "neither; test `packet`, or a field such as ipv4.csum, tcp.csum or udp.len"
}
