package snapshot

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cilium/ebpf"
)

func isPerCPU(kind ebpf.MapType) bool {
	return kind == ebpf.PerCPUArray || kind == ebpf.PerCPUHash || kind == ebpf.LRUCPUHash
}

// hasEntries is false for a map that cannot be read without changing it, or whose values user space does not get.
func hasEntries(kind ebpf.MapType) bool {
	const resizableHash = 35
	return isPerCPU(kind) || slices.Contains([]ebpf.MapType{
		ebpf.Hash, ebpf.Array, ebpf.LRUHash, ebpf.LPMTrie, ebpf.DevMap, ebpf.DevMapHash, ebpf.CPUMap, resizableHash,
	}, kind)
}

// writeDump writes a map as `bpftool -j map dump` does, an entry on each line. It leaves out the zeroes of an array.
func writeDump(to io.Writer, h host, m *kernelMap) error {
	w := bufio.NewWriter(to)
	bytes := func(b []byte) {
		const digits = "0123456789abcdef"
		text := []byte{'['}
		for i, x := range b {
			if i > 0 {
				text = append(text, ',')
			}
			text = append(text, '"', '0', 'x', digits[x>>4], digits[x&15], '"')
		}
		_, _ = w.Write(append(text, ']')) // Flush reports an error
	}
	isSet := func(value []byte) bool { return slices.ContainsFunc(value, func(b byte) bool { return b != 0 }) }
	fmt.Fprint(w, "[")
	separator := "\n"
	for e, err := range h.entries(m) {
		if err != nil {
			return unreadableError{err}
		}
		if (m.kind == ebpf.Array || m.kind == ebpf.PerCPUArray) && number(e.key) > 0 && !slices.ContainsFunc(e.values, isSet) {
			continue
		}
		fmt.Fprint(w, separator, `{"key":`)
		bytes(e.key)
		separator = ",\n"
		if !isPerCPU(m.kind) {
			fmt.Fprint(w, `,"value":`)
			bytes(e.values[0])
			fmt.Fprint(w, "}")
			continue
		}
		before := `,"values":[`
		for cpu, value := range e.values {
			fmt.Fprintf(w, `%s{"cpu":%d,"value":`, before, cpu)
			bytes(value)
			before = "},"
		}
		fmt.Fprint(w, "}]}")
	}
	fmt.Fprint(w, "\n]\n")
	return w.Flush()
}

// unreadableError is the host's refusal to give a map's entries, which only leaves that map open.
type unreadableError struct{ error }

func isUnreadable(err error) bool {
	_, is := errors.AsType[unreadableError](err)
	return is
}
