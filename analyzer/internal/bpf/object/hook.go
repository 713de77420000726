package object

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// inferenceBudget bounds the instructions that are read to tell the hooks of one object.
const inferenceBudget = 2 * MaxInsns

const socketFilter = "socket filter"

// sectionHook gives the hook of a section name that libbpf knows.
func sectionHook(name string) (Hook, string) {
	head, _, _ := strings.Cut(strings.TrimPrefix(name, "?"), "/")
	head, _, _ = strings.Cut(head, ".")
	switch head {
	case "xdp", "xdp_devmap", "xdp_cpumap":
		return XDP, ""
	case "tc", "tcx", "classifier", "action", "netkit":
		return TC, ""
	case "kprobe", "kretprobe", "ksyscall", "kretsyscall":
		return Other, "kprobe"
	case "uprobe", "uretprobe", "usdt":
		return Other, "uprobe"
	case "tracepoint", "tp", "raw_tracepoint", "raw_tp", "tp_btf":
		return Other, "tracepoint"
	case "fentry", "fexit", "fmod_ret", "fsession", "lsm", "lsm_cgroup", "iter", "syscall", "perf_event", "struct_ops",
		"sockops", "sk_skb", "sk_msg", "sk_lookup", "sk_reuseport", "flow_dissector", "netfilter", "lirc_mode2",
		"lwt_in", "lwt_out", "lwt_xmit", "lwt_seg6local", "cgroup", "cgroup_skb":
		return Other, head
	}
	if strings.HasPrefix(head, "socket") {
		return Other, socketFilter
	}
	return Unknown, ""
}

// contextKind names the programs that take a context other than a packet hook's.
func contextKind(context string) string {
	switch context {
	case "pt_regs", "user_pt_regs":
		return "kprobe"
	case "bpf_raw_tracepoint_args":
		return "tracepoint"
	case "bpf_sock", "bpf_sock_addr", "bpf_sockopt", "bpf_sysctl", "bpf_cgroup_dev_ctx":
		return "cgroup"
	case "bpf_sock_ops":
		return "sockops"
	case "sk_msg_md":
		return "sk_msg"
	case "sk_reuseport_md":
		return "sk_reuseport"
	case "bpf_sk_lookup":
		return "sk_lookup"
	case "bpf_perf_event_data":
		return "perf_event"
	case "bpf_nf_ctx":
		return "netfilter"
	}
	return ""
}

func (o *Object) findHooks() {
	budget := inferenceBudget
	for _, p := range o.Programs {
		if p.Hook, p.Kind = sectionHook(p.Section); p.Hook == Unknown {
			p.Inferred = true
			p.Hook, p.Kind = p.infer(&budget)
		}
	}
	o.inheritHooks()
}

// inheritHooks gives a program whose hook is still unknown the hook on which the others agree: those in sections
// numbered like its own, such as "tail-1" and "tail-2", or else all.
func (o *Object) inheritHooks() {
	const all = "\x00"
	family := func(p *Program) string { return strings.TrimRight(p.Section, "0123456789") }
	agreed := map[string]*Program{}
	for _, p := range o.Programs {
		if p.Hook == Unknown {
			continue
		}
		for _, group := range []string{family(p), all} {
			if first, ok := agreed[group]; !ok {
				agreed[group] = p
			} else if first != nil && first.Hook != p.Hook {
				agreed[group] = nil
			}
		}
	}
	for _, p := range o.Programs {
		switch model := cmp.Or(agreed[family(p)], agreed[all]); {
		case p.Hook != Unknown:
		case model != nil:
			p.Hook, p.Kind = model.Hook, model.Kind
		case p.mentions("ingress", "egress"):
			p.Hook = TC
		}
	}
}

// infer tells a hook from the context's declared type, else from the code, else from names.
func (p *Program) infer(budget *int) (Hook, string) {
	context := p.object.types.context(p.Name)
	if context == "xdp_md" {
		return XDP, ""
	}
	if kind := contextKind(context); kind != "" {
		return Other, kind
	}
	var seen evidence
	if *budget > 0 {
		if code, err := p.Code(); err == nil {
			*budget -= len(code.Insns)
			seen = gatherEvidence(code)
		} else {
			*budget -= MaxInsns / 4
		}
	}
	switch skb := context == "__sk_buff"; {
	case !skb && seen&onlyXDP != 0:
		return XDP, ""
	case !skb && seen&foreignContext != 0:
		return Unknown, ""
	case skb || seen&(usesSKB|onlyTC) != 0:
		return p.socketBufferHook(seen)
	case strings.HasPrefix(p.Section, "xdp") || p.mentions("xdp"):
		return XDP, ""
	case p.mentions("tc", "cls", "classifier"):
		return TC, ""
	}
	return Unknown, ""
}

// socketBufferHook tells TC from the other programs that take a __sk_buff.
func (p *Program) socketBufferHook(seen evidence) (Hook, string) {
	switch {
	case p.mentions("tc", "cls", "classifier"):
	case p.mentions("lwt"):
		return Other, "lwt"
	case seen&(onlyTC|setsTCVerdict) != 0:
	case seen&usesSpecialOffset != 0 || p.Section == "filter" || p.mentions("sock", "socket"):
		return Other, socketFilter
	}
	return TC, ""
}

// mentions reports whether the program's name or section has one of the words.
func (p *Program) mentions(words ...string) bool {
	own := strings.FieldsFunc(strings.ToLower(p.Section+" "+p.Name), func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.ContainsFunc(own, func(word string) bool { return slices.Contains(words, word) })
}
