package kb

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/lang"
)

// declarePrograms makes an NF of each program of an object that the caller gave.
func (b *binder) declarePrograms(path string) []*NF {
	at := Location{Path: path}
	f := b.openObject(path)
	if f.err != nil {
		p := objectProblem(f, path)
		b.errorf(at, p.code, "%s", strings.Replace(p.message, " ("+pathHint+")", "", 1))
		b.lostNF = brokenBy(path, at)
		return nil
	}
	first := len(b.NFs)
	for i, program := range f.object.Programs {
		n := &NF{Name: program.Name, Declared: at}
		for k := 1; b.nfs[n.Name] != nil; k++ {
			if n.Name = baseName(path) + "." + program.Name; k > 1 {
				n.Name += fmt.Sprint(".", k)
			}
		}
		b.useObject(n, f)
		if n.useProgram(i); n.Hook == "" {
			n.broken = &Reason{NF: n.Name, Doubt: analyzer.Doubt{
				What: "the hook of " + n.Name + " cannot be told", Fix: "give it with --hook, or declare it in a spec with `hook xdp` or `hook tc`",
			}}
		}
		b.addNF(n)
	}
	return b.NFs[first:]
}

func baseName(path string) string {
	name := filepath.Base(path)
	return strings.TrimSuffix(strings.TrimSuffix(name, filepath.Ext(name)), ".bpf")
}

// findNF returns the NF of that name, and looks beside the spec for one that is not declared.
func (b *binder) findNF(u *unit, name string, at Location) (*NF, *problem) {
	if n := b.nfs[name]; n != nil {
		return n, nil
	}
	var stems, known []string
	if u.beside != "" {
		stems = append(stems, strings.TrimSuffix(filepath.Base(u.beside), filepath.Ext(u.beside)))
	}
	if !strings.ContainsAny(name, `/\`) {
		stems = append(stems, name)
	}
	var failure *problem
	for _, stem := range stems {
		for _, written := range []string{stem + ".o", stem + ".bpf.o"} {
			f := b.openObject(u.locate(written))
			if f.err != nil {
				if !errors.Is(f.err, errNoFile) {
					return nil, objectProblem(f, written)
				}
				continue
			}
			found := programsNamed(f.object, name)
			if len(found) == 0 && stem == name && len(f.object.Programs) == 1 {
				found = []int{0}
			}
			if len(found) == 1 {
				return b.addUndeclared(name, at, f, found[0])
			}
			if known = append(known, programNames(f.object)...); stem == name || len(found) > 1 {
				failure = problemf("missing-program", "%s has %d programs; declare one with `nf %s = %s program NAME.`, where NAME is %s",
					written, len(f.object.Programs), spell(name), lang.Quote(written), listOf(programNames(f.object), "or"))
			}
		}
	}
	if failure != nil {
		return nil, failure
	}
	if i := slices.IndexFunc(b.Chains, func(c *Chain) bool { return c.Name == name }); i >= 0 {
		members := namesOf(b.Chains[i].Members, func(n *NF) string { return n.Name })
		return nil, problemf("unknown-nf", "%s is a chain, not an NF; name %s", name, listOf(members, "or"))
	}
	known = append(b.nfNames(), known...)
	hint := fmt.Sprintf("declare it with `nf %s = \"PATH\".`", name)
	if len(known) > 0 {
		hint += ", or name " + listOf(known, "or")
	}
	known = append(known, namesOf(neighbours(u.locate("x.o"), "", ".o"), baseName)...)
	return nil, problemf("unknown-nf", "unknown NF %s", name).suggest(name, known, hint)
}

func (b *binder) addUndeclared(name string, at Location, f *objectFile, program int) (*NF, *problem) {
	n := &NF{Name: name, Declared: at}
	b.useObject(n, f)
	if n.useProgram(program); n.Hook == "" {
		return nil, problemf("missing-hook", "the hook of %s cannot be told; declare it with `nf %s = %s program %s hook xdp.` (or tc)",
			name, name, lang.Quote(n.Written), spell(n.Program.Name))
	}
	b.addNF(n)
	return n, nil
}

func (b *binder) nfNames() []string { return namesOf(b.NFs, func(n *NF) string { return n.Name }) }

// findNamedNFs finds the undeclared NFs that built-in predicates name, so that all statements can range over them.
func (b *binder) findNamedNFs() {
	tried := map[string]bool{}
	find := func(u *unit, body lang.Expr) {
		lang.Walk(body, func(n lang.Node) bool {
			call, ok := n.(*lang.Call)
			if !ok || builtinNamed(call.Name.Text) == nil {
				return true
			}
			for i, param := range builtinNamed(call.Name.Text).params {
				if i >= len(call.Args) || param.Kind != KindNF {
					break
				}
				a, ok := call.Args[i].(*lang.Atom)
				if !ok || isWildcard(a) || a.Kind == lang.Name && looksVariable(a.Text) || b.consts[a.Text] != nil || tried[a.Text] {
					continue
				}
				tried[a.Text] = true
				_, _ = b.findNF(u, a.Text, u.at(a)) // a failure is reported when the name is resolved
			}
			return true
		})
	}
	eachStatement(b, func(u *unit, r *lang.Rule) { find(u, r.Body) })
	eachStatement(b, func(u *unit, q *lang.Query) {
		if u.given {
			find(u, q.Body)
		}
	})
}
