package snapshot

import (
	"encoding/binary"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cilium/ebpf"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

// The tests of cmd/yq take snapshots of a real device. Many kernels refuse the program extensions that a dispatcher
// needs, so here the host is made up.

// madeUpHost has one dispatcher, with a program of each name in its slots.
type madeUpHost struct {
	kind, dispatcher string
	config           []byte
	slots            []string
}

func (h madeUpHost) hooks(string) ([]hook, error) {
	found, slots := hook{kind: h.kind, via: "libxdp"}, map[int]uint32{}
	for i := range h.slots {
		slots[i] = uint32(i)
	}
	err := expandDispatcher(h, &found, &program{name: h.dispatcher, maps: []*kernelMap{{name: "xdp_disp.rodata", kind: ebpf.Array}}}, slots)
	return []hook{found}, err
}

func (h madeUpHost) program(id uint32) (*program, error) {
	return &program{id: id, name: h.slots[id], tag: "00"}, nil
}

func (madeUpHost) kernelMap(uint32) (*kernelMap, error) { return nil, os.ErrNotExist }

func (h madeUpHost) entries(*kernelMap) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) { yield(entry{make([]byte, 4), [][]byte{h.config}}, nil) }
}

func config(start string, masks ...uint32) []byte {
	bytes := []byte(start)
	for _, mask := range masks {
		bytes = binary.NativeEndian.AppendUint32(bytes, mask)
	}
	return append(bytes, make([]byte, 120)...)
}

func TestDispatchers(t *testing.T) {
	data, err := os.ReadFile(testenv.Path(t, "testdata", "deployed", "deployed.o"))
	if err != nil {
		t.Fatal(err)
	}
	const drop, pass, empty = 1 << 1, 1 << 2, 1 << 31
	for _, test := range []struct {
		host        madeUpHost
		want, claim string
	}{
		{
			madeUpHost{"xdp", "xdp_dispatcher", config("\xec\x02\x02\x00", drop|pass|empty, pass|empty), []string{"adviser", "bounce"}},
			"adviser -> bounce via libxdp proceed on adviser.XDP_DROP, XDP_PASS.", "!drops(eth0_xdp), tx(eth0_xdp).",
		},
		{ // what the dispatcher was told wins over the object's run configuration
			madeUpHost{"xdp", "xdp_dispatcher", config("\x02\x00\x00\x00", empty, empty), []string{"adviser", "bounce"}},
			"proceed on none.", "!reaches(bounce).",
		},
		{
			madeUpHost{"tc_ingress", "tc_dispatcher", config("\x02\x00\x00\x00", 1<<4, 1<<4), []string{"tc_mark", "tc_policy"}},
			"tc_mark -> tc_policy via bpfman proceed on TC_ACT_PIPE.", "all(eth0_tc_ingress) => returns(eth0_tc_ingress, TC_ACT_OK).",
		},
		{
			madeUpHost{"xdp", "xdp_dispatcher", config("\x02\x00\x00\x00", pass, pass), []string{"bounce"}},
			"there is no chain eth0_xdp, since slot 1 of its xdp_dispatcher has no program", "tx(bounce).",
		},
	} {
		taken, err := take(test.host, "eth0", []Object{{"deployed.o", data}}, filepath.Join(t.TempDir(), "taken"))
		if err != nil {
			t.Fatal(err)
		}
		text, err := os.ReadFile(taken.Spec)
		if err != nil || !strings.Contains(string(text), test.want) {
			t.Errorf("%q is not in (%v):\n%s", test.want, err, text)
		}
		report, err := kb.Load(taken.Spec, test.claim+"\n"+string(text), kb.Options{}).Check(t.Context(), kb.CheckOptions{})
		if err != nil || len(report.Diagnostics) > 0 || report.Results[0].Verdict != kb.Holds {
			t.Errorf("%s does not hold of\n%s%v %v", test.claim, text, err, report.Diagnostics)
		}
	}
}
