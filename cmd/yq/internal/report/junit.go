package report

import (
	"encoding/xml"
	"fmt"
	"io"

	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	Name    string   `xml:"name,attr"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases    []junitCase `xml:"testcase"`
	Warnings string      `xml:"system-err,omitempty"`

	named map[string]int // how many cases have each name
}

type junitCase struct {
	Name    string      `xml:"name,attr"`
	Class   string      `xml:"classname,attr"`
	File    string      `xml:"file,attr,omitempty"`
	Line    int         `xml:"line,attr,omitempty"`
	Failure *junitFault `xml:"failure"`
	Error   *junitFault `xml:"error"`
	Output  string      `xml:"system-out,omitempty"`
}

type junitFault struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// writeJUnit makes a suite of each spec, and a case of each statement and each error.
func writeJUnit(w io.Writer, r *Report, _ Options) error {
	all := junitSuites{Name: "Yaksha"}
	for _, spec := range r.Specs {
		suite := junitSuite{Name: term.Safe(spec.Path)}
		spec.inOrder(suite.addDiagnostic, suite.addResult)
		all.add(suite)
	}
	if r.Err != nil {
		suite := junitSuite{Name: all.Name}
		suite.add(junitCase{Name: "call", Error: &junitFault{Type: "usage", Message: term.Safe(r.Err.Error())}})
		all.add(suite)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}

func (all *junitSuites) add(suite junitSuite) {
	all.Tests += suite.Tests
	all.Failures += suite.Failures
	all.Errors += suite.Errors
	all.Suites = append(all.Suites, suite)
}

func (suite *junitSuite) add(c junitCase) {
	if suite.named == nil {
		suite.named = map[string]int{}
	}
	// CI systems merge the cases of one name.
	if suite.named[c.Name]++; suite.named[c.Name] > 1 {
		c.Name += fmt.Sprintf(" (%d)", suite.named[c.Name])
	}
	c.Class = suite.Name
	suite.Tests++
	if c.Failure != nil {
		suite.Failures++
	}
	if c.Error != nil {
		suite.Errors++
	}
	suite.Cases = append(suite.Cases, c)
}

// newCase keeps the line out of the name, by which CI systems follow a case from run to run.
func newCase(at kb.Location, title string) junitCase {
	line, _ := at.Position()
	return junitCase{Name: term.Safe(title), File: term.Safe(at.Path), Line: line}
}

func (suite *junitSuite) addDiagnostic(d kb.Diagnostic) {
	text := plain(func(p *term.Printer) { PrintDiagnostic(p, d) })
	if d.Warning {
		suite.Warnings += text + "\n"
		return
	}
	c := newCase(d.Location, d.Message)
	c.Error = &junitFault{Type: d.Code, Message: term.Safe(d.Message), Text: text}
	suite.add(c)
}

func (suite *junitSuite) addResult(r *Result) {
	c := newCase(r.Location, r.title())
	switch {
	case r.failed():
		text := plain(func(p *term.Printer) { printResult(p, r) })
		c.Failure = &junitFault{Type: string(r.Verdict), Message: term.Safe(r.headline()), Text: text}
	case r.Retrieval:
		c.Output = message(r)
	}
	suite.add(c)
}
