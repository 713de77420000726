package bpfman

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Chain is the programs on one hook of one interface.
type Chain struct {
	Name    string // "eth0_xdp", "eth0_tc_ingress", "eth0_tcx_egress"
	Members []Member
	// Overlaps is another Chain that may be the very same hook, for all that the manifests tell.
	Overlaps *Chain

	hook
}

// Member is a Program at one of its links. The order of those with one priority depends on when they were loaded.
type Member struct {
	*Program
	*Link
}

// hook is a place to attach to.
type hook struct{ device, pods, kind string }

// discoveredInterface stands for an interface that discovery finds, and that no manifest names.
const discoveredInterface = "discovered"

// Chains lists the chains of some applications, in the order of their first links.
func Chains(applications []*Application) (chains []*Chain) {
	byHook := map[hook]*Chain{}
	var discovering []Member
	for _, a := range applications {
		for _, p := range a.Programs {
			for _, l := range p.Links {
				devices := l.interfaces
				if l.discovers {
					devices, discovering = []string{discoveredInterface}, append(discovering, Member{p, l})
				}
				for _, device := range devices {
					h := Member{p, l}.hookOn(device)
					if byHook[h] == nil {
						byHook[h] = &Chain{hook: h}
						chains = append(chains, byHook[h])
					}
					byHook[h].add(Member{p, l})
				}
			}
		}
	}
	for _, c := range chains {
		for _, m := range discovering {
			if m.hookOn(c.device) == c.hook && m.admits(c.device) {
				c.add(m)
			}
		}
		slices.SortStableFunc(c.Members, func(a, b Member) int { return cmp.Compare(a.Priority, b.Priority) })
	}
	nameChains(chains)
	return chains
}

func (m Member) hookOn(device string) hook {
	return hook{device, m.pods, strings.TrimSuffix(m.Type+"_"+m.Direction, "_")}
}

func (l *Link) admits(device string) bool {
	allowed := len(l.allowed) == 0
	for _, pattern := range l.allowed {
		allowed = allowed || pattern.MatchString(device)
	}
	return allowed && !slices.Contains(l.excluded, device)
}

func (c *Chain) add(m Member) {
	if !slices.Contains(c.Members, m) {
		c.Members = append(c.Members, m)
	}
}

// nameChains gives the plain name to the node's own interface or, without one, to that of the first pods. Other pods'
// interfaces of that name get a number.
func nameChains(chains []*Chain) {
	ordered := slices.Clone(chains)
	slices.SortStableFunc(ordered, func(a, b *Chain) int { return cmp.Compare(min(len(a.pods), 1), min(len(b.pods), 1)) })
	namesakes, onNode := map[string][]*Chain{}, map[string]*Chain{}
	for _, c := range ordered {
		name := c.device + "_" + c.kind
		c.Name = name
		if len(namesakes[name]) > 0 {
			c.Name += fmt.Sprint("_", len(namesakes[name])+1)
			if last := namesakes[name][len(namesakes[name])-1]; last.pods != "" {
				c.Overlaps = last
			}
		}
		if c.pods == "" && c.device != primaryInterface && c.device != discoveredInterface {
			onNode[c.kind] = cmp.Or(onNode[c.kind], c)
		}
		namesakes[name] = append(namesakes[name], c)
	}
	for _, c := range chains {
		if c.device == primaryInterface && c.pods == "" {
			c.Overlaps = onNode[c.kind]
		}
	}
}
