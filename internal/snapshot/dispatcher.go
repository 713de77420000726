package snapshot

import (
	"fmt"
	"slices"
	"strings"
)

// A dispatcher is the program by which libxdp or bpfman runs several on one hook. It calls the functions prog0 to
// prog9, which the programs replace. Its constants say how many slots are in use and, from their fifth byte, have a
// word for each slot with a bit for each verdict that goes on. On TC the bits start at -1.

const (
	dispatcherSlots = 10
	// dispatcherMagic starts the constants of an XDP dispatcher from version 2, in which the count is the third byte.
	dispatcherMagic = 236
)

var dispatcherVerdicts = map[string][]string{
	"xdp_dispatcher": {"XDP_ABORTED", "XDP_DROP", "XDP_PASS", "XDP_TX", "XDP_REDIRECT"},
	"tc_dispatcher": {
		"TC_ACT_UNSPEC", "TC_ACT_OK", "TC_ACT_RECLASSIFY", "TC_ACT_SHOT", "TC_ACT_PIPE",
		"TC_ACT_STOLEN", "TC_ACT_QUEUED", "TC_ACT_REPEAT", "TC_ACT_REDIRECT", "TC_ACT_TRAP",
	},
}

func isDispatcher(p *program) bool { return dispatcherVerdicts[p.name] != nil }

// expandDispatcher adds to a hook the programs in a dispatcher's slots.
func expandDispatcher(h host, to *hook, dispatcher *program, slots map[int]uint32) error {
	var config []byte
	if i := slices.IndexFunc(dispatcher.maps, func(m *kernelMap) bool { return strings.HasSuffix(m.name, ".rodata") }); i >= 0 {
		for e, err := range h.entries(dispatcher.maps[i]) {
			if err != nil {
				return fmt.Errorf("cannot read the settings of %s: %w", dispatcher.name, err)
			}
			config = e.values[0]
		}
	}
	if to.kind != "xdp" {
		to.via = "bpfman"
	}
	if len(config) < 4+4*dispatcherSlots || config[0] > dispatcherSlots && config[0] != dispatcherMagic {
		to.inexact = "its " + dispatcher.name + " is of no known version"
		return nil
	}
	count := int(config[0])
	if count == dispatcherMagic {
		count = min(int(config[2]), dispatcherSlots)
	}
	for slot := range count {
		id, filled := slots[slot]
		if !filled {
			to.inexact = fmt.Sprintf("slot %d of its %s has no program", slot, dispatcher.name)
			continue
		}
		p, err := h.program(id)
		if err != nil {
			return err
		}
		m := member{program: p, proceed: []string{}}
		for bit, verdict := range dispatcherVerdicts[dispatcher.name] {
			if number(config[4+4*slot:])>>bit&1 != 0 {
				m.proceed = append(m.proceed, verdict)
			}
		}
		to.members = append(to.members, m)
	}
	return nil
}
