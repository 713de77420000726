package kb

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/lang"
)

// binder makes a Spec.
type binder struct {
	*Spec
	units    []*unit          // each after those that it imports
	imported map[string]*unit // by real path
	opened   map[string]*objectFile
	consts   map[string]*constant
	ruleOf   map[ruleKey]*rule
	mapNames map[string]bool // of all NFs; filled once they are declared
	clauses  []*clause       // of rules and statements
	reported map[reportKey]bool
	errors   int
}

type reportKey struct {
	Location
	message string
}

func bind(r recipe) *Spec {
	s := &Spec{recipe: r, Table: analyzer.Builtin(), nfs: map[string]*NF{}, engines: make(chan *engine, 1)}
	b := &binder{
		Spec: s, imported: map[string]*unit{}, opened: map[string]*objectFile{},
		consts: map[string]*constant{}, ruleOf: map[ruleKey]*rule{}, reported: map[reportKey]bool{},
	}
	for _, src := range r.sources {
		s.root = b.loadSource(src)
	}
	s.Path, s.Source = s.root.path, s.root.file
	s.values = newValues(s.Table, s.nfs)

	b.declareConsts()
	for _, path := range r.objects {
		b.declarePrograms(path)
	}
	eachStatement(b, b.declareNF)
	eachStatement(b, b.declareRule)
	eachStatement(b, b.declareLost)
	eachStatement(b, b.declareChain)
	b.findNamedNFs()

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
		if c.rule == nil {
			b.finishStatement(c)
		}
	}
	b.reportImports()

	slices.Sort(s.Files)
	s.Files = slices.Compact(s.Files)
	sortDiagnostics(s.Diagnostics)
	s.engines <- newEngine(s)
	return s
}

// eachStatement visits the statements of one type in all the files.
func eachStatement[S lang.Stmt](b *binder, visit func(*unit, S)) {
	for _, u := range b.units {
		for _, stmt := range u.file.Stmts {
			if s, ok := stmt.(S); ok {
				visit(u, s)
			}
		}
	}
}

// declareLost declares what a statement with a syntax error set out to, so that its uses are unknown, not typos.
func (b *binder) declareLost(u *unit, bad *lang.Bad) {
	at := u.at(bad)
	switch {
	case bad.Keyword == "chain":
		b.lostChain = brokenBy("a chain", at)
	case bad.Keyword == "import", bad.Keyword == "nf" && bad.Name == nil:
		b.lostNF = brokenBy("a declaration", at)
	case bad.Name == nil:
	case bad.Keyword == "nf" && b.nfs[bad.Name.Text] == nil:
		b.addNF(&NF{Name: bad.Name.Text, Declared: u.at(bad.Name), broken: brokenBy("nf "+bad.Name.Text, at)})
	case bad.Keyword == "rule":
		lost := b.ruleNamed(u, bad.Name, anyArity)
		lost.broken = brokenBy("rule "+bad.Name.Text, at)
	}
}

// brokenBy is the reason for which nothing is known about a declaration that has an error.
func brokenBy(what string, at Location) *Reason {
	return &Reason{Broken: true, Doubt: analyzer.Doubt{What: what + " has an error", Fix: "fix the error at " + at.place()}}
}

// place writes l as "edge.yq:3".
func (l Location) place() string {
	if l.Source == nil {
		return l.Path
	}
	line, _ := l.Position()
	return fmt.Sprintf("%s:%d", l.Path, line)
}

// problem is an error that has no place yet.
type problem struct {
	code, message string
	instead       []string // names that would be right
}

func problemf(code, format string, args ...any) *problem {
	return &problem{code: code, message: fmt.Sprintf(format, args...)}
}

func (b *binder) errorf(at Location, code, format string, args ...any) {
	b.report(Diagnostic{Location: at, Code: code, Message: fmt.Sprintf(format, args...)})
}

func (b *binder) warnf(at Location, code, format string, args ...any) {
	b.report(Diagnostic{Location: at, Warning: true, Code: code, Message: fmt.Sprintf(format, args...)})
}

// reportProblem reports p on a name, with a fix for each name that could stand there instead.
func (b *binder) reportProblem(at Location, p *problem) {
	d := Diagnostic{Location: at, Code: p.code, Message: p.message}
	for _, name := range p.instead {
		d.Fixes = append(d.Fixes, lang.Fix{Span: at.Span, Title: "Change to " + name, NewText: spell(name)})
	}
	b.report(d)
}

func (b *binder) report(d Diagnostic) {
	if !d.Warning {
		b.errors++
	}
	if key := (reportKey{d.Location, d.Message}); !b.reported[key] {
		b.reported[key] = true
		b.Diagnostics = append(b.Diagnostics, d)
	}
}

func (b *binder) note(s Symbol) { b.symbols = append(b.symbols, s) }

func sortDiagnostics(ds []Diagnostic) {
	slices.SortStableFunc(ds, func(a, b Diagnostic) int { return compareLocations(a.Location, b.Location) })
}

func compareLocations(a, b Location) int {
	return cmp.Or(strings.Compare(a.Path, b.Path), cmp.Compare(a.Start, b.Start))
}
