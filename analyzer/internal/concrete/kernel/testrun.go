package kernel

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
)

// maxOutput holds any packet that a test run can make.
const maxOutput = 1 << 17

func (c *loadedCopy) testRun() (*Report, error) {
	context := c.contextBytes(c.in.Context)
	contextOut := make([]byte, len(context))
	options := &ebpf.RunOptions{Data: c.in.Packet, DataOut: make([]byte, maxOutput), Context: context, ContextOut: contextOut}
	if c.in.Hook == object.XDP {
		options.Data = slices.Concat(c.in.Meta, c.headroom(), c.in.Packet)
	}
	verdict, err := c.collection.Programs[c.in.Program.Name].Run(options)
	if err != nil {
		return nil, fmt.Errorf("the kernel does not test-run this packet of %d bytes: %w", len(c.in.Packet), err)
	}
	var meta []byte
	packet := options.DataOut
	if c.in.Hook == object.XDP {
		size := min(int(binary.LittleEndian.Uint32(contextOut)), len(packet))
		meta, packet = packet[:size], packet[size:]
	}

	report := &Report{Difference: difference("the packet out", packet, c.want.Packet)}
	if verdict != c.want.Verdict {
		report.Difference = fmt.Sprintf("the kernel returns %d, not %d", int32(verdict), int32(c.want.Verdict))
	}
	report.StateDifference = c.stateDifference(meta, contextOut)
	return report, nil
}

func difference(what string, got, want []byte) string {
	if len(got) != len(want) {
		return fmt.Sprintf("in the kernel %s has %d bytes, not %d", what, len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			return fmt.Sprintf("in the kernel byte %d of %s is %#02x, not %#02x", i, what, got[i], want[i])
		}
	}
	return ""
}

func (c *loadedCopy) stateDifference(meta, context []byte) string {
	differences := []string{difference("the metadata", meta, c.want.Meta)}
	wanted := c.contextBytes(c.want.Context)
	for _, f := range c.context().Fields {
		if isSettable(f) {
			differences = append(differences, difference(f.Name, memberBytes(context, f), memberBytes(wanted, f)))
		}
	}
	for _, e := range c.want.Entries {
		differences = append(differences, c.entryDifference(e))
	}
	if i := slices.IndexFunc(differences, func(d string) bool { return d != "" }); i >= 0 {
		return differences[i]
	}
	return ""
}

// withoutLocks is a value as user space sees it, to which the kernel shows a lock or a timer as zeroes.
func withoutLocks(value []byte, layout btf.Type) []byte {
	value = slices.Clone(value)
	if s, ok := btf.As[*btf.Struct](layout); ok {
		for _, member := range s.Members {
			if t, ok := btf.As[*btf.Struct](member.Type); ok && (t.Name == "bpf_spin_lock" || t.Name == "bpf_timer") {
				from := min(int(member.Offset.Bytes()), len(value))
				clear(value[from:min(from+int(t.Size), len(value))])
			}
		}
	}
	return value
}

func (c *loadedCopy) entryDifference(e interp.Entry) string {
	m := c.collection.Maps[e.Map.Name]
	if e.Outer != nil {
		m = c.inner[innerKey{e.Map, string(e.Outer)}]
	}
	if m == nil || e.Value == nil || holdsPorts(e.Map) {
		return ""
	}
	e.Value = withoutLocks(e.Value, c.spec.Maps[e.Map.Name].Value)
	values := make([][]byte, 1)
	var err error
	if isPerCPU(m) {
		err = m.Lookup(e.Key, &values)
	} else {
		err = m.Lookup(e.Key, &values[0])
	}
	switch {
	case err != nil:
		return fmt.Sprintf("in the kernel %s has nothing under %x: %v", e.Map.Name, e.Key, err)
	case slices.ContainsFunc(values, func(v []byte) bool { return bytes.Equal(v, e.Value) }):
		return ""
	}
	return difference(fmt.Sprintf("%s[%x]", e.Map.Name, e.Key), values[0], e.Value)
}
