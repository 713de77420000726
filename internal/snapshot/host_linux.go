package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// linux is the running kernel, in the caller's network namespace.
type linux struct{}

func thisHost() (host, error) {
	if _, err := ebpf.ProgramGetNextID(0); errors.Is(err, os.ErrPermission) {
		return nil, errors.New("reading programs and maps takes CAP_SYS_ADMIN; run it as root")
	}
	return linux{}, nil
}

func (h linux) hooks(name string) ([]hook, error) {
	device, err := netlink.LinkByName(name)
	if err != nil {
		devices, _ := net.Interfaces() // only for the message
		var names []string
		for _, d := range devices {
			names = append(names, d.Name)
		}
		return nil, fmt.Errorf("there is no device %q in this network namespace; it has %s", name, strings.Join(names, ", "))
	}
	xdp, err := h.xdp(device)
	tcxIn, errTCXIn := h.tcx(device, "tcx_ingress", ebpf.AttachTCXIngress)
	tcIn, errTCIn := h.filters(device, "tc_ingress", netlink.HANDLE_MIN_INGRESS)
	tcxOut, errTCXOut := h.tcx(device, "tcx_egress", ebpf.AttachTCXEgress)
	tcOut, errTCOut := h.filters(device, "tc_egress", netlink.HANDLE_MIN_EGRESS)
	return []hook{xdp, tcxIn, tcIn, tcxOut, tcOut}, cmp.Or(err, errTCXIn, errTCIn, errTCXOut, errTCOut)
}

func (h linux) xdp(device netlink.Link) (hook, error) {
	const severalModes = 4 // XDP_ATTACHED_MULTI
	found := hook{kind: "xdp", via: "libxdp"}
	switch state := device.Attrs().Xdp; {
	case state == nil || !state.Attached:
	case state.AttachMode == severalModes:
		found.inexact = "the device has one program offloaded and another in the kernel"
	default:
		return found, h.add(&found, state.ProgId)
	}
	return found, nil
}

func (h linux) tcx(device netlink.Link, kind string, attach ebpf.AttachType) (hook, error) {
	found := hook{kind: kind, via: "tcx"}
	attached, err := link.QueryPrograms(link.QueryOptions{Target: device.Attrs().Index, Attach: attach})
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOENT) || errors.Is(err, ebpf.ErrNotSupported) {
		return found, nil // a kernel without tcx, or a device that never had any
	} else if err != nil {
		return found, fmt.Errorf("cannot list the programs on %s: %w", kind, err)
	}
	for _, p := range attached.Programs {
		loaded, err := h.program(uint32(p.ID))
		if err != nil {
			return found, err
		}
		found.members = append(found.members, member{program: loaded})
	}
	return found, nil
}

// filters reads the cls_bpf filters of a clsact or an ingress qdisc. The kernel lists them in the order in which they run.
func (h linux) filters(device netlink.Link, kind string, parent uint32) (hook, error) {
	found := hook{kind: kind, via: "tc"}
	qdiscs, err := netlink.QdiscList(device)
	if err != nil {
		return found, fmt.Errorf("cannot list the device's qdiscs: %w", err)
	}
	// An ingress qdisc gives its one list for either direction.
	if !slices.ContainsFunc(qdiscs, func(q netlink.Qdisc) bool {
		return q.Type() == "clsact" || q.Type() == "ingress" && parent == netlink.HANDLE_MIN_INGRESS
	}) {
		return found, nil
	}
	filters, err := listFilters(device.Attrs().Index, parent)
	if err != nil {
		return found, fmt.Errorf("cannot list the filters on %s: %w", kind, err)
	}
	for _, f := range filters {
		found.inexact = cmp.Or(found.inexact, f.inexact())
		if f.program != 0 {
			if err := h.add(&found, f.program); err != nil {
				return found, err
			}
		}
	}
	if found.via == "bpfman" && len(filters) > 1 {
		found.inexact = "bpfman's dispatcher is not the only filter"
	}
	return found, nil
}

