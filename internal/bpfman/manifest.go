// Package bpfman reads the Kubernetes manifests of bpfman's operator, and works out the chains that they make.
//
// Parse turns the text of one file into Applications, each word of which knows its place in the text. Chains merges
// the links of any number of them by interface and hook, and orders each group by priority.
package bpfman

import (
	"encoding/base64"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Application is a BpfApplication or a ClusterBpfApplication: one load of one object.
type Application struct {
	Name        Word
	Namespace   string
	Image, Path Word // one of the two has a Text
	Globals     []Global
	Programs    []*Program
}

// Global is an entry of globalData.
type Global struct {
	Name  Word
	Value []byte
}

// Program is a program that an Application loads.
type Program struct {
	Name  Word
	Type  string // "xdp", "tc", "tcx", or another type in lower case
	Links []*Link
}

// Link attaches a Program to some interfaces.
type Link struct {
	At        Word
	Direction string // "ingress" or "egress"; empty for XDP
	Priority  int
	Proceed   []string // the verdicts after which the next program runs, by the kernel's names or as numbers

	interfaces []string
	discovers  bool // it takes each interface that allowed and excluded admit
	allowed    []*regexp.Regexp
	excluded   []string
	pods       string // which pods' network namespaces; empty for the node's
}

const (
	group           = "bpfman.io/"
	defaultPriority = 1000
	// primaryInterface stands for the one that has the node's address.
	primaryInterface = "primary"
)

// IsManifest reports whether a file is taken for a manifest.
func IsManifest(path string) bool {
	return slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(path)))
}

// Parse reads the documents of a file, and skips those that are not bpfman's applications.
func Parse(text string) (applications []*Application, problems []Problem) {
	r := newReader(text)
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			r.failSyntax(err)
			break
		}
		for _, root := range document.Content {
			applications = append(applications, r.resource(root, true)...)
		}
	}
	switch {
	case r.steps > maxSteps:
		return nil, []Problem{{Word: r.line(1), Message: "its lists and aliases expand to too much; write it out with fewer"}}
	case len(applications) == 0 && len(r.problems) == 0:
		return nil, []Problem{{Word: r.line(1), Message: "there is no BpfApplication or ClusterBpfApplication in this file; import one that has one"}}
	}
	return applications, r.problems
}

func (r *reader) resource(n *yaml.Node, topmost bool) (applications []*Application) {
	m := r.mapping(n)
	kind, version := r.scalar(m.values["kind"]).Text, r.scalar(m.values["apiVersion"]).Text
	switch {
	case strings.HasSuffix(kind, "List") && topmost:
		for _, item := range r.list(m.values["items"]) {
			applications = append(applications, r.resource(item, false)...)
		}
	case !strings.HasPrefix(version, group) && !strings.HasSuffix(kind, "BpfApplication"), kind == "Config", strings.HasSuffix(kind, "State"):
	case r.oneOf(r.need(m, "apiVersion"), "version", group+"v1alpha1") >= 0 &&
		r.oneOf(r.need(m, "kind"), "kind", "BpfApplication", "ClusterBpfApplication") >= 0:
		return []*Application{r.application(m)}
	}
	return applications
}

func (r *reader) application(m mapping) *Application {
	metadata := r.mapping(r.need(m, "metadata"))
	spec := r.mapping(r.need(m, "spec"), "byteCode", "globalData", "mapOwnerSelector", "nodeSelector", "programs")
	code := r.mapping(r.need(spec, "byteCode"), "image", "path")
	a := &Application{
		Name: r.scalar(r.need(metadata, "name")), Namespace: r.scalar(metadata.values["namespace"]).Text,
		Image: r.scalar(r.need(r.mapping(code.values["image"], "url", "imagePullPolicy", "imagePullSecret"), "url")),
		Path:  r.scalar(code.values["path"]),
	}
	if code.node != nil && (a.Image.Text == "") == (a.Path.Text == "") {
		r.failf(code.node, "byteCode takes either image.url or path")
	} else if a.Image.Text != "" {
		a.Image.Text = withRegistry(a.Image.Text)
	}
	globals := r.mapping(spec.values["globalData"])
	for _, key := range globals.keys {
		a.Globals = append(a.Globals, Global{r.word(key), r.bytes(globals.values[key.Value])})
	}
	for _, item := range r.list(r.need(spec, "programs")) {
		a.Programs = append(a.Programs, r.program(item))
	}
	return a
}

// withRegistry completes an image's name as container tools do: one with no host is on Docker Hub.
func withRegistry(image string) string {
	switch host, _, hasPath := strings.Cut(image, "/"); {
	case !hasPath:
		return "docker.io/library/" + image
	case host != "localhost" && !strings.ContainsAny(host, ".:"):
		return "docker.io/" + image
	}
	return image
}

// bytes reads a list of numbers or, as kubectl prints it, base64.
func (r *reader) bytes(n *yaml.Node) (value []byte) {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if n.Kind == yaml.ScalarNode {
		value, err := base64.StdEncoding.DecodeString(n.Value)
		r.steps += len(n.Value) / 64
		if err != nil || n.Tag == "!!int" {
			r.failf(n, "a global's value is its bytes in memory order; write a list such as [0x50, 0x00], or base64")
		}
		return value
	}
	for _, item := range r.list(n) {
		value = append(value, byte(r.number(item, "a byte", 255, 0)))
	}
	return value
}

