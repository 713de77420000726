package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"yaksha/kb"
	"yaksha/lang"
)

// scaling runs `yq check` on a usual input and on one ten times as large. A ratio of 10 is linear growth.
func (b *bench) scaling() ([]row, error) {
	var rows []row
	for _, input := range []struct {
		what  string
		usual int
		write func(folder string, n int) error
	}{
		{"filter rules of about 10 instructions", 40, writeLongProgram},
		{"NFs in a chain", 16, b.writeLongChain},
		{"NFs that `reaches` goes through", 20, b.writeLongReach},
		{"statements", 200, b.writeLongSpec},
		{"specs in a folder", 10, b.writeManySpecs},
	} {
		usual, err := b.checkGenerated(input.write, input.usual)
		if errors.Is(err, exec.ErrNotFound) {
			rows = append(rows, row{work: input.what, against: "not measured: " + err.Error()})
			continue
		} else if err != nil {
			return nil, err
		}
		large, err := b.checkGenerated(input.write, 10*input.usual)
		if err != nil {
			return nil, err
		}
		work, against := fmt.Sprintf("%d %s", 10*input.usual, input.what), fmt.Sprint(input.usual)
		rows = append(rows, timeRow(work+": time", large.time, usual.time, against), memoryRow(work+": peak memory", large.memory, usual.memory, against))
	}
	return rows, nil
}

func (b *bench) checkGenerated(write func(string, int) error, n int) (cost, error) {
	folder, err := os.MkdirTemp(b.scratch, "")
	if err != nil {
		return cost{}, err
	}
	if err := write(folder, n); err != nil {
		return cost{}, err
	}
	return b.launch("check", folder)
}

func writeFile(folder, name, text string) error {
	return os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600)
}

const filterStart = `struct xdp_md { unsigned data, data_end; };
__attribute__((section("xdp"))) int filter(struct xdp_md *ctx)
{
	volatile unsigned char *p = (void *)(long)ctx->data;
	if (p + 38 > (unsigned char *)(long)ctx->data_end || p[12] != 8 || p[13] != 0 || p[14] != 0x45 || p[23] != 6)
		return 2;
`

// writeLongProgram compiles a filter of n rules, each of which doubles the number of paths and more.
func writeLongProgram(folder string, n int) error {
	clang, err := exec.LookPath("clang-19")
	if err != nil {
		return err
	}
	var source strings.Builder
	source.WriteString(filterStart)
	for i := range n {
		fmt.Fprintf(&source, "\tif (p[28] == %d && p[29] == %d && p[37] == %d) return 1;\n", i/200, i%200, i%97)
	}
	compile := exec.Command(clang, "-O2", "-target", "bpf", "-x", "c", "-c", "-o", filepath.Join(folder, "filter.o"), "-")
	compile.Stdin = strings.NewReader(source.String() + "\treturn 2;\n}\n")
	if _, err := output(compile); err != nil {
		return err
	}
	return writeFile(folder, "filter.yq", "!updatesField(filter, *).\nreadsField(filter, F).\nreturns(filter, V).\n"+
		"!drops(filter, [(ipv4.proto, udp)]).\n!passes(filter, [(tcp.dport, 23)]).\n")
}

// writeLongChain asks questions whose answers grow only as the chain does.
func (b *bench) writeLongChain(folder string, n int) error {
	return b.writeChain(folder, n, "updatesField(Nf, Fld).\ncallsHelper(Nf, Helper).\nsuccessorNF(nf0, S).\nreadAfterWrite(nf7, B, Fld).\n")
}

func (b *bench) writeLongReach(folder string, n int) error {
	return b.writeChain(folder, n, fmt.Sprintf("reaches(nf%d, [(tcp.dport, 80)]).\n", n-1))
}

func (b *bench) writeChain(folder string, n int, statements string) error {
	path := filepath.Join(b.root, "testdata", "chain16", "chain16.o")
	programs := kb.Open([]string{path}, kb.Options{}).NFs
	if len(programs) == 0 {
		return fmt.Errorf("%s has no programs", path)
	}
	var spec strings.Builder
	members := make([]string, n)
	for i := range members {
		members[i] = fmt.Sprintf("nf%d", i)
		fmt.Fprintf(&spec, "nf %s = %s program %s.\n", members[i], lang.Quote(path), programs[i%len(programs)].Name)
	}
	fmt.Fprintf(&spec, "chain long = %s.\n%s", strings.Join(members, " -> "), statements)
	return writeFile(folder, "chain.yq", spec.String())
}

func (b *bench) firewallSpec(first, statements int) string {
	var spec strings.Builder
	fmt.Fprintf(&spec, "nf fw = %s program xdp_fw_fixed.\n", lang.Quote(filepath.Join(b.root, "testdata", "examples", "firewall", "firewall.o")))
	for i := first; i < first+statements; i++ {
		fmt.Fprintf(&spec, "!passes(fw, [(xdp_md.ingress_ifindex, 2), (tcp.dport, %d)]).\n", i)
	}
	return spec.String()
}

func (b *bench) writeLongSpec(folder string, n int) error {
	return writeFile(folder, "long.yq", b.firewallSpec(1, n))
}

func (b *bench) writeManySpecs(folder string, n int) error {
	for i := range n {
		if err := writeFile(folder, fmt.Sprintf("spec%d.yq", i), b.firewallSpec(10*i, 10)); err != nil {
			return err
		}
	}
	return nil
}