// add adds a program to a hook or, if it is a dispatcher, the programs in its slots.
func (h linux) add(to *hook, id uint32) error {
	p, err := h.program(id)
	if err != nil {
		return err
	}
	if !isDispatcher(p) {
		to.members = append(to.members, member{program: p})
		return nil
	}
	slots, err := replacements(id)
	if err != nil {
		return fmt.Errorf("cannot list the programs in %s: %w", p.name, err)
	}
	return expandDispatcher(h, to, p, slots)
}

// replacements returns the programs that replace a dispatcher's functions prog0, prog1 and so on, by slot.
func replacements(dispatcher uint32) (map[int]uint32, error) {
	slots := map[int]uint32{}
	var links link.Iterator
	defer links.Close()
	for links.Next() {
		info, err := links.Link.Info()
		if err != nil || info.Tracing() == nil || info.Tracing().TargetObjectId != dispatcher {
			continue
		}
		if attach := ebpf.AttachType(info.Tracing().AttachType); attach == ebpf.AttachTraceFEntry || attach == ebpf.AttachTraceFExit {
			continue // such as xdpdump's
		}
		name, err := functionName(dispatcher, info.Tracing().TargetBtfId)
		if err != nil {
			return nil, err
		}
		if slot, err := strconv.Atoi(strings.TrimPrefix(name, "prog")); err == nil {
			slots[slot] = uint32(info.Program)
		}
	}
	return slots, links.Err()
}

// functionName looks a function up in the BTF of a loaded program.
func functionName(programID uint32, function btf.TypeID) (string, error) {
	p, err := ebpf.NewProgramFromID(ebpf.ProgramID(programID))
	if err != nil {
		return "", err
	}
	defer p.Close()
	handle, err := p.Handle()
	if err != nil {
		return "", err
	}
	defer handle.Close()
	types, err := handle.Spec(nil)
	if err != nil {
		return "", err
	}
	typ, err := types.TypeByID(function)
	if err != nil {
		return "", err
	}
	return typ.TypeName(), nil
}

func (h linux) program(id uint32) (*program, error) {
	handle, err := ebpf.NewProgramFromID(ebpf.ProgramID(id))
	if err != nil {
		return nil, vanished("program", id, err)
	}
	defer handle.Close()
	info, err := handle.Info()
	if err != nil {
		return nil, vanished("program", id, err)
	}
	p := &program{id: id, name: info.Name, tag: info.Tag}
	ids, _ := info.MapIDs() // without them, the maps stay open
	for _, id := range ids {
		m, err := h.kernelMap(uint32(id))
		if err != nil {
			return nil, err
		}
		p.maps = append(p.maps, m)
	}
	return p, nil
}

func vanished(what string, id uint32, err error) error {
	return fmt.Errorf("cannot read %s %d: %w; if it was just replaced, try again", what, id, err)
}

func (linux) kernelMap(id uint32) (*kernelMap, error) {
	handle, err := ebpf.NewMapFromID(ebpf.MapID(id))
	if err != nil {
		return nil, vanished("map", id, err)
	}
	defer handle.Close()
	info, err := handle.Info()
	if err != nil {
		return nil, vanished("map", id, err)
	}
	return &kernelMap{id, info.Name, info.Type, info.KeySize, info.ValueSize, info.MaxEntries}, nil
}

func (linux) entries(m *kernelMap) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		handle, err := ebpf.NewMapFromID(ebpf.MapID(m.id))
		if err != nil {
			yield(entry{}, err)
			return
		}
		defer handle.Close()
		// If the key at hand is deleted, a hash map starts again from its first.
		seen, steps := map[string]bool{}, uint64(0)
		for previous := any(nil); ; steps++ {
			key, err := handle.NextKeyBytes(previous)
			if err == nil && key == nil {
				return
			} else if steps > 16*uint64(m.maxEntries)+16 {
				err = errors.New("it changes faster than it can be read")
			}
			e := entry{key: key, values: make([][]byte, 1)}
			previous = key
			switch {
			case err != nil:
			case seen[string(key)]:
				continue
			case isPerCPU(m.kind):
				e.values = make([][]byte, ebpf.MustPossibleCPU())
				err = handle.Lookup(key, e.values)
			default:
				err = handle.Lookup(key, &e.values[0])
			}
			if errors.Is(err, ebpf.ErrKeyNotExist) { // an empty slot
				continue
			}
			seen[string(key)] = true
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}
