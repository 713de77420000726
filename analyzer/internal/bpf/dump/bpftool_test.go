package dump

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/internal/testenv"
)

// Whatever form bpftool prints the kernel's maps in, the entries come back byte for byte.
func TestAgainstBpftool(t *testing.T) {
	bpftool, o := testenv.Tool(t, "bpftool"), shapes(t)
	spec, err := o.Spec()
	if err != nil {
		t.Fatal(err)
	}
	loaded, err := ebpf.NewCollection(spec)
	if err != nil {
		testenv.Skip(t, "the kernel does not load maps: %v", err)
	}
	defer loaded.Close()
	random := rand.NewChaCha8([32]byte{1})
	bytesOf := func(n int) []byte {
		data := make([]byte, n)
		_, _ = random.Read(data)
		return data
	}
	inner, err := ebpf.NewMap(spec.Maps["outer"].InnerMap)
	if err != nil {
		t.Fatal(err)
	}
	defer inner.Close()
	for _, m := range o.Maps {
		kind, target := m.Type, loaded.Maps[m.Name]
		var want []string
		for i := byte(1); !m.Section && i < byte(min(m.MaxEntries, 6)); i++ {
			key, values := bytesOf(m.KeySize), bytesOf(m.ValueSize)
			key[0] = i
			if kind.IsIndexed() {
				clear(key[1:])
			} else if kind == abi.LPMTrie {
				key = contents.Shorten(key, int(i))
			}
			var value any = values
			switch {
			case kind.IsPerCPU():
				values = bytesOf(m.ValueSize * ebpf.MustPossibleCPU())
				value = slices.Collect(slices.Chunk(values, m.ValueSize))
			case kind.HoldsDevices():
				copy(values, []byte{1, 0, 0, 0})
			case m.Name == "names":
				copy(values, "a\"\\'\x00\x00\x00\x00\x01")
			case kind.HoldsMaps():
				value = inner
			}
			if err := target.Put(key, value); err != nil {
				t.Fatal(m.Name, err)
			}
			want = append(want, fmt.Sprintf("%x=%x", key, values))
		}
		info, err := target.Info()
		if err != nil {
			t.Fatal(err)
		}
		id, _ := info.ID()
		for _, flags := range [][]string{nil, {"-j"}, {"-p"}} {
			out, err := exec.Command(bpftool, append(flags, "map", "dump", "id", fmt.Sprint(id))...).Output()
			if err != nil {
				t.Fatalf("bpftool %v on %s: %v", flags, m.Name, err)
			}
			if m.Section {
				if got, err := ReadGlobals(out, o, m); fmt.Sprintf("%x %x", got["config"], got["mode"]) != "00350900 07000000" {
					t.Errorf("%v: got %x, %v from\n%s", flags, got, err, out)
				}
				continue
			}
			text, err := entries(m, string(out))
			got := strings.Fields(text)
			slices.Sort(got)
			if err != nil || len(got) != len(want) || !kind.HoldsMaps() && !slices.Equal(got, want) {
				t.Errorf("%s %v: got %s, %v\nwant %s from\n%s", m.Name, flags, got, err, want, out)
			}
		}
	}
}
