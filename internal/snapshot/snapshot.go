package snapshot

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cilium/ebpf"

	"yaksha/lang"
)

// Result is what a snapshot found.
type Result struct {
	Spec   string   // the path of the spec
	Chains []string // "eth0_xdp: a -> b"
	// Notes say where the spec may differ from the host, or knows less. They are also in the spec.
	Notes []string
	// Complete is false if something that is attached has no chain.
	Complete bool
}

// Take writes the snapshot of a device into a new or an empty folder. If it fails, it leaves nothing there.
func Take(device string, objects []Object, folder string) (*Result, error) {
	h, err := thisHost()
	if err != nil {
		return nil, err
	}
	return take(h, device, objects, folder)
}

func take(h host, device string, objects []Object, path string) (*Result, error) {
	s := &snapshot{host: h, device: device, Result: Result{Complete: true}, dumps: map[uint32]string{}}
	for _, o := range objects {
		candidates, err := candidatesOf(o)
		if err != nil {
			s.notef("%s is not used: %v", o.Path, err)
		}
		s.candidates = append(s.candidates, candidates...)
	}
	hooks, err := h.hooks(device)
	if err != nil {
		return nil, err
	}
	if hooks = slices.DeleteFunc(hooks, func(h hook) bool { return len(h.members) == 0 && h.inexact == "" }); len(hooks) == 0 {
		return nil, fmt.Errorf("no program is attached to %s, on XDP, tcx or tc; name a device that has one", device)
	}
	if s.folder, err = newFolder(path); err != nil {
		return nil, err
	}
	for i := 0; err == nil && i < len(hooks); i++ {
		err = s.addHook(hooks[i])
	}
	if err == nil {
		s.noteSharing()
		err = s.writeSpec()
	}
	if err != nil {
		s.folder.discard()
		return nil, err
	}
	return &s.Result, nil
}

// snapshot is one that is being taken.
type snapshot struct {
	Result
	host       host
	device     string
	folder     *folder
	candidates []*candidate

	nfs    []*nf
	chains []chain
	dumps  map[uint32]string // the files, by the map's id
}

// nf is the declaration of a loaded program.
type nf struct {
	match
	id         uint32
	name, hook string
	copy       *objectCopy
	clauses    map[string][]string // by the map that they are about
}

type chain struct {
	hook
	name string
	nfs  []*nf
}

// objectCopy is a file of the snapshot. NFs of one file share their maps, so each load of an object gets its own.
type objectCopy struct {
	file string
	maps map[string]*kernelMap
}

func (s *snapshot) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(s.Notes, note) {
		s.Notes = append(s.Notes, note)
	}
}

func (s *snapshot) addHook(h hook) error {
	c := chain{hook: h, name: s.device + "_" + h.kind}
	for _, m := range h.members {
		i := slices.IndexFunc(s.nfs, func(n *nf) bool { return n.id == m.id && !slices.Contains(c.nfs, n) })
		if i < 0 {
			found, ok := s.find(m.program, s.candidates)
			if !ok {
				c.inexact = fmt.Sprintf("%s is not known", describe(m.program))
				continue
			}
			if err := s.declare(m.program, found, h.kind == "xdp"); err != nil {
				return err
			}
			i = len(s.nfs) - 1
		}
		c.nfs = append(c.nfs, s.nfs[i])
	}
	if c.inexact != "" {
		// A chain without it would prove what is not so.
		s.notef("there is no chain %s, since %s", c.name, c.inexact)
		s.Complete = false
		return nil
	}
	s.chains = append(s.chains, c)
	return nil
}

func describe(p *program) string { return fmt.Sprintf("program %d (%s, tag %s)", p.id, p.name, p.tag) }

func (s *snapshot) find(p *program, candidates []*candidate) (match, bool) {
	switch best := bestMatches(p, candidates); {
	case len(best) == 0:
		s.notef("%s matches no object, by tag or by name; add the one that it was loaded from to --objects", describe(p))
	case best[0].byTag:
		return best[0], true
	case len(best) > 1:
		s.notef("%s matches no object by tag, and both %s and %s by name; give only the right one", describe(p), best[0].Path, best[1].Path)
	default:
		s.notef("%s matches %s only by name, so what runs may be another build", describe(p), best[0].Path)
		return best[0], true
	}
	return match{}, false
}

func (s *snapshot) declare(p *program, found match, isXDP bool) (err error) {
	n := &nf{match: found, id: p.id, name: found.name, hook: "tc", clauses: map[string][]string{}}
	if isXDP {
		n.hook = "xdp"
	}
	for k := 2; slices.ContainsFunc(s.nfs, func(other *nf) bool { return other.name == n.name }); k++ {
		n.name = fmt.Sprint(found.name, "_", k)
	}
	s.noteUnpaired(n, p, found)
	// A tail call brings in the maps of its target, which may have more tables.
	for done := map[string]bool{}; len(done) < len(n.maps); {
		for _, name := range slices.Sorted(maps.Keys(n.maps)) {
			if done[name] {
				continue
			}
			done[name] = true
			if err := s.addClauses(n, name); isUnreadable(err) {
				s.leaveOpen(n, name, err.Error())
			} else if err != nil {
				return err
			}
		}
	}
	s.nfs = append(s.nfs, n)
	n.copy, err = s.copyFor(n)
	return err
}

func (s *snapshot) noteUnpaired(n *nf, p *program, found match) {
	for _, m := range p.maps {
		// A loader binds the constants to each program, and those that the instructions do not name do not matter.
		if !slices.Contains(slices.Collect(maps.Values(found.maps)), m) && !(found.byTag && strings.Contains(m.name, ".rodata")) {
			s.notef("%s: map %d (%s) cannot be told among those of %s, so it may hold anything", n.name, m.id, m.name, found.Path)
		}
	}
}