func (r *reader) number(n *yaml.Node, what string, most, absent int) (number int) {
	if n = r.as(n, yaml.ScalarNode); n == nil {
		return absent
	} else if n.Tag != "!!int" || n.Decode(&number) != nil || number < 0 || number > most {
		r.failf(n, "%q is not %s; write a number from 0 to %d", n.Value, what, most)
	}
	return number
}

var programTypes = []string{"XDP", "TC", "TCX", "FEntry", "FExit", "KProbe", "KRetProbe", "UProbe", "URetProbe", "TracePoint"}

func (r *reader) program(n *yaml.Node) *Program {
	m, p := r.mapping(n), &Program{}
	if m.node == nil {
		r.failf(n, "a program needs a name and a type; add them")
	}
	p.Name = r.scalar(r.need(m, "name"))
	if i := r.oneOf(r.need(m, "type"), "type", programTypes...); i >= 0 {
		p.Type = strings.ToLower(programTypes[i])
		r.mapping(n, "name", "type", p.Type)
	}
	if p.Type == "xdp" || p.Type == "tc" || p.Type == "tcx" {
		for _, link := range r.list(r.mapping(m.values[p.Type], "links").values["links"]) {
			p.Links = append(p.Links, r.link(link, p.Type))
		}
	}
	return p
}

func (r *reader) link(n *yaml.Node, programType string) *Link {
	keys := []string{"interfaceSelector", "networkNamespaces", "priority"}
	if programType != "xdp" {
		keys = append(keys, "direction")
	}
	if programType != "tcx" {
		keys = append(keys, "proceedOn")
	}
	m := r.mapping(n, keys...)
	l := &Link{At: r.word(n), Priority: r.number(m.values["priority"], "a priority", defaultPriority, defaultPriority)}
	if programType != "xdp" {
		l.Direction = []string{"", "ingress", "egress"}[1+r.oneOf(r.need(m, "direction"), "direction", "Ingress", "Egress")]
	}
	l.Proceed = r.proceedOn(m.values["proceedOn"], programType)
	l.pods = r.canonical(r.as(m.values["networkNamespaces"], yaml.MappingNode), 0)
	r.selectInterfaces(l, r.mapping(r.need(m, "interfaceSelector"), "interfaces", "primaryNodeInterface", "interfacesDiscoveryConfig"))
	return l
}

// proceedOn translates bpfman's names. DispatcherReturn is a number that only a dispatcher's empty slot returns.
func (r *reader) proceedOn(n *yaml.Node, programType string) (verdicts []string) {
	prefix, names, usual, empty := "XDP_", []string{"Aborted", "Drop", "Pass", "TX", "ReDirect"}, "XDP_PASS", "31"
	switch programType {
	case "tcx":
		return []string{"TC_ACT_UNSPEC"}
	case "tc":
		prefix, usual, empty = "TC_ACT_", "TC_ACT_PIPE", "30"
		names = []string{"UnSpec", "OK", "ReClassify", "Shot", "Pipe", "Stolen", "Queued", "Repeat", "ReDirect", "Trap"}
	}
	for _, item := range r.list(n) {
		if i := r.oneOf(item, "verdict", append(names, "DispatcherReturn")...); i == len(names) {
			verdicts = append(verdicts, empty)
		} else if i >= 0 {
			verdicts = append(verdicts, prefix+strings.ToUpper(names[i]))
		}
	}
	if len(verdicts) == 0 {
		return []string{usual, empty}
	}
	return verdicts
}

func (r *reader) selectInterfaces(l *Link, selector mapping) {
	for _, name := range r.list(selector.values["interfaces"]) {
		l.interfaces = append(l.interfaces, r.scalar(name).Text)
	}
	if r.isTrue(selector.values["primaryNodeInterface"]) {
		l.interfaces = append(l.interfaces, primaryInterface)
	}
	discovery := r.mapping(selector.values["interfacesDiscoveryConfig"], "interfaceAutoDiscovery", "allowedInterfaces", "excludeInterfaces")
	l.discovers, l.excluded = r.isTrue(discovery.values["interfaceAutoDiscovery"]), []string{"lo"}
	if excluded := discovery.values["excludeInterfaces"]; excluded != nil {
		l.excluded = nil
		for _, name := range r.list(excluded) {
			l.excluded = append(l.excluded, r.scalar(name).Text)
		}
	}
	for _, name := range r.list(discovery.values["allowedInterfaces"]) {
		text := r.scalar(name).Text
		pattern := "^" + regexp.QuoteMeta(text) + "$"
		if len(text) > 2 && text[0] == '/' && text[len(text)-1] == '/' {
			pattern = text[1 : len(text)-1]
		}
		r.steps += 100
		if allowed, err := regexp.Compile(pattern); err != nil {
			r.failf(name, "%v", err)
		} else {
			l.allowed = append(l.allowed, allowed)
		}
	}
	if selector.node != nil && len(l.interfaces) == 0 && !l.discovers {
		r.failf(selector.node, "this selects no interface; write interfaces: [NAME], primaryNodeInterface: true or interfaceAutoDiscovery: true")
	}
}

func (r *reader) isTrue(n *yaml.Node) (value bool) {
	if n = r.as(n, yaml.ScalarNode); n != nil && n.Decode(&value) != nil {
		r.failf(n, "write true or false here")
	}
	return value
}
