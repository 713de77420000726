package bind

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// declarePrograms makes an NF of each program of an object that the caller gave.
func (b *binder) declarePrograms(path string) []*ir.NF {
	at := diag.Location{Path: path}
	f := b.openObject(path)
	if f.err != nil {
		p := objectProblem(f, path)
		b.errorf(at, p.Code, "%s", strings.Replace(p.Message, " ("+pathHint+")", "", 1))
		b.LostNF = diag.BrokenBy(path, at)
		return nil
	}
	first := len(b.NFs)
	for _, part := range f.all() {
		if part.err != nil {
			b.errorf(at, "bad-object", "%s: %v", part.path, part.err)
			b.LostNF = diag.BrokenBy(part.path, at)
		} else {
			b.declareProgramsOf(part, path)
		}
	}
	return b.NFs[first:]
}

func (b *binder) declareProgramsOf(f *objectFile, path string) {
	at := diag.Location{Path: path}
	for i, program := range f.object.Programs {
		n := &ir.NF{Name: program.Name, Declared: at}
		for k := 1; b.NFByName[n.Name] != nil; k++ {
			n.Name = baseName(path) + "." + program.Name
			if k > 1 {
				n.Name += fmt.Sprint(".", k)
			}
		}
		b.useObject(n, f)
		useProgram(n, i)
		if n.Hook == "" {
			n.Broken = &diag.Reason{NF: n.Name, Doubt: analyzer.Doubt{
				What: "the hook of " + n.Name + " cannot be told", Fix: "give it with --hook, or declare it in a spec with `hook xdp` or `hook tc`",
			}}
		}
		b.addNF(n)
	}
}

func baseName(path string) string {
	name := filepath.Base(path)
	return strings.TrimSuffix(strings.TrimSuffix(name, filepath.Ext(name)), ".bpf")
}

// findNF returns the NF of that name, and looks beside the spec for one that is not declared.
func (b *binder) findNF(u *ir.Unit, name string, at diag.Location) (*ir.NF, *diag.Problem) {
	if n := b.NFByName[name]; n != nil {
		return n, nil
	}
	var stems, known []string
	if u.Beside != "" {
		stems = append(stems, strings.TrimSuffix(filepath.Base(u.Beside), filepath.Ext(u.Beside)))
	}
	if !strings.ContainsAny(name, `/\`) {
		stems = append(stems, name)
	}
	var failure *diag.Problem
	for _, stem := range stems {
		for _, written := range []string{stem + ".o", stem + ".bpf.o"} {
			f := b.openObject(locate(u, written))
			if f.err != nil {
				if !errors.Is(f.err, source.ErrNoFile) {
					return nil, objectProblem(f, written)
				}
				continue
			}
			if f.object == nil {
				return nil, diag.Problemf("missing-program", "%s has %d objects; declare an NF with `nf %s = %s program NAME.`", written, len(f.parts), ir.Spell(name), lang.Quote(written))
			}
			found := programsNamed(f.object, name)
			if len(found) == 0 && stem == name && len(f.object.Programs) == 1 {
				found = []int{0}
			}
			if len(found) == 1 {
				return b.addUndeclared(name, at, f, found[0])
			}
			known = append(known, programNames(f.object)...)
			if stem == name || len(found) > 1 {
				failure = diag.Problemf("missing-program", "%s has %d programs; declare one with `nf %s = %s program NAME.`, where NAME is %s",
					written, len(f.object.Programs), ir.Spell(name), lang.Quote(written), diag.ListOf(programNames(f.object), "or"))
			}
		}
	}
	if failure != nil {
		return nil, failure
	}
	if i := slices.IndexFunc(b.Chains, func(c *ir.Chain) bool { return c.Name == name }); i >= 0 {
		members := diag.NamesOf(b.Chains[i].Members, func(n *ir.NF) string { return n.Name })
		return nil, diag.Problemf("unknown-nf", "%s is a chain, not an NF; name %s", name, diag.ListOf(members, "or"))
	}
	known = append(b.nfNames(), known...)
	hint := fmt.Sprintf("declare it with `nf %s = \"PATH\".`", name)
	if len(known) > 0 {
		hint += ", or name " + diag.ListOf(known, "or")
	}
	known = append(known, diag.NamesOf(source.Neighbours(locate(u, "x.o"), "", ".o"), baseName)...)
	return nil, diag.Problemf("unknown-nf", "unknown NF %s", name).Suggest(name, known, hint)
}

func (b *binder) addUndeclared(name string, at diag.Location, f *objectFile, program int) (*ir.NF, *diag.Problem) {
	n := &ir.NF{Name: name, Declared: at}
	b.useObject(n, f)
	useProgram(n, program)
	if n.Hook == "" {
		return nil, diag.Problemf("missing-hook", "the hook of %s cannot be told; declare it with `nf %s = %s program %s hook xdp.` (or tc)",
			name, name, lang.Quote(n.Written), ir.Spell(n.Program.Name))
	}
	b.addNF(n)
	return n, nil
}

func (b *binder) nfNames() []string {
	return diag.NamesOf(b.NFs, func(n *ir.NF) string { return n.Name })
}

// findNamedNFs finds the undeclared NFs that built-in predicates name, so that all statements can range over them.
func (b *binder) findNamedNFs() {
	tried := map[string]bool{}
	find := func(u *ir.Unit, body lang.Expr) {
		lang.Walk(body, func(n lang.Node) bool {
			call, ok := n.(*lang.Call)
			if !ok || b.builtinCalled(u, call) == nil {
				return true
			}
			for i, param := range b.builtinCalled(u, call).Params {
				if param.Kind == ir.KindChain {
					continue
				}
				if i >= len(call.Args) || param.Kind != ir.KindNF {
					break
				}
				a, ok := call.Args[i].(*lang.Atom)
				if !ok || ir.IsWildcard(a) || a.Kind == lang.Name && ir.LooksVariable(a.Text) || b.consts[a.Text] != nil || tried[a.Text] {
					continue
				}
				tried[a.Text] = true
				_, _ = b.findNF(u, a.Text, u.At(a)) // a failure is reported when the name is resolved
			}
			return true
		})
	}
	eachStatement(b, func(u *ir.Unit, r *lang.Rule) { find(u, r.Body) })
	eachStatement(b, func(u *ir.Unit, q *lang.Query) {
		if u.Given {
			find(u, q.Body)
		}
	})
}
