package specs

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/ballast"
	"yaksha/internal/pcap"
	"yaksha/internal/testenv"
	"yaksha/kb"
)

// faulty says of each packet whether tshark finds a wrong checksum or length in it.
func faulty(t *testing.T, packets [][]byte) []bool {
	t.Helper()
	var capture bytes.Buffer
	if err := pcap.Write(&capture, packets...); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), testenv.Tool(t, "tshark"), "-r", "-", "-T", "fields", "-e", "_ws.expert.message",
		"-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
		"-o", "sctp.checksum:CRC 32c", "-o", "tcp.analyze_sequence_numbers:FALSE")
	command.Stdin = &capture
	out, err := command.Output()
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(lines) != len(packets) {
		t.Fatalf("tshark printed %q: %v", out, err)
	}
	fault := regexp.MustCompile(`(?i)bad (sctp )?checksum|illegal checksum|bad length|length exceeds|bogus.*length`)
	found := make([]bool, len(lines))
	for i, line := range lines {
		found[i] = fault.MatchString(line)
	}
	return found
}

// A counterexample to checksumsValid or lengthsValid is good when it arrives, and bad when the kernel has run the program on it.
func TestSpoiledPacketsAgreeWithTshark(t *testing.T) {
	t.Parallel()
	var claims []string
	var packets [][]byte
	for _, c := range []struct{ folder, object, claim, programs string }{
		{"acceptance", "sums.o", "checksumsValid", "snat_no_pseudo snat_one_fold snat_touches_zero tc_snat_half ipip_sum_too_early"},
		{"acceptance", "sums.o", "lengthsValid", "ipip_old_length"},
		{"idioms", "checksums.o", "checksumsValid", "no_carry nat66_zero clamp_odd echo_zero remark_no_options resum_odd_byte to_ipv6_unsummed quoted_address"},
		{"idioms", "checksums.o", "checksumsUpdated", "sctp_port"},
	} {
		for program := range strings.FieldsSeq(c.programs) {
			text := `import "std". nf p = "` + c.object + `" program ` + program + ". " + c.claim + "(p)."
			report, err := kb.Load(testenv.Path(t, "testdata", c.folder, "one.yq"), text, kb.Options{}).Check(t.Context(), kb.CheckOptions{})
			if err != nil || len(report.Results) != 1 || report.Results[0].Counterexample == nil {
				t.Fatalf("%s has no counterexample: %v %+v", text, err, report)
			}
			found := report.Results[0].Counterexample
			if kernel := found.Confirm(); strings.HasPrefix(kernel.Detail, "the kernel cannot be asked") {
				testenv.Skip(t, "%s", kernel.Detail)
			} else if kernel.Agreement != analyzer.Agrees {
				t.Errorf("%s: %s", program, kernel.Detail)
			}
			claims, packets = append(claims, program), append(packets, found.Run.Packet, found.Run.Out)
		}
	}
	isFaulty := faulty(t, packets)
	for i, program := range claims {
		if isFaulty[2*i] || !isFaulty[2*i+1] {
			t.Errorf("%s: tshark finds a fault on arrival: %v, on leaving: %v\n%x\n%x", program, isFaulty[2*i], isFaulty[2*i+1], packets[2*i], packets[2*i+1])
		}
	}
}

// BenchmarkSums checks each claim about validity of the acceptance cases from cold: the pass, the proof and any counterexample.
// The collector runs as in the language server.
func BenchmarkSums(b *testing.B) {
	defer ballast.Hold()()
	path := testenv.Path(b, "testdata", "acceptance", "sums.yq")
	text, err := os.ReadFile(path)
	if err != nil {
		b.Fatal(err)
	}
	lines := strings.Split(string(text), "\n")
	for _, line := range lines {
		claim, expected, _ := strings.Cut(line, "  %= ")
		if !strings.Contains(strings.ToLower(claim), "valid") || strings.HasPrefix(expected, "error") {
			continue
		}
		spec := "import \"std\".\n"
		for _, declaration := range lines {
			if words := strings.Fields(declaration); len(words) > 1 && words[0] == "nf" && regexp.MustCompile(`\(`+words[1]+`\b`).MatchString(claim) {
				spec += declaration + "\n"
			}
		}
		b.Run(claim, func(b *testing.B) {
			for b.Loop() {
				report, err := kb.Load(path, spec+claim, kb.Options{}).Check(b.Context(), kb.CheckOptions{})
				if err != nil || len(report.Results) != 1 || !strings.HasPrefix(expected, string(report.Results[0].Verdict)) {
					b.Fatalf("%v %+v", err, report)
				}
			}
		})
	}
}
