// Package snapshot writes a spec of what is attached to a network device, with the state that it runs on.
//
// The instructions of a loaded program are rewritten for one kernel, so they are not what is analysed. The host gives
// only the order of the programs, their tags and the contents of their maps (host_linux.go). Each program is then
// found among the user's objects (match.go), and the folder gets a copy of the object, a dump of each map and a
// spec that ties them together (spec.go). What cannot be described exactly is left open, or left out, with a note.
//
// Nothing on the host is changed.
package snapshot

import (
	"encoding/binary"
	"iter"

	"github.com/cilium/ebpf"
)

// hook is the programs that run at one place, in order.
type hook struct {
	kind    string // "xdp", "tcx_ingress", "tc_egress"
	via     string
	members []member
	// inexact says why no chain behaves as the hook does.
	inexact string
}

type member struct {
	*program
	proceed []string // the verdicts after which a dispatcher goes on; nil without one
}

// program is a loaded program.
type program struct {
	id        uint32
	name, tag string       // the name may be cut to 15 bytes
	maps      []*kernelMap // in the order in which the instructions first name them
}

// nameLength is how much of a name the kernel keeps.
const nameLength = 15

// kernelMap is a map on the host.
type kernelMap struct {
	id                             uint32
	name                           string
	kind                           ebpf.MapType
	keySize, valueSize, maxEntries uint32
}

// entry has one value, or one for each CPU.
type entry struct {
	key    []byte
	values [][]byte
}

// number reads the four bytes of an index or an id.
func number(b []byte) uint32 { return binary.NativeEndian.Uint32(b) }

// host is what a snapshot reads.
type host interface {
	hooks(device string) ([]hook, error)
	program(id uint32) (*program, error)
	kernelMap(id uint32) (*kernelMap, error)
	entries(m *kernelMap) iter.Seq2[entry, error]
}
