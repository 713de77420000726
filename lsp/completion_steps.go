package lsp

import (
	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
)

// chains offers the spec's chains.
func (c *completer) chains() {
	for _, chain := range c.spec().Chains {
		c.name(chain.Name, protocol.CompletionItemKindModule, "chain on "+chain.Hook)
	}
}

// links offers the words that join the steps of a sequence.
func (c *completer) links() {
	c.add("then", protocol.CompletionItemKindKeyword, "the next run", "then")
	c.add("later", protocol.CompletionItemKindKeyword, "a run after any number of others", "later")
}

// followsStep reports whether the word comes right after a whole predicate, where only an operator can stand.
func (c *cursor) followsStep() bool {
	call := c.call()
	return !c.quoted && c.last(1).Is(")") && !c.inList() && (call == nil || call.predicate == "somePath")
}

// followsLink reports whether the last token is a `then` or `later` between steps, and no predicate of that name.
func (c *cursor) followsLink() bool {
	return (c.last(1).Is("then") || c.last(1).Is("later")) && c.last(2).Is(")")
}

// membersOf lists the programs of the chain of that name, if there is one.
func (v *view) membersOf(name string) (members []*kb.NF) {
	for _, chain := range v.spec().Chains {
		for _, member := range chain.Members {
			if chain.Name == name && !member.External {
				members = append(members, member)
			}
		}
	}
	return members
}
