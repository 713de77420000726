// Package pcap writes Ethernet frames as a capture file.
//
// The format is two fixed headers. gopacket's writer would bring in its decoders, which every command
// would then pay for at start-up.
package pcap

import (
	"encoding/binary"
	"io"
)

const (
	magic        = 0xa1b2c3d4
	versionMajor = 2
	versionMinor = 4
	snapLength   = 262144
	linkEthernet = 1
)

// Write writes a capture of packets. They are stamped a second apart from time 0, so equal packets give equal files.
func Write(w io.Writer, packets ...[]byte) error {
	order := binary.LittleEndian
	out := order.AppendUint32(nil, magic)
	out = order.AppendUint16(out, versionMajor)
	out = order.AppendUint16(out, versionMinor)
	out = order.AppendUint64(out, 0) // reserved
	out = order.AppendUint32(out, snapLength)
	out = order.AppendUint32(out, linkEthernet)
	for second, packet := range packets {
		out = order.AppendUint32(out, uint32(second))
		out = order.AppendUint32(out, 0)                   // microseconds
		out = order.AppendUint32(out, uint32(len(packet))) // captured
		out = order.AppendUint32(out, uint32(len(packet))) // on the wire
		out = append(out, packet...)
	}
	_, err := w.Write(out)
	return err
}
