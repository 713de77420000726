package bind

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/internal/bpfman"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
	"yaksha/lang"
)

// binder makes a Spec.
type binder struct {
	*ir.Spec
	units    []*ir.Unit          // each after those that it imports
	imported map[string]*ir.Unit // by real path
	opened   map[string]*objectFile
	dumps    map[string]*source.Dump
	consts   map[string]*constant
	ruleOf   map[ruleKey]*ir.Rule
	mapNames map[string]bool // of all NFs; filled once they are declared
	clauses  []*ir.Clause    // of rules and statements
	reported map[reportKey]bool
	errors   int

	manifests map[*ir.Unit][]*bpfman.Application
	deployed  map[*bpfman.Program]deployed

	// lostTable says that an imported table has an error, so that any name may be one of its own.
	lostTable bool
}

type reportKey struct {
	diag.Location
	message string
}

// Bind makes a Spec. Whatever is wrong is in its Diagnostics.
func Bind(r ir.Recipe) *ir.Spec {
	s := &ir.Spec{Recipe: r, NFByName: map[string]*ir.NF{}}
	b := &binder{
		Spec: s, imported: map[string]*ir.Unit{}, opened: map[string]*objectFile{},
		consts: map[string]*constant{}, ruleOf: map[ruleKey]*ir.Rule{}, reported: map[reportKey]bool{},
	}
	for _, src := range r.Sources {
		s.Root = b.loadSource(src)
	}
	for _, path := range r.Objects {
		b.openObject(path)
	}
	// The built-in table is taken last, since another core may still be reading it.
	s.Path, s.Source, s.Table = s.Root.Path, s.Root.File, cmp.Or(s.Table, analyzer.Builtin())
	s.Values = ir.NewValues(s.Table, s.NFByName)

	b.declareConsts()
	for _, path := range r.Objects {
		b.declarePrograms(path)
	}
	b.declareApplications()
	eachStatement(b, b.declareNF)
	eachStatement(b, b.declareRule)
	eachStatement(b, b.declareLost)
	b.declareLinks()
	eachStatement(b, b.declareChain)
	b.findNamedNFs()

	eachStatement(b, b.compileConst)
	eachStatement(b, b.warnOfFlags)
	eachStatement(b, b.compileRule)
	for _, stmt := range s.Source.Stmts {
		if q, ok := stmt.(*lang.Query); ok {
			b.compileStatement(q)
		}
	}
	b.stratify()
	b.inferKinds()
	for _, c := range b.clauses {
		b.resolveClause(c)
	}
	b.planRules()
	for _, c := range b.clauses {
		if c.Rule == nil {
			b.finishStatement(c)
		}
	}
	b.reportImports()

	slices.Sort(s.Files)
	s.Files = slices.Compact(s.Files)
	diag.SortDiagnostics(s.Diagnostics)
	b.numberGoals()
	return s
}

// eachStatement visits the statements of one type in all the files.
func eachStatement[S lang.Stmt](b *binder, visit func(*ir.Unit, S)) {
	for _, u := range b.units {
		for _, stmt := range u.File.Stmts {
			if s, ok := stmt.(S); ok {
				visit(u, s)
			}
		}
	}
}

// declareLost declares what a statement with a syntax error set out to, so that its uses are unknown, not typos.
func (b *binder) declareLost(u *ir.Unit, bad *lang.Bad) {
	at := u.At(bad)
	switch {
	case bad.Keyword == "chain":
		b.LostChain = diag.BrokenBy("a chain", at)
	case bad.Keyword == "import", bad.Keyword == "nf" && bad.Name == nil:
		b.LostNF = diag.BrokenBy("a declaration", at)
	case bad.Name == nil:
	case bad.Keyword == "nf" && b.NFByName[bad.Name.Text] == nil:
		b.addNF(&ir.NF{Name: bad.Name.Text, Declared: u.At(bad.Name), Broken: diag.BrokenBy("nf "+bad.Name.Text, at)})
	case bad.Keyword == "rule":
		lost := b.ruleNamed(u, bad.Name, anyArity)
		lost.Broken = diag.BrokenBy("rule "+bad.Name.Text, at)
	}
}

func (b *binder) errorf(at diag.Location, code, format string, args ...any) {
	b.report(diag.Diagnostic{Location: at, Code: code, Message: fmt.Sprintf(format, args...)})
}

func (b *binder) warnf(at diag.Location, code, format string, args ...any) {
	b.report(diag.Diagnostic{Location: at, Warning: true, Code: code, Message: fmt.Sprintf(format, args...)})
}

// reportProblem reports p on a name, with a fix for each name that could stand there instead.
func (b *binder) reportProblem(at diag.Location, p *diag.Problem) {
	if b.lostTable && (p.Code == "unknown-field" || p.Code == "unknown-protocol" || p.Code == "unknown-helper" || strings.HasPrefix(p.Message, "unknown value")) {
		b.errors++ // the statement is broken, but the table's error says why
		return
	}
	d := diag.Diagnostic{Location: at, Code: p.Code, Message: p.Message}
	for _, name := range p.Instead {
		d.Fixes = append(d.Fixes, lang.Fix{Span: at.Span, Title: "Change to " + name, NewText: ir.Spell(name)})
	}
	if p.Rewrite != "" {
		d.Fixes = append(d.Fixes, lang.Fix{Span: at.Span, Title: "Change to " + p.Rewrite, NewText: p.Rewrite})
	}
	b.report(d)
}

func (b *binder) report(d diag.Diagnostic) {
	if !d.Warning {
		b.errors++
	}
	if key := (reportKey{d.Location, d.Message}); !b.reported[key] {
		b.reported[key] = true
		b.Diagnostics = append(b.Diagnostics, d)
	}
}

func (b *binder) note(s ir.Symbol) { b.Symbols = append(b.Symbols, s) }

// numberGoals gives each goal its ID, by which an evaluator keeps what it has learnt about it.
func (b *binder) numberGoals() {
	var visit func(g *ir.Goal)
	visit = func(g *ir.Goal) {
		g.ID = b.Goals
		b.Goals++
		if g.Left != nil {
			g.Left.Walk(visit)
		}
	}
	for _, c := range b.clauses {
		c.Body.Walk(visit)
	}
}

// builtinCalled returns the built-in predicate that a call in u means, or nil. A rule of the spec's own wins.
func (b *binder) builtinCalled(u *ir.Unit, call *lang.Call) *ir.Builtin {
	name := call.Name.Text
	if !u.IsStd() && (b.ruleOf[ruleKey{name, len(call.Args), false}] != nil || b.ruleOf[ruleKey{name, anyArity, false}] != nil) {
		if p := b.BuiltinNamed(name); p == nil || !p.Reserved {
			return nil
		}
	}
	return b.BuiltinNamed(name)
}

type ruleKey struct {
	name  string
	arity int
	std   bool // the standard library has names of its own, so that a spec may use the same
}

// anyArity is that of a rule whose head could not be parsed.
const anyArity = -1