func (s *snapshot) leaveOpen(n *nf, name, why string) {
	delete(n.clauses, name)
	s.notef("%s: map %s may hold anything: %s", n.name, name, why)
}

func (s *snapshot) copyFor(n *nf) (*objectCopy, error) {
	i := slices.IndexFunc(n.copies, func(c *objectCopy) bool {
		for name, m := range n.maps {
			if other := c.maps[name]; other != nil && other.id != m.id {
				return false
			}
		}
		return true
	})
	if i < 0 {
		file, err := s.folder.create(strings.TrimSuffix(filepath.Base(n.Path), ".o"), ".o", func(w io.Writer) error {
			_, err := w.Write(n.Data)
			return err
		})
		if err != nil {
			return nil, err
		}
		i, n.copies = len(n.copies), append(n.copies, &objectCopy{file, map[string]*kernelMap{}})
	}
	maps.Copy(n.copies[i].maps, n.maps)
	return n.copies[i], nil
}

// addClauses says what one of an NF's maps holds.
func (s *snapshot) addClauses(n *nf, name string) error {
	m, defined := n.maps[name], n.mapNamed(name)
	if defined.MaxEntries != 0 && defined.MaxEntries != m.maxEntries && hasEntries(m.kind) {
		s.notef("%s: map %s has room for %d entries, and the analysis goes by the object's %d", n.name, name, m.maxEntries, defined.MaxEntries)
	}
	switch {
	case m.kind == ebpf.ProgramArray:
		return s.addTails(n, name)
	case m.kind == ebpf.ArrayOfMaps, m.kind == ebpf.HashOfMaps && m.keySize == 4:
		return s.addInnerMaps(n, name)
	case m.kind == ebpf.RingBuf, m.kind == ebpf.PerfEventArray, strings.HasPrefix(name, ".rodata.str"), strings.HasPrefix(name, ".rodata.cst"):
		return nil // output, or the compiler's constants
	}
	file, err := s.dump(name, m)
	n.clauses[name] = []string{fmt.Sprintf("map %s = %s", spell(name), lang.Quote(file))}
	return err
}

// dump writes a map once, so that all the NFs that share it agree on its contents.
func (s *snapshot) dump(name string, m *kernelMap) (file string, err error) {
	if !hasEntries(m.kind) {
		return "", unreadableError{fmt.Errorf("the entries of a %v cannot be read", m.kind)}
	}
	if s.dumps[m.id] == "" {
		s.dumps[m.id], err = s.folder.create(name, ".json", func(w io.Writer) error { return writeDump(w, s.host, m) })
	}
	return s.dumps[m.id], err
}

func (s *snapshot) addInnerMaps(n *nf, name string) error {
	for e, err := range s.host.entries(n.maps[name]) {
		if err != nil {
			return unreadableError{err}
		}
		inner, err := s.host.kernelMap(number(e.values[0]))
		if err != nil {
			return err
		}
		file, err := s.dump(fmt.Sprint(name, "_", number(e.key)), inner)
		if err != nil {
			return err
		}
		n.clauses[name] = append(n.clauses[name], fmt.Sprintf("map %s[%d] = %s", spell(name), number(e.key), lang.Quote(file)))
	}
	if n.clauses[name] == nil {
		n.clauses[name] = []string{fmt.Sprintf("map %s = none", spell(name))}
	}
	return nil
}

func (s *snapshot) addTails(n *nf, name string) error {
	siblings := slices.DeleteFunc(slices.Clone(s.candidates), func(c *candidate) bool { return c.source != n.source })
	allKnown := true
	for e, err := range s.host.entries(n.maps[name]) {
		if err != nil {
			return unreadableError{err}
		}
		p, err := s.host.program(number(e.values[0]))
		if err != nil {
			return err
		}
		target, ok := match{}, len(bestMatches(p, siblings)) > 0
		if ok {
			target, ok = s.find(p, siblings)
		}
		for other, m := range target.maps {
			ok = ok && (n.maps[other] == nil || n.maps[other].id == m.id)
		}
		if !ok {
			s.notef("%s: slot %d of %s holds %s, which is not of the same load of %s, so a call to it is unknown", n.name, number(e.key), name, describe(p), n.Path)
			allKnown = false
			continue
		}
		s.noteUnpaired(n, p, target)
		maps.Copy(n.maps, target.maps)
		n.clauses[name] = append(n.clauses[name], fmt.Sprintf("tail %s[%d] = %s", spell(name), number(e.key), spell(target.name)))
	}
	if allKnown {
		n.clauses[name] = append(n.clauses[name], fmt.Sprintf("tail %s = none", spell(name)))
	}
	return nil
}

// noteSharing compares the maps that NFs share on the host with those that they share in a spec.
func (s *snapshot) noteSharing() {
	for i, a := range s.nfs {
		for _, b := range s.nfs[:i] {
			for _, ours := range slices.Sorted(maps.Keys(a.maps)) {
				for _, theirs := range slices.Sorted(maps.Keys(b.maps)) {
					inSpec := ours == theirs && (a.copy == b.copy || a.mapNamed(ours).Pinned && b.mapNamed(theirs).Pinned)
					if onHost := a.maps[ours].id == b.maps[theirs].id; onHost && !inSpec {
						s.notef("%s of %s is %s of %s, and the spec takes them for two maps with the same entries", ours, a.name, theirs, b.name)
					} else if inSpec && !onHost {
						why := fmt.Sprintf("%s and %s pin two maps under that name, which the spec takes for one", b.name, a.name)
						s.leaveOpen(a, ours, why)
						s.leaveOpen(b, ours, why)
					}
				}
			}
		}
	}
}
