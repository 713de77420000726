package snapshot

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// filter is a tc filter. The netlink package's own list leaves out the kinds that it does not know, and any filter
// may take a packet before the next sees it.
type filter struct {
	kind               string
	priority, protocol uint16
	chain, program     uint32
	direct, skipped    bool
}

// inexact says why the filter is not simply a program that sees every packet and gives a verdict.
func (f filter) inexact() string {
	switch which := fmt.Sprint("the filter of priority ", f.priority); {
	case f.program == 0:
		return fmt.Sprintf("%s is no eBPF program but %s", which, f.kind)
	case f.protocol != unix.ETH_P_ALL:
		return fmt.Sprintf("%s runs only for the protocol %#04x", which, f.protocol)
	case f.chain != 0:
		return fmt.Sprintf("%s is in tc's chain %d", which, f.chain)
	case !f.direct:
		return which + " is not direct-action"
	case f.skipped:
		return which + " runs only in hardware"
	}
	return ""
}

func listFilters(device int, parent uint32) (filters []filter, err error) {
	request := nl.NewNetlinkRequest(unix.RTM_GETTFILTER, unix.NLM_F_DUMP)
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(device), Parent: parent})
	replies, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWTFILTER)
	if err != nil {
		return nil, err
	}
	for _, reply := range replies {
		header := nl.DeserializeTcMsg(reply)
		if header.Handle == 0 { // it only announces a priority
			continue
		}
		f := filter{priority: uint16(header.Info >> 16), protocol: binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, uint16(header.Info)))}
		attributes, err := nl.ParseRouteAttrAsMap(reply[header.Len():])
		if err != nil {
			return nil, err
		}
		f.kind = strings.TrimSuffix(string(attributes[nl.TCA_KIND].Value), "\x00")
		f.chain = optionalNumber(attributes[nl.TCA_CHAIN].Value)
		if f.kind == "bpf" {
			options, err := nl.ParseRouteAttrAsMap(attributes[nl.TCA_OPTIONS].Value)
			if err != nil {
				return nil, err
			}
			const skipSoftware = 2 // TCA_CLS_FLAGS_SKIP_SW
			f.program = optionalNumber(options[nl.TCA_BPF_ID].Value)
			f.direct = optionalNumber(options[nl.TCA_BPF_FLAGS].Value)&nl.TCA_BPF_FLAG_ACT_DIRECT != 0
			f.skipped = optionalNumber(options[nl.TCA_BPF_FLAGS_GEN].Value)&skipSoftware != 0
		}
		filters = append(filters, f)
	}
	return filters, nil
}

func optionalNumber(attribute []byte) uint32 {
	if len(attribute) < 4 {
		return 0
	}
	return number(attribute)
}
