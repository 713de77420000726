package bpfman

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

const head = "apiVersion: bpfman.io/v1alpha1\nkind: BpfApplication\nmetadata: {name: a}\n"

// withLinks is a manifest of one XDP program for each link, called p0, p1 and so on.
func withLinks(links ...string) string {
	text := head + "spec:\n  byteCode: {image: {url: vendor/fw}}\n  programs:\n"
	for i, link := range links {
		text += fmt.Sprintf("  - {name: p%d, type: XDP, xdp: {links: [{%s}]}}\n", i, link)
	}
	return text
}

func TestChains(t *testing.T) {
	const eth0 = "interfaceSelector: {interfaces: [eth0]}"
	for want, links := range map[string][]string{
		"eth0_xdp: p2 p1 p0": {eth0, eth0 + ", priority: 999", eth0 + ", priority: 0"},
		"eth0_xdp: p0 p1; eth1_xdp: p0; lo_xdp: p0; discovered_xdp: p1": {
			"interfaceSelector: {interfaces: [eth0, eth1, lo]}",
			"interfaceSelector: {interfacesDiscoveryConfig: {interfaceAutoDiscovery: true, allowedInterfaces: [/0$/, lo]}}",
		},
		"eth0_xdp_2: p0 p2; eth0_xdp: p1; eth0_xdp_3 or eth0_xdp_2: p3": {
			eth0 + ", networkNamespaces: {namespace: x, pods: {}}", eth0,
			eth0 + ", networkNamespaces: {pods: {}, namespace: x}", eth0 + ", networkNamespaces: {pods: {}}",
		},
		"primary_xdp or eth0_xdp: p0; eth0_xdp: p1": {"interfaceSelector: {primaryNodeInterface: true}", eth0},
	} {
		applications, problems := Parse(withLinks(links...))
		var got []string
		for _, c := range Chains(applications) {
			text := c.Name
			if c.Overlaps != nil {
				text += " or " + c.Overlaps.Name
			}
			text += ":"
			for _, m := range c.Members {
				text += " " + m.Name.Text
			}
			got = append(got, text)
		}
		if problems != nil || strings.Join(got, "; ") != want {
			t.Errorf("got %q, %v; want %s", got, problems, want)
		}
		if image := applications[0].Image.Text; image != "docker.io/vendor/fw" {
			t.Errorf("the image is %s", image)
		}
	}
}

func TestProblems(t *testing.T) {
	bomb := head + "x: &l [" + strings.Repeat("e, ", 200) + "]\ny: &k [&i {interfaceSelector: {interfaces: *l}}" + strings.Repeat(", *i", 200) +
		"]\nspec: {byteCode: {path: a.o}, programs: [&p {name: p, type: XDP, xdp: {links: *k}}" + strings.Repeat(", *p", 200) + "]}"
	for _, test := range []struct{ text, at, want string }{
		{withLinks(`interfaceSelector: {interfaces: [é, eth0]}, priority: "1001"`), "1001", "from 0 to 1000"},
		{withLinks("interfaceSelector: {interfaces: eth0}"), "eth0", "write a list"},
		{withLinks("interfaceSelector: {}"), "{}", "selects no interface"},
		{withLinks("priority: 1"), "{priority", "interfaceSelector is missing"},
		{withLinks("priority: 1, priority: 2"), "priority: 2", "twice"},
		{withLinks("direction: Ingress"), "direction", "unknown key"},
		{strings.Replace(withLinks(""), "XDP", "TC", 1), "xdp:", "unknown key"},
		{strings.Replace(withLinks(""), "BpfApplication", "XdpProgram", 1), "XdpProgram", "unknown kind"},
		{strings.Replace(withLinks(""), "bpfman.io", "bpfman.oi", 1), "bpfman.oi", "unknown version"},
		{head + "spec: {byteCode: {}, programs: []}", "{}", "either image.url or path"},
		{head + "spec: {byteCode: {path: a.o}, globalData: {port: 8080}}", "8080", "write a list such as"},
		{head + "spec: {byteCode: {path: a.o}, globalData: {port: [256]}}", "256", "not a byte"},
		{head + "spec: {{ .Values }}: [", "spec:", "helm template"},
		{"kind: Pod", "kind", "there is no BpfApplication"},
		{"", "", "there is no BpfApplication"},
		{bomb, "apiVersion", "expand to too much"},
	} {
		_, problems := Parse(test.text)
		if len(problems) == 0 || !strings.Contains(problems[0].Message, test.want) || !strings.HasPrefix(test.text[problems[0].Start:], test.at) {
			t.Errorf("%.300s\ngot %+v, want %q at %q", test.text, problems, test.want, test.at)
		}
	}
}

func FuzzParse(f *testing.F) {
	text, err := os.ReadFile(testenv.Path(f, "testdata", "deployed", "app.yaml"))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(text))
	f.Add(withLinks("<<: &a {<<: *a}", "interfaceSelector: {interfacesDiscoveryConfig: {interfaceAutoDiscovery: true}}, networkNamespaces: &n {a: *n}"))
	f.Fuzz(func(t *testing.T, text string) {
		applications, problems := Parse(text)
		if len(applications)+len(problems) == 0 {
			t.Error("neither an application nor a problem")
		}
		for _, p := range problems {
			if p.Start > p.End || p.End > len(text) {
				t.Errorf("%+v is outside the text", p)
			}
		}
		if len(problems) == 0 {
			Chains(applications)
		}
	})
}
