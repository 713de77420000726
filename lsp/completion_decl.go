package lsp

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lang"
)

func (c *completer) statementStarts() {
	for _, form := range []struct{ keyword, snippet, detail string }{
		{"nf", `nf ${1:name} = "$2".`, "a program of an object"},
		{"chain", "chain ${1:name} = ${2:first} -> ${3:second}.", "the order in which NFs run"},
		{"const", "const ${1:NAME} = ${2:0}.", "a named value"},
		{"import", `import "$1".`, "another spec, or a protocol table"},
		{"assert", `assert "${1:name}": $0.`, "a named assertion"},
	} {
		c.snippet(form.keyword, form.snippet, form.detail)
		c.add(form.keyword, protocol.CompletionItemKindKeyword, form.detail, form.keyword)
	}
	c.snippet("never forwards", "blocks(${1:nf}, [(${2:tcp.dport}, ${3:23})]).", "no such packet gets through")
	c.snippet("always forwards", "allows(${1:nf}, [(${2:tcp.dport}, ${3:22})]).", "every such packet gets through")
	c.snippet("updates only", "updatesField(${1:nf}, F) => F in [${2:ipv4.ttl}].", "no other field changes")
	c.snippet("every run", "${1:passes}(${2:nf}) => ${3:mapHit}(${2:nf}, ${4:map}).", "each run that does one thing does another")
}

func (c *completer) isDeclaration() bool {
	first := c.last(max(len(c.before), 1))
	return first.Is("nf") || first.Is("chain") || first.Is("const") || first.Is("import")
}

func (c *completer) declaration(triggered bool) {
	var keywords []string
	switch n, last := len(c.before), c.last(1); c.before[0].Text {
	case "import":
		if n == 1 {
			if !strings.ContainsAny(c.typed, `/\`) {
				c.path("std", protocol.CompletionItemKindModule)
			}
			c.files(".yq", ".yqt", ".yaml", ".yml")
		}
	case "nf":
		switch {
		case n == 3 && last.Is("="):
			c.files(".o", ".gz", ".tgz", ".tar")
			keywords, triggered = []string{"external"}, false
		case n > 3:
			keywords = c.nfClause()
		}
	case "chain":
		switch hook := c.chainHook(); {
		case last.Is("="), last.Is("->"):
			c.nfs()
		case last.Is("via"):
			c.words(kb.KindChain, hook)
		case last.Is("on"), last.Is(","):
			c.words(kb.KindVerdict, hook)
		case last.Is("proceed"):
			keywords = []string{"on"}
		case n > 3:
			keywords = []string{"via", "proceed on"}
		}
	}
	if !triggered && !c.quoted {
		for _, keyword := range keywords {
			c.add(keyword, protocol.CompletionItemKindKeyword, "", keyword)
		}
	}
}

func (c *completer) chainHook() string {
	for _, t := range c.before {
		if nf := c.spec().NF(t.Text); nf != nil && nf.Hook != "" {
			return nf.Hook
		}
	}
	return ""
}

// nfClause offers the names that go on the clause being typed, or else returns the keywords that start one.
func (c *completer) nfClause() []string {
	last := c.last(1)
	if c.before[3].Is("external") {
		if !last.Is("reads") && !last.Is("updates") {
			return []string{"reads", "updates", "mask"}
		}
		c.fields(c.spec().Table, "", "", func(name, detail string) { c.name(name, protocol.CompletionItemKindField, detail) })
		return nil
	}
	object := c.objectAt(c.before[3].Text)
	switch {
	case c.mapClause():
	case last.Is("program"), last.Is("=") && c.last(2).Is("]"):
		c.ofObject(object, kb.KindProgram, protocol.CompletionItemKindFunction)
	case c.inList() && c.lastClause() == "assume":
	case last.Is("assume"):
		c.snippet("[(Field, Test)]", "[(${1:eth.type}, ${2:ipv4})]", "only runs that meet these count")
	case last.Is("link"):
		c.add("none", protocol.CompletionItemKindKeyword, "the device has no Ethernet header", "none")
	case last.Is("hook"):
		c.words(kb.KindHook, "")
	case last.Is("set"):
		c.ofObject(object, kb.KindGlobal, protocol.CompletionItemKindVariable)
	case last.Is("tail") && object != nil:
		for _, m := range object.Maps {
			if m.Type == "prog_array" {
				c.name(m.Name, protocol.CompletionItemKindStruct, m.Type)
			}
		}
	case last.Is("=") && c.last(3).Is("tail"):
		c.add("*", protocol.CompletionItemKindOperator, "any program of the object with this hook", "*")
		c.add("none", protocol.CompletionItemKindKeyword, "an empty table", "none")
	case last.Is("="), last.Is("["):
		c.consts()
	default:
		return []string{"program", "hook", "set", "tail", "map", "assume", "link"}
	}
	return nil
}

// objectAt opens an object by a path as a spec writes it, whatever else is wrong with the declaration.
func (c *completer) objectAt(path string) *analyzer.Object {
	if nf := c.load(c.doc.path, "nf it = "+lang.Quote(path)+".").NF("it"); nf != nil {
		return nf.Object
	}
	return nil
}

// nfs offers the spec's NFs, and then those that are found beside it with no declaration.
func (c *completer) nfs() {
	for _, nf := range c.spec().NFs {
		c.name(nf.Name, protocol.CompletionItemKindModule, strings.TrimSpace(nf.Hook+" "+nf.Written))
	}
	own := strings.TrimSuffix(filepath.Base(c.doc.path), filepath.Ext(c.doc.path))
	entries, _ := os.ReadDir(filepath.Dir(c.doc.path))
	for _, entry := range entries {
		stem, isObject := strings.CutSuffix(entry.Name(), ".o")
		stem = strings.TrimSuffix(stem, ".bpf")
		switch {
		case !isObject:
		case stem == own:
			c.ofObject(c.objectAt(entry.Name()), kb.KindProgram, protocol.CompletionItemKindModule)
		default:
			c.name(stem, protocol.CompletionItemKindModule, entry.Name())
		}
	}
}

// files offers the files with one of some suffixes, and the folders, in the folder that has been typed.
func (c *completer) files(suffixes ...string) {
	typed := c.typed[:strings.LastIndexAny(c.typed, `/\`)+1]
	folder := filepath.FromSlash(strings.ReplaceAll(typed, `\`, "/"))
	if !filepath.IsAbs(folder) {
		folder = filepath.Join(filepath.Dir(c.doc.path), folder)
	}
	c.replace = c.Range(lang.Span{Start: c.word.Start + len(typed), End: c.word.End})
	entries, _ := os.ReadDir(folder)
	var folders []string
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(folder, entry.Name())
		if slices.Contains(suffixes, filepath.Ext(name)) && path != c.doc.path {
			c.path(name, protocol.CompletionItemKindFile)
		} else if info, err := os.Stat(path); err == nil && info.IsDir() && !strings.HasPrefix(name, ".") {
			folders = append(folders, name+"/")
		}
	}
	for _, name := range folders {
		c.path(name, protocol.CompletionItemKindFolder)
	}
}

func (c *completer) path(name string, kind protocol.CompletionItemKind) {
	if c.quoted {
		c.name(name, kind, "")
	} else {
		c.add(name, kind, "", lang.Quote(name))
	}
}
